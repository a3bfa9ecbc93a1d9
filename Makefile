CFLAGS ?= -O2 -g
BUILD ?= build
JOBS ?= $(shell nproc)
# The scenarios mostly wait, so more of them than there are cores run at a time.
PYTEST_FLAGS ?= -n 8 --dist loadscope
# Debian's Python modules belong to its own python3, which another on the PATH may shadow.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
export BUILD PYTHON
MAKEFLAGS += --no-print-directory

PACKAGES = libevent libevent_pthreads libpcap libmaxminddb sqlite3 yaml-0.1 jansson libcurl \
	libssl libcrypto yajl zlib liblzma libzstd libcap libnats libsystemd
WARNINGS = -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla
SANITIZERS = -Og -g1 -fsanitize=address,undefined -fno-sanitize-recover=all

# Expanded on use, so that "make demo" can install the libraries first.
COMPILE_FLAGS = -std=c11 -D_GNU_SOURCE -I. -pthread $(WARNINGS) $(if $(WERROR),-Werror) \
	$(library_cflags) $(CPPFLAGS)
library_cflags = $(eval library_cflags := $$(shell pkg-config --cflags $(PACKAGES)))$(library_cflags)
LIBS = -pthread $(shell pkg-config --libs $(PACKAGES)) -lbz2 -lnet -lm

LAYERS = base bgp ipmap prober detector daemon tools
FOLDERS = $(LAYERS) $(LAYERS:=/*)
SOURCES = $(filter-out %/main.c,$(wildcard $(FOLDERS:=/*.c)))
LIBRARY_SOURCES = $(filter-out tools/bench/bench_%.c,$(SOURCES))
TEST_SUPPORT = $(wildcard tests/support/*.c)
UNIT_TESTS = $(patsubst %.c,$(BUILD)/sanitized/%,$(wildcard tests/*/test_*.c))
BENCH_PROGRAMS = $(patsubst tools/bench/%.c,$(BUILD)/%,$(wildcard tools/bench/bench_*.c))
PROGRAMS = $(BUILD)/cutwatch $(BUILD)/cutwatch-internet $(BENCH_PROGRAMS)

all: $(BUILD)/cutwatch
programs: $(PROGRAMS)
unit-tests: $(UNIT_TESTS)

libraries:
	@pkg-config --print-errors --short-errors --exists $(PACKAGES) && \
		command -v libnet-config >/dev/null && command -v $(PYTHON) >/dev/null || { \
		echo "Something that the build needs is missing. On Debian or Ubuntu, run:"; \
		echo "  sudo apt-get install $$(tools/packages.sh list build)"; exit 1; } >&2

COMPILE = $(CC) $(HARDENING) $(COMPILE_FLAGS) $(CFLAGS)

$(BUILD)/%.o: %.c tools/hardening.mk | libraries
	@mkdir -p $(@D)
	$(COMPILE) -MMD -MP -c -o $@ $<

$(BUILD)/sanitized/%.o: %.c | libraries
	@mkdir -p $(@D)
	$(CC) $(COMPILE_FLAGS) $(SANITIZERS) -MMD -MP -c -o $@ $<

$(BUILD)/libcutwatch.a: $(LIBRARY_SOURCES:%.c=$(BUILD)/%.o)
$(BUILD)/sanitized/libcutwatch.a: $(patsubst %.c,$(BUILD)/sanitized/%.o,$(LIBRARY_SOURCES) $(TEST_SUPPORT))
%/libcutwatch.a:
	@rm -f $@
	@$(AR) qcs $@ $^

LINK = $(CC) $(LINK_HARDENING) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

