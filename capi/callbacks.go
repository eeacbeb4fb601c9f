package main

// #include "host.h"
import "C"

import (
	"fmt"
	"io"
	"unsafe"

	"nlpnet/core/model"
)

// Each function here wraps one kind of callback for package model. All but lawOf, whose
// callback is required, map a null one to nil.

func first(values []float64) *C.double { return (*C.double)(unsafe.SliceData(values)) }

func size(values []float64) C.int64_t { return C.int64_t(len(values)) }

func replyError(reply C.int) error {
	switch reply {
	case C.NLPNET_CONTINUE:
		return nil
	case C.NLPNET_UNDEFINED:
		return model.ErrUndefined
	case C.NLPNET_STOP:
		return model.ErrStop
	}
	return fmt.Errorf("%w: it returned %d", errCallback, reply)
}

func functionOf(f C.host_callback) func(x, out []float64) error {
	if f.function == 0 {
		return nil
	}
	return func(x, out []float64) error {
		return replyError(C.call_function(f, size(x), first(x), size(out), first(out)))
	}
}

func objectiveOf(f C.host_callback) func(x []float64) (float64, error) {
	if f.function == 0 {
		return nil
	}
	function, value := functionOf(f), make([]float64, 1)
	return func(x []float64) (float64, error) {
		err := function(x, value)
		return value[0], err
	}
}

func lawOf(f C.host_callback) func(x, value, slope, curvature []float64) error {
	return func(x, value, slope, curvature []float64) error {
		return replyError(C.call_law(f, size(x), first(x), first(value), first(slope), first(curvature)))
	}
}

func productOf(f C.host_callback) func(x, v, out []float64) error {
	if f.function == 0 {
		return nil
	}
	return func(x, v, out []float64) error {
		return replyError(C.call_product(f, size(x), first(x), size(v), first(v), size(out), first(out)))
	}
}

func hessianOf(f C.host_callback) func(x []float64, weight float64, rowWeights, out []float64) error {
	if f.function == 0 {
		return nil
	}
	return func(x []float64, weight float64, rowWeights, out []float64) error {
		return replyError(C.call_hessian(f, size(x), first(x), C.double(weight),
			size(rowWeights), first(rowWeights), size(out), first(out)))
	}
}

func hessianProductOf(f C.host_callback) func(x []float64, weight float64, rowWeights, v, out []float64) error {
	if f.function == 0 {
		return nil
	}
	return func(x []float64, weight float64, rowWeights, v, out []float64) error {
		return replyError(C.call_hessian_product(f, size(x), first(x), C.double(weight),
			size(rowWeights), first(rowWeights), first(v), first(out)))
	}
}

func iterateOf(f C.host_callback) func(*model.Iterate) error {
	if f.function == 0 {
		return nil
	}
	residuals := make([]float64, 3)
	return func(it *model.Iterate) error {
		r := it.Residuals
		residuals[0], residuals[1], residuals[2] = r.Feasibility, r.Stationarity, r.Complementarity
		return replyError(C.call_iterate(f, C.int64_t(it.Iteration), size(it.X), first(it.X),
			C.double(it.Objective), first(residuals), C.double(it.Step)))
	}
}

func pollOf(f C.host_callback) func() error {
	if f.function == 0 {
		return nil
	}
	return func() error { return replyError(C.call_poll(f)) }
}

func logOf(f C.host_callback) io.Writer {
	if f.function == 0 {
		return nil
	}
	return hostLog{f}
}

type hostLog struct{ callback C.host_callback }

func (l hostLog) Write(text []byte) (int, error) {
	terminated := append(text[:len(text):len(text)], 0)
	C.call_log(l.callback, (*C.char)(unsafe.Pointer(&terminated[0])))
	return len(text), nil
}

// hostOutput prints through the host's own stdout. Go's would overtake what the host has
// buffered, and would end the process at a closed pipe even if the host ignores SIGPIPE.
type hostOutput struct{}

func (hostOutput) Write(text []byte) (int, error) {
	C.host_print((*C.char)(unsafe.Pointer(unsafe.SliceData(text))), C.size_t(len(text)))
	return len(text), nil
}
