"""The defences in the built program, and how they get on with other compilers and flags."""

import os
import platform
import re
import shutil
import subprocess
from pathlib import Path

import pytest

TOP = Path(__file__).resolve().parents[2]
LANDING_PADS = {"x86_64": r"endbr64", "aarch64": r"bti|paciasp"}
DEBIAN = ["CFLAGS=-g -O2 -fstack-protector-strong -Wformat -Werror=format-security",
          "CPPFLAGS=-Wdate-time -D_FORTIFY_SOURCE=2"]


def run(*arguments):
    """Without the variables of the make that runs the tests."""
    done = subprocess.run(arguments, cwd=TOP, capture_output=True, text=True, timeout=120,
                          env={"PATH": os.environ["PATH"]})
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_the_program_is_linked_with_its_defences(binary):
    elf = run("readelf", "--wide", "--program-headers", "--dynamic", binary)
    assert re.search(r"FLAGS_1.* NOW .*PIE", elf) and "GNU_RELRO" in elf
    assert re.search(r"GNU_STACK .* RW +0", elf)
    assert not re.search(r"TEXTREL| RWE ", elf)


def test_the_program_checks_its_stack_and_buffers(binary):
    checks = set(re.findall(r"__(\w+_chk\w*)", run("readelf", "--wide", "--dyn-syms", binary)))
    assert "stack_chk_fail" in checks
    if re.search(r"-O[^0]", os.environ.get("CFLAGS", "-O2")):
        assert "snprintf_chk" in checks


@pytest.mark.skipif(platform.machine() not in LANDING_PADS, reason="no control-flow protection")
def test_indirect_calls_have_landing_pads(binary):
    code = run("objdump", "--disassemble=prefix_compare", binary)
    assert re.search(LANDING_PADS[platform.machine()], code)


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("variables, level", [
    ([], 3), (DEBIAN, 2), (["CFLAGS=-O2 -Wp,-D_FORTIFY_SOURCE=1"], 1), (["CFLAGS=-O2 -O0"], 0),
], ids=["default", "debian", "own level", "unoptimised"])
def test_other_flags_draw_no_warning(compiler, variables, level):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    rule = "shown: ; $(COMPILE) -dM -E base/error.c && $(COMPILE) -S -o /dev/null base/error.c"
    shown = run("make", "--eval", rule, "shown", f"CC={compiler}", "WERROR=1", *variables)
    if compiler == "gcc" and "#define __GNUC__ 11\n" in shown:
        level = min(level, 2)
    assert f"#define __USE_FORTIFY_LEVEL {level}\n" in shown
    assert "#define __PIE__ 2\n" in shown and "#define __SSP_STRONG__" in shown
    assert platform.machine() != "x86_64" or "-fstack-clash-protection" in shown
