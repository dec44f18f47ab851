# Builds target/ceph/libec_regrow.so for the Ceph that is installed. On Debian it needs librados-dev and libradospp-dev.
# `make check` tests it without a cluster, and `make bench` races it against Clay; both need ceph-osd and ceph-common.

ROOT := ../..
REGROW := $(ROOT)/target/release/libregrow.a
PLUGIN := $(ROOT)/target/ceph/libec_regrow.so
CEPH_LIBDIR ?= /usr/lib/$(shell $(CXX) -print-multiarch)/ceph
CEPH_LIBS := $(CEPH_LIBDIR)/libceph-common.so.2 -Wl,-rpath,$(CEPH_LIBDIR)
CEPH_RELEASE := $(shell mkdir -p $(dir $(PLUGIN)) && probe=$$(mktemp $(dir $(PLUGIN))release.XXXXXX) && \
	$(CXX) -o $$probe release.cc $(CEPH_LIBS) && $$probe; rm -f $$probe)

# The series whose ABI ceph_abi.h declares, each with the C++ standard of its headers.
ifeq ($(CEPH_RELEASE),)
$(error found no Ceph in $(CEPH_LIBDIR): install librados-dev and libradospp-dev, or set CEPH_LIBDIR)
else ifneq ($(filter 16.2.%,$(CEPH_RELEASE)),)
SERIES_FLAGS := -std=c++17 -DREGROW_CEPH_MAJOR=16
else ifneq ($(filter 18.2.%,$(CEPH_RELEASE)),)
SERIES_FLAGS := -std=c++20 -DREGROW_CEPH_MAJOR=18
else
$(error the plugin ABI of Ceph $(CEPH_RELEASE) is unknown: only 16.2 and 18.2 are supported)
endif

# Each release has its own folder, so that nothing stale is linked after an upgrade.
OUT := $(ROOT)/target/ceph/$(CEPH_RELEASE)
OBJECTS := $(addprefix $(OUT)/,plugin.o erasure_code.o shared_code.o)
HEADERS := $(wildcard *.h) $(ROOT)/include/regrow.h
CXXFLAGS ?= -O2
FLAGS := $(SERIES_FLAGS) -DREGROW_CEPH_RELEASE='"$(CEPH_RELEASE)"' -Wall -Wextra -Werror -I$(ROOT)/include $(CXXFLAGS)

.PHONY: all check bench library

all: $(OUT)/libec_regrow.so
	cmp -s $< $(PLUGIN) || install -m 644 $< $(PLUGIN)

$(REGROW): library
	@$(MAKE) --no-print-directory -C $(ROOT) target/release/libregrow.a

$(OUT)/%.o: %.cc $(HEADERS)
	mkdir -p $(OUT)
	$(CXX) $(FLAGS) -fPIC -c -o $@ $<

# Ceph's symbols come from the process that loads the plugin.
$(OUT)/libec_regrow.so: $(OBJECTS) $(REGROW)
	$(CXX) -shared -o $@ $^ -Wl,--exclude-libs,ALL -Wl,--gc-sections -Wl,--strip-debug -lpthread -ldl

$(OUT)/%: tests/%.cc tests/host.h ceph_abi.h
	mkdir -p $(OUT)
	$(CXX) $(FLAGS) -I. -rdynamic -o $@ $< $(LINKED_IN) $(CEPH_LIBS) -lrados -lpthread -ldl

# This test counts the plugin's calls of regrow_code_new.
$(OUT)/sharing: $(OBJECTS) $(REGROW)
$(OUT)/sharing: LINKED_IN = $(OBJECTS) $(REGROW) -Wl,--wrap=regrow_code_new -Wl,--strip-debug

# The benchmark is only built, so that it cannot rot.
check: all $(addprefix $(OUT)/,profiles sharing recoveries clay bench)
	$(OUT)/profiles $(OUT) $(CEPH_LIBDIR)/erasure-code
	$(OUT)/sharing
	$(OUT)/recoveries $(OUT)
	$(OUT)/clay $(OUT) $(CEPH_LIBDIR)/erasure-code
	tests/releases $(CEPH_RELEASE)
	tests/same-chunks $(OUT) $(CEPH_LIBDIR)/erasure-code

bench: all $(OUT)/bench
	$(OUT)/bench $(OUT) $(CEPH_LIBDIR)/erasure-code
