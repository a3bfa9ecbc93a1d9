"""What a daemon has written: its JSON events and its log."""

import json
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, Optional

from .waiting import LabError, wait_for

Json = dict[str, Any]


class EventLog(ABC):
    def __init__(self, folder: Path) -> None:
        self.events_path = folder / "events.json"
        self.log_path = folder / "daemon.log"

    @abstractmethod
    def exit_status(self) -> Optional[int]:
        """None while the daemon runs."""

    def log(self) -> str:
        return self.log_path.read_text(errors="replace")

    def events(self, since: int = 0, **fields: object) -> list[Json]:
        """The events that have these fields, leaving out the first `since` of all events."""
        *lines, _unfinished = self.events_path.read_bytes().split(b"\n")
        return [event for event in map(json.loads, lines[since:])
                if fields.items() <= event.items()]

    def expect(self, since: int = 0, seconds: float = 60, **fields: object) -> Json:
        """Waits for the first such event."""

        def found() -> list[Json]:
            status = self.exit_status()
            events = self.events(since, **fields)
            if status is not None and not events:
                raise LabError(f"the daemon ended with status {status}")
            return events

        try:
            return wait_for(f"an event with {json.dumps(fields)}", found, seconds)[0]
        except LabError as error:
            raise LabError(f"{error}\nIts events:\n{self.events_path.read_text()}"
                           f"Its log:\n{self.log()}") from None
