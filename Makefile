CFLAGS ?= -O2 -g
BUILD ?= build

PACKAGES = libevent libevent_pthreads libpcap libmaxminddb sqlite3 yaml-0.1 jansson libcurl \
	libcrypto libarchive libcap
WARNINGS = -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla
HARDENING = -D_FORTIFY_SOURCE=2 -fstack-protector-strong
SANITIZERS = -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all

# Expanded on use, so that "make demo" can install the libraries first.
COMPILE_FLAGS = -std=c11 -D_GNU_SOURCE -I. -pthread $(WARNINGS) $(if $(WERROR),-Werror) \
	$(library_cflags) $(CPPFLAGS)
library_cflags = $(eval library_cflags := $$(shell pkg-config --cflags $(PACKAGES)))$(library_cflags)
LIBS = -pthread $(shell pkg-config --libs $(PACKAGES)) -lnet -lm

LAYERS = base bgp ipmap prober detector daemon
SOURCES = $(filter-out %/main.c,$(wildcard $(LAYERS:=/*.c) tools/*.c tools/*/*.c))
LIBRARY_SOURCES = $(filter-out tools/bench/bench_%.c,$(SOURCES))
TEST_SUPPORT = $(wildcard tests/support/*.c)
UNIT_TESTS = $(patsubst %.c,$(BUILD)/sanitized/%,$(wildcard tests/*/test_*.c))
BENCH_PROGRAMS = $(patsubst tools/bench/%.c,$(BUILD)/%,$(wildcard tools/bench/bench_*.c))

all: $(BUILD)/cutwatch

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(COMPILE_FLAGS) $(HARDENING) $(CFLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/sanitized/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(COMPILE_FLAGS) $(SANITIZERS) -MMD -MP -c -o $@ $<

$(BUILD)/libcutwatch.a: $(LIBRARY_SOURCES:%.c=$(BUILD)/%.o)
$(BUILD)/sanitized/libcutwatch.a: $(patsubst %.c,$(BUILD)/sanitized/%.o,$(LIBRARY_SOURCES) $(TEST_SUPPORT))
%/libcutwatch.a:
	@rm -f $@
	@$(AR) qcs $@ $^

LINK = $(CC) $(CFLAGS) $(LDFLAGS) -Wl,-z,relro,-z,now -o $@ $^ $(LIBS)

COMMAND_NAMES = $(sort $(patsubst tools/cmd_%.c,%,$(wildcard tools/cmd_*.c)))
$(BUILD)/tools/main.o: CPPFLAGS += -D'COMMANDS=$(foreach n,$(COMMAND_NAMES),X($n))'
$(BUILD)/tools/main.o: $(wildcard tools/cmd_*.c)

$(BUILD)/cutwatch: $(BUILD)/tools/main.o $(BUILD)/libcutwatch.a
	$(LINK)

$(BUILD)/cutwatch-internet: $(BUILD)/tools/internet/main.o $(BUILD)/libcutwatch.a
	$(LINK)

$(BENCH_PROGRAMS): $(BUILD)/%: $(BUILD)/tools/bench/%.o $(BUILD)/libcutwatch.a
	$(LINK)

$(UNIT_TESTS): %: %.o $(BUILD)/sanitized/libcutwatch.a
	$(CC) $(SANITIZERS) -o $@ $^ $(LIBS) -lcmocka

C_FILES = $(wildcard $(LAYERS:=/*.[ch]) tools/*.[ch] tools/*/*.[ch] tests/*/*.[ch])
FILES = $(C_FILES)
JOBS ?= $(shell nproc)

# Headers are checked through the files that include them.
tidy:
	@printf '%s\n' $(filter %.c,$(FILES)) | xargs -r -P $(JOBS) -I{} \
		clang-tidy --quiet {} -- $(COMPILE_FLAGS) -DCOMMANDS=

clean:
	rm -rf $(BUILD)

.PHONY: all tidy clean
-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)
