package main

// #include "host.h"
import "C"

import (
	"errors"
	"fmt"
	"io/fs"
	"runtime/debug"
	"syscall"
	"unsafe"

	"nlpnet/core"
	"nlpnet/core/model"
)

var (
	errHandle     = errors.New("the problem is null, freed or was never created")
	errBusy       = errors.New("the problem is in use by another call")
	errCallback   = errors.New("a callback ended the run")
	errUnreadable = errors.New("an array is shorter than its stated length, or its pointer is invalid")
)

// guard runs the body of an entry point, and turns its error or panic into a code and a message.
func guard(body func() error) (code C.int) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case interface{ Addr() uintptr }:
			code = report(errUnreadable)
		default:
			code = report(fmt.Errorf("%w: %v\n%s", core.ErrInternal, cause, debug.Stack()))
		}
	}()
	if err := body(); err != nil {
		return report(err)
	}
	return C.NLPNET_OK
}

// report keeps the message for nlpnet_last_error, and returns the code.
func report(err error) C.int {
	text := err.Error()
	C.host_set_error((*C.char)(unsafe.Pointer(unsafe.StringData(text))), C.size_t(len(text)))
	return codeOf(err)
}

func codeOf(err error) C.int {
	switch {
	case errors.Is(err, errHandle):
		return C.NLPNET_ERROR_HANDLE
	case errors.Is(err, errBusy):
		return C.NLPNET_ERROR_BUSY
	case errors.Is(err, model.ErrMemory):
		return C.NLPNET_ERROR_MEMORY
	case errors.Is(err, errCallback):
		return C.NLPNET_ERROR_CALLBACK
	case errors.Is(err, core.ErrInternal):
		return C.NLPNET_ERROR_INTERNAL
	case errors.As(err, new(*fs.PathError)), errors.As(err, new(syscall.Errno)):
		return C.NLPNET_ERROR_FILE
	}
	return C.NLPNET_ERROR_INPUT
}
