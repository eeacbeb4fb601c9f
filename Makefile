# make                  builds the library and the command into the Python package
# make test             runs every quick test; Python's need `pip install ".[test]"` first
# make lint             runs the linters, which need golangci-lint and `pip install ".[lint]"`
# make install          puts the library, the header, the Fortran module and the command under PREFIX
# make wheels           builds the wheels of all five platforms into dist/
# make test-platforms   inspects those wheels, and runs them under Wine and QEMU, which it installs

PREFIX ?= /usr/local
GO ?= go
PYTHON ?= python3
# For another platform, give Go's name for it, a compiler in CC, and a folder to build into.
TARGET =
OUT = python/nlpnet

VERSION := $(shell sed -n 's/^\#define NLPNET_VERSION "\(.*\)"/\1/p' include/nlpnet.h)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
HOST := $(if $(filter Windows_NT,$(OS)),windows,$(if $(filter Darwin,$(shell uname -s)),darwin,linux))
SYSTEM := $(if $(TARGET),$(firstword $(subst /, ,$(TARGET))),$(HOST))

# The library's name, where it is installed, the name that programs ask for, and what they are linked with.
ifeq ($(SYSTEM),windows)
NAME := libnlpnet.dll
INSTALLED := bin/$(NAME)
SONAME := $(NAME)
LINKED := lib/$(NAME).a
EXE := .exe
else ifeq ($(SYSTEM),darwin)
NAME := libnlpnet.dylib
INSTALLED := lib/libnlpnet.$(VERSION).dylib
SONAME := libnlpnet.$(MAJOR).dylib
LINKED := lib/$(NAME)
else
NAME := libnlpnet.so
INSTALLED := lib/$(NAME).$(VERSION)
SONAME := $(NAME).$(MAJOR)
LINKED := lib/$(NAME)
endif

LIBRARY := $(OUT)/lib/$(NAME)
COMMAND := $(OUT)/bin/nlpnet$(EXE)
BUILD := $(GO) run ./tools/build $(if $(TARGET),-target $(TARGET))
GENERATOR := core/internal/linalg/kernel/generate
# Folders are listed too, since removing a file changes only its folder.
SOURCES := Makefile go.mod go.sum include/nlpnet.h \
	$(shell find capi cmd core tools/build -name testdata -prune -o ! -name '*_test.go' -print)

.PHONY: all install uninstall wheels test test-go test-race test-portable test-cross test-python test-platforms lint clean
all: $(LIBRARY) $(COMMAND)

$(LIBRARY): $(SOURCES)
	$(BUILD) library $@

$(COMMAND): $(SOURCES)
	$(BUILD) command $@

ROOT = $(DESTDIR)$(PREFIX)
FILL = sed $(foreach name,VERSION MAJOR SONAME INSTALLED LINKED,-e 's|@$(name)@|$($(name))|')
HEADERS := nlpnet.h nlpnet.f90 nlpnet_c.f90
FILLED := pkgconfig/nlpnet.pc cmake/nlpnet/nlpnetConfig.cmake cmake/nlpnet/nlpnetConfigVersion.cmake

install: all
	install -d "$(ROOT)/bin" "$(ROOT)/include" "$(ROOT)/lib/pkgconfig" "$(ROOT)/lib/cmake/nlpnet"
	install $(COMMAND) "$(ROOT)/bin"
	install -m 644 $(addprefix include/,$(HEADERS)) "$(ROOT)/include"
	install $(LIBRARY) "$(ROOT)/$(INSTALLED)"
ifeq ($(SYSTEM),windows)
	install -m 644 build/link/windows/$(NAME).a build/link/windows/libnlpnet.def "$(ROOT)/lib"
else
	ln -sf $(notdir $(INSTALLED)) "$(ROOT)/lib/$(SONAME)"
	ln -sf $(SONAME) "$(ROOT)/$(LINKED)"
endif
	for file in $(FILLED); do \
		$(FILL) capi/install/$${file##*/}.in > "$(ROOT)/lib/$$file" && chmod 644 "$(ROOT)/lib/$$file" || exit; \
	done

uninstall:
	cd "$(ROOT)" && rm -f bin/nlpnet$(EXE) $(addprefix include/,$(HEADERS)) $(INSTALLED) $(LINKED) \
		$(addprefix lib/,$(SONAME) libnlpnet.def $(FILLED))

PLATFORMS = manylinux_2_17_x86_64 manylinux_2_17_aarch64 win_amd64 macosx_12_0_arm64 macosx_12_0_x86_64
TOOLS = build/tools

$(TOOLS)/installed: tools/requirements.txt
	$(PYTHON) -m venv $(TOOLS)
	$(TOOLS)/bin/pip install --quiet --requirement $<
	touch $@

wheels: $(TOOLS)/installed
	for platform in $(PLATFORMS); do \
		rm -rf build/$$platform dist/*-$$platform.whl; \
		NLPNET_PLATFORM=$$platform GO=$(GO) $(TOOLS)/bin/python -m build --quiet --wheel --no-isolation || exit; \
	done

test: test-go test-race test-portable test-cross test-python

test-go:
	$(GO) test ./...

# The race detector slows arithmetic tenfold, so it runs where work is shared among goroutines.
test-race:
	$(GO) test -race ./capi ./core/internal/parallel $(addprefix ./core/internal/linalg/,cholesky laplacian ldl) \
		./core/app/balance ./core/app/traffic ./core/app/water

# The same tests, of all that uses the kernels, as on a processor without AVX2.
test-portable:
	NLPNET_KERNELS=portable $(GO) test -count=1 ./core/internal/driver ./core/internal/law/... ./core/internal/linalg/...

# These are compiled, not run, so they need no optimising.
test-cross:
	for target in linux/arm64 darwin/arm64 windows/amd64; do \
		CGO_ENABLED=0 GOOS=$${target%/*} GOARCH=$${target#*/} $(GO) build -gcflags='all=-N -l -dwarf=false' ./core/... ./cmd/... || exit; \
	done

test-python: all
	$(PYTHON) -m pytest

test-platforms: wheels
	tools/emulators.sh
	$(TOOLS)/bin/python -m pytest tests/platforms

lint:
	golangci-lint run ./...
	cd $(GENERATOR) && golangci-lint run ./...
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy --strict

clean:
	rm -rf build dist python/nlpnet/lib python/nlpnet/bin