# "cutwatch demo" carries the lab inside it. Fixed times and modes make the archive reproducible.
LAB_ZIP = $(BUILD)/lab.zip
DEMO_OBJECTS = $(BUILD)/tools/cmd_demo.o $(BUILD)/sanitized/tools/cmd_demo.o
$(DEMO_OBJECTS): override CPPFLAGS += -DLAB_ZIP='"$(LAB_ZIP)"'
$(DEMO_OBJECTS): $(LAB_ZIP)
$(LAB_ZIP): $(wildcard tools/lab/*.py) | libraries
	@rm -rf $(BUILD)/lab && install -d $(BUILD)/lab && install -m 644 $^ $(BUILD)/lab
	@touch -t 200001010000 $(BUILD)/lab $(BUILD)/lab/*
	$(PYTHON) -m zipfile -c $@ $(BUILD)/lab

$(BUILD)/cutwatch: $(BUILD)/tools/main.o $(BUILD)/libcutwatch.a
	$(LINK)

$(BUILD)/cutwatch-internet: $(BUILD)/tools/internet/main.o $(BUILD)/libcutwatch.a
	$(LINK)

$(BENCH_PROGRAMS): $(BUILD)/%: $(BUILD)/tools/bench/%.o $(BUILD)/libcutwatch.a
	$(LINK)

$(UNIT_TESTS): %: %.o $(BUILD)/sanitized/libcutwatch.a
	$(CC) $(SANITIZERS) -o $@ $^ $(LIBS) -lcmocka

# The hardening flags, and rules that one folder alone needs.
include $(wildcard $(FOLDERS:=/*.mk) packaging/*.mk)

# These goals install packages before they build, so a second make does the building.
demo:
	@tools/packages.sh install build lab
	@echo "Building $(BUILD)/cutwatch" >&2
	@$(MAKE) -s -j$(JOBS) all
	@$(BUILD)/cutwatch demo

test:
	@tools/packages.sh install build deb deb-test lab test
	@echo "Building the programs and the unit tests" >&2
	@$(MAKE) -s -j$(JOBS) programs unit-tests
	@$(MAKE) -s -k -j$(JOBS) --output-sync $(UNIT_TESTS:=.run)
	tools/sealed.sh $(PYTHON) -m pytest $(PYTEST_FLAGS)

$(UNIT_TESTS:=.run): %.run: %
	@tools/run-each.sh $<

BENCH = %
BENCHMARKS = $(filter $(BUILD)/bench_$(BENCH) tools/bench/bench_$(BENCH).py,\
	$(BENCH_PROGRAMS) $(wildcard tools/bench/bench_*.py))
bench:
	$(if $(BENCHMARKS),,$(error no benchmark matches tools/bench/bench_$(BENCH)))
	@tools/packages.sh install build lab test
	@$(MAKE) -s -j$(JOBS) programs
	@tools/run-each.sh $(BENCHMARKS)

C_FILES = $(wildcard $(FOLDERS:=/*.[ch]) tests/*/*.[ch])
FILES = $(C_FILES)

lint:
	@tools/packages.sh install build lint
	clang-format --dry-run --Werror $(C_FILES)
	shellcheck .ci/run $(wildcard tools/*.sh tools/*/*.sh tests/*/*.sh) \
		$(wildcard packaging/*.sh packaging/*.bash packaging/debian/post*)
	$(PYTHON) -m flake8 tools tests
	$(PYTHON) -m mypy --cache-dir $(BUILD)/mypy $(wildcard tools/*.py tools/*/*.py)
	@$(MAKE) -s -j$(JOBS) BUILD=$(BUILD)/strict WERROR=1 programs
	@$(MAKE) tidy
	@echo "The linters found nothing."

# Headers are checked through the files that include them.
tidy:
	@printf '%s\n' $(filter %.c,$(FILES)) | xargs -r -P $(JOBS) -I{} \
		clang-tidy --quiet {} -- $(COMPILE_FLAGS) -DLAB_ZIP='""'

clean:
	rm -rf $(BUILD)

.PHONY: all programs unit-tests libraries demo test bench lint tidy clean
-include $(shell find $(BUILD) -type f -name '*.d' 2>/dev/null)
