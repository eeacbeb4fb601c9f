# make           builds the library and the command into the Python package
# make install   puts them, the header and the Fortran module under PREFIX, for C and Fortran

PREFIX ?= /usr/local
GO ?= go

VERSION := $(shell sed -n 's/^\#define NLPNET_VERSION "\(.*\)"/\1/p' include/nlpnet.h)
SONAME := libnlpnet.so.$(firstword $(subst ., ,$(VERSION)))
LIBRARY := python/nlpnet/lib/libnlpnet.so
COMMAND := python/nlpnet/bin/nlpnet

# Go's own cache knows what is out of date, so these always ask it. setup.py has the same flags.
.PHONY: all library command install clean
all: library command

library:
	CGO_ENABLED=1 $(GO) build -trimpath -buildmode=c-shared -o $(LIBRARY) \
		-ldflags '-s -w -extldflags "-Wl,-soname,$(SONAME),--version-script=$(CURDIR)/capi/exports.map"' ./capi
	@rm -f $(LIBRARY:.so=.h)

command:
	if [ -d cmd/nlpnet ]; then CGO_ENABLED=0 $(GO) build -trimpath -ldflags '-s -w' -o $(COMMAND) ./cmd/nlpnet; fi

clean:
	rm -rf build dist python/nlpnet/lib python/nlpnet/bin
