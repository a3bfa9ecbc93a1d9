"""incidents, label and accept."""

import fcntl
import json

import pytest
from stored_state import CONFIG, PREFIX, State, build_creator


@pytest.fixture
def state(binary, tmp_path):
    state = State(build_creator(binary, tmp_path), tmp_path)
    state.add_incident(1, why="12 cuts \x1b[2J")
    state.add_incident(2, state="suspected", ended=0)
    state.add_incident(3, kind="blind", prefix="", subject="feed ris", watched=0)
    state.insert("silent_ases", [{"incident": 1, "asn": 64510, "cut_from": 64501, "cut_to": 0}])
    return state


def objects(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_without_a_database_nothing_is_made(cutwatch, tmp_path):
    (tmp_path / "cutwatch.yaml").write_text(CONFIG)
    assert cutwatch("incidents").stdout == "No incidents.\n"
    assert cutwatch("incidents", "--json").stdout == ""
    for command in ("incidents", 1), ("label", 1, "true"), ("accept", 1):
        assert '"cutwatch run" makes it' in cutwatch(*command, status=1).stderr
    assert not (tmp_path / "state").exists()


def test_the_table_has_a_line_for_each(cutwatch, state):
    assert len(cutwatch("incidents", "--open").stdout.splitlines()) == 2
    header, first, _, third = cutwatch("incidents").stdout.splitlines()
    assert first == (f"    1  2023-11-14T22:13:20Z  1 min 30 s   hijack  resolved   {PREFIX}  -    "
                     "  31 of 60 ASes silent behind 12 to 14 cuts")
    assert third.index("feed ris") == header.index("EVIDENCE")


def test_one_is_told_in_full(cutwatch, state):
    story = cutwatch("incidents", 1).stdout
    assert "31 of 60 transit ASes (51.7%)" in story
    assert "64501-#             1  AS64510" in story
    assert "\x1b" not in story


def test_json_has_the_silent_ases_and_the_label(cutwatch, state):
    cutwatch("label", 1, "TRUE")
    cutwatch("label", 2, "false")
    listed = objects(cutwatch("incidents", "--json"))
    assert [incident.get("label") for incident in listed] == [True, False, None]
    assert listed[0]["silent"] == [{"asn": 64510, "cut": "64501-#", "answers_control": False}]
    cutwatch("label", 1, "none")
    del listed[0]["label"]
    assert objects(cutwatch("incidents", "--json", 1)) == listed[:1]


def test_accept_says_whether_a_daemon_will_act(cutwatch, state):
    assert "No daemon is running" in cutwatch("accept", 2).stdout
    with open(state.folder / "run.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "The daemon will resolve it" in cutwatch("accept", 2).stdout
    assert objects(cutwatch("incidents", "--json", "--open"))[0]["accept_requested"]


@pytest.mark.parametrize("command, status, cause", [
    (("accept", 1), 1, "nothing to accept"),
    (("accept", 9), 1, "there is no incident 9"),
    (("label", 9, "true"), 1, "there is no incident 9"),
    (("label", 1, "maybe"), 2, "true, false or none"),
    (("incidents", "0"), 2, "a number from 1 up"),
    (("incidents", "-c", "absent.yaml"), 2, "absent.yaml"),
])
def test_wrong_requests_are_refused(cutwatch, state, command, status, cause):
    assert cause in cutwatch(*command, status=status).stderr
