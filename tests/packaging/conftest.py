import re
import subprocess

import pytest


@pytest.fixture(scope="session")
def commands(binary):
    """Each command of --help, with its long options."""

    def listed(pattern, *command):
        text = subprocess.check_output([binary, *command, "--help"], text=True)
        return re.findall(pattern, text, re.MULTILINE)

    found = {name: set(listed(r"^  (?:-., )?(--\S+)", name)) for name in listed(r"^  ([a-z]\S*)")}
    assert found["run"] >= {"--json", "--config"}
    return found
