# make           builds the library and the command into the Python package
# make test      runs every test; Python's need `pip install ".[test]"` first
# make lint      runs the linters, which need golangci-lint and `pip install ".[lint]"`
# make install   puts the library, the header, the Fortran module and the command under PREFIX

PREFIX ?= /usr/local
GO ?= go
PYTHON ?= python3

VERSION := $(shell sed -n 's/^\#define NLPNET_VERSION "\(.*\)"/\1/p' include/nlpnet.h)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
SONAME := libnlpnet.so.$(MAJOR)
LIBRARY := python/nlpnet/lib/libnlpnet.so
COMMAND := python/nlpnet/bin/nlpnet
GENERATOR := core/internal/linalg/kernel/generate
# Folders are listed too, since removing a file changes only its folder.
SOURCES := Makefile go.mod go.sum include/nlpnet.h \
	$(shell find capi cmd core -name testdata -prune -o ! -name '*_test.go' -print)

.PHONY: all install uninstall test test-go test-race test-portable test-cross test-python lint clean
all: $(LIBRARY) $(COMMAND)

# setup.py has the same flags.
$(LIBRARY): $(SOURCES)
	CGO_ENABLED=1 $(GO) build -trimpath -buildvcs=false -buildmode=c-shared -o $@ \
		-ldflags '-s -w -extldflags "-Wl,-soname,$(SONAME),--version-script=$(CURDIR)/capi/exports.map"' ./capi
	@rm -f $(@:.so=.h)

$(COMMAND): $(SOURCES)
	CGO_ENABLED=0 $(GO) build -trimpath -buildvcs=false -ldflags '-s -w' -o $@ ./cmd/nlpnet

ROOT = $(DESTDIR)$(PREFIX)
FILL = sed -e 's/@VERSION@/$(VERSION)/' -e 's/@MAJOR@/$(MAJOR)/' -e 's/@SONAME@/$(SONAME)/'
HEADERS := nlpnet.h nlpnet.f90 nlpnet_c.f90
FILLED := pkgconfig/nlpnet.pc cmake/nlpnet/nlpnetConfig.cmake cmake/nlpnet/nlpnetConfigVersion.cmake

install: all
	install -d "$(ROOT)/bin" "$(ROOT)/include" "$(ROOT)/lib/pkgconfig" "$(ROOT)/lib/cmake/nlpnet"
	install $(COMMAND) "$(ROOT)/bin"
	install -m 644 $(addprefix include/,$(HEADERS)) "$(ROOT)/include"
	install $(LIBRARY) "$(ROOT)/lib/libnlpnet.so.$(VERSION)"
	ln -sf libnlpnet.so.$(VERSION) "$(ROOT)/lib/$(SONAME)"
	ln -sf $(SONAME) "$(ROOT)/lib/libnlpnet.so"
	for file in $(FILLED); do \
		$(FILL) capi/install/$${file##*/}.in > "$(ROOT)/lib/$$file" && chmod 644 "$(ROOT)/lib/$$file" || exit; \
	done

uninstall:
	cd "$(ROOT)" && rm -f bin/nlpnet $(addprefix include/,$(HEADERS)) \
		$(addprefix lib/,libnlpnet.so $(SONAME) libnlpnet.so.$(VERSION) $(FILLED))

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

lint:
	golangci-lint run ./...
	cd $(GENERATOR) && golangci-lint run ./...
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy --strict

clean:
	rm -rf build dist python/nlpnet/lib python/nlpnet/bin
