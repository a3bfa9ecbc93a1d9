"""`make install` and `make deb`, with the program that is already built."""

import os
import subprocess
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
# Root of a user namespace cannot write in the host's /run.
WITH_OWN_RUN = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /run && exec "$@"', "sh"]


def run(*arguments):
    done = subprocess.run(list(map(str, arguments)), cwd=TOP, capture_output=True, text=True,
                          env={**os.environ, "MAKEFLAGS": ""}, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def test_install_and_uninstall(tmp_path):
    stage = tmp_path / "the stage"
    prefix = stage / "opt/net"
    run("make", "install", f"DESTDIR={stage}", "PREFIX=/opt/net")
    assert len(files_in(stage)) == len(files_in(prefix))
    assert files_in(prefix) >= {
        "share/man/man8/cutwatch.8", "share/man/man5/cutwatch.yaml.5",
        "share/bash-completion/completions/cutwatch", "share/zsh/site-functions/_cutwatch",
        "share/doc/cutwatch/LICENSE", "share/doc/cutwatch/docs/cutwatch.example.yaml"}
    assert run(prefix / "bin/cutwatch", "--version").startswith("cutwatch ")
    unit = (prefix / "lib/systemd/system/cutwatch.service").read_text()
    assert "ExecStart=/opt/net/bin/cutwatch run" in unit and "@BINDIR@" not in unit

    run("make", "uninstall", f"DESTDIR={stage}", "PREFIX=/opt/net")
    assert files_in(stage) == set()


def test_systemd_accepts_the_unit_and_the_user(tmp_path):
    run("make", "install", f"PREFIX={tmp_path}")
    unit = tmp_path / "lib/systemd/system/cutwatch.service"
    run(*WITH_OWN_RUN, "systemd-analyze", "verify", "--man=no", "--recursive-errors=no", unit)
    run(*WITH_OWN_RUN, "systemd-analyze", "security", "--offline=yes", "--threshold=25", unit)
    (tmp_path / "etc").mkdir()
    run("systemd-sysusers", f"--root={tmp_path}", tmp_path / "lib/sysusers.d/cutwatch.conf")
    assert (tmp_path / "etc/passwd").read_text().startswith("cutwatch:")


def test_the_deb_is_clean(tmp_path):
    deb = run("make", "-s", "deb", f"DEB_FOLDER={tmp_path}").strip()
    assert run("lintian", "--allow-root", "--fail-on", "error,warning", deb) == ""
    assert "libpcap" in run("dpkg-deb", "--field", deb, "Depends")
    assert "bird2" in run("dpkg-deb", "--field", deb, "Recommends")
    assert "lib/systemd/system/cutwatch.service" in run("dpkg-deb", "--contents", deb)
    script = run("dpkg-deb", "--info", deb, "postinst")
    steps = [script.index(step) for step in ("systemd-sysusers", "systemd-tmpfiles", ".service")]
    assert steps == sorted(steps)
