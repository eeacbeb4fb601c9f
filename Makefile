# make           builds the library and the command into the Python package
# make test      runs every test; Python's need `pip install ".[test]"` first
# make lint      runs the linters, which need golangci-lint and `pip install ".[lint]"`
# make install   puts the library, the header, the Fortran module and the command under PREFIX

PREFIX ?= /usr/local
GO ?= go
PYTHON ?= python3

VERSION := $(shell sed -n 's/^\#define NLPNET_VERSION "\(.*\)"/\1/p' include/nlpnet.h)
SONAME := libnlpnet.so.$(firstword $(subst ., ,$(VERSION)))
LIBRARY := python/nlpnet/lib/libnlpnet.so
COMMAND := python/nlpnet/bin/nlpnet
GENERATOR := core/internal/linalg/kernel/generate

.PHONY: all library command test test-go test-race test-portable test-python lint install clean
all: library command

# Go's own cache knows what is out of date, so these always ask it. setup.py has the same flags.
library:
	CGO_ENABLED=1 $(GO) build -trimpath -buildmode=c-shared -o $(LIBRARY) \
		-ldflags '-s -w -extldflags "-Wl,-soname,$(SONAME),--version-script=$(CURDIR)/capi/exports.map"' ./capi
	@rm -f $(LIBRARY:.so=.h)

command:
	CGO_ENABLED=0 $(GO) build -trimpath -ldflags '-s -w' -o $(COMMAND) ./cmd/nlpnet

test: test-go test-race test-portable test-python

test-go:
	$(GO) test ./...

# The race detector slows arithmetic tenfold, so it runs where work is shared among goroutines.
test-race:
	$(GO) test -race -short ./core/internal/parallel/... ./core/internal/linalg/...

# The same tests, of all that uses the kernels, as on a processor without AVX2.
test-portable:
	NLPNET_KERNELS=portable $(GO) test -short -count=1 ./core ./core/internal/law/... ./core/internal/linalg/...

test-python: all
	PYTHONPATH=$(CURDIR)/python PATH="$(CURDIR)/$(dir $(COMMAND)):$$PATH" $(PYTHON) -m pytest tests

lint:
	golangci-lint run ./...
	cd $(GENERATOR) && golangci-lint run ./...
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy --strict python/nlpnet bench examples setup.py

clean:
	rm -rf build dist python/nlpnet/lib python/nlpnet/bin
