"""`cutwatch demo`, away from the source tree."""

import shutil
import subprocess


def test_the_demo_needs_only_the_binary(binary, tmp_path):
    done = subprocess.run([shutil.copy(binary, tmp_path), "demo"], cwd=tmp_path, text=True,
                          capture_output=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    story = " ".join(done.stdout.split())
    assert story.index("SUSPECTED") < story.index("CONFIRMED") < story.index("RESOLVED")
    assert "64503-64510 AS64510 AS64530" in story
    assert "and 0 wrongly" in story
