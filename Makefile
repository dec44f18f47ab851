# Builds and installs the C library on Linux. `make install PREFIX=/usr DESTDIR=/tmp/root`

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
CARGO ?= cargo
CARGO_TARGET_DIR ?= target

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# The C ABI only grows, so this number stays whatever the version does.
SONAME := libregrow.so.1
SYSTEM_LIBS := -lpthread -ldl -lm
STATIC := $(CARGO_TARGET_DIR)/release/libregrow.a
SHARED := $(CARGO_TARGET_DIR)/packaged/$(SONAME).$(VERSION)
SOURCES := Cargo.toml Cargo.lock build.rs $(shell find src -name '*.rs')
# regrow.pc names a folder by ${prefix} if it is inside it, so that the installed tree can move.
from_prefix = $(patsubst $(PREFIX:/=)/%,$${prefix}/%,$(subst //,/,$(1)))
TEMPLATE := sed -e 's|@PREFIX@|$(PREFIX)|' \
	-e 's|@PC_LIBDIR@|$(call from_prefix,$(LIBDIR))|' -e 's|@PC_INCLUDEDIR@|$(call from_prefix,$(INCLUDEDIR))|' \
	-e 's|@VERSION@|$(VERSION)|' -e 's|@SONAME@|$(SONAME)|' -e 's|@SYSTEM_LIBS@|$(SYSTEM_LIBS)|' \
	-e 's|@INCLUDE_FROM_LIB@|$(shell realpath -m -s --relative-to="$(LIBDIR)" "$(INCLUDEDIR)")|'

.PHONY: all install uninstall header

all: $(SHARED)

# Cargo runs only when a source has changed, so that `make && sudo make install` needs no Rust as root.
$(STATIC): $(SOURCES)
	$(CARGO) build --release --package regrow --target-dir $(CARGO_TARGET_DIR)
	touch $@

# Cargo's own libregrow.so has no soname, so that programs can run against it where it is built.
$(SHARED): $(STATIC) packaging/regrow.map
	mkdir -p $(@D)
	$(CC) -shared $(LDFLAGS) -o $@ -Wl,-soname,$(SONAME) -Wl,--version-script=packaging/regrow.map \
		-Wl,--gc-sections -Wl,--strip-debug -Wl,-z,defs \
		-Wl,--whole-archive $(STATIC) -Wl,--no-whole-archive $(SYSTEM_LIBS)

install: all
	install -d "$(DESTDIR)$(INCLUDEDIR)" "$(DESTDIR)$(LIBDIR)/pkgconfig" "$(DESTDIR)$(LIBDIR)/cmake/regrow"
	install -m 644 include/regrow.h "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(STATIC) "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(SHARED) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(notdir $(SHARED)) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libregrow.so"
	$(TEMPLATE) packaging/regrow.pc.in > "$(DESTDIR)$(LIBDIR)/pkgconfig/regrow.pc"
	for file in regrow-config.cmake regrow-config-version.cmake; do \
		$(TEMPLATE) packaging/$$file.in > "$(DESTDIR)$(LIBDIR)/cmake/regrow/$$file" || exit; \
	done
	chmod 644 "$(DESTDIR)$(LIBDIR)/pkgconfig/regrow.pc" "$(DESTDIR)$(LIBDIR)"/cmake/regrow/*.cmake

uninstall:
	rm -f "$(DESTDIR)$(INCLUDEDIR)/regrow.h" "$(DESTDIR)$(LIBDIR)/pkgconfig/regrow.pc" \
		"$(DESTDIR)$(LIBDIR)/libregrow.a" "$(DESTDIR)$(LIBDIR)"/libregrow.so*
	rm -rf "$(DESTDIR)$(LIBDIR)/cmake/regrow"

HEADER ?= $(CURDIR)/include/regrow.h
header:
	REGROW_HEADER="$(HEADER)" $(CARGO) check --package regrow --features header
