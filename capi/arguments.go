package main

// #include "host.h"
import "C"

import (
	"fmt"
	"slices"
	"unsafe"

	"nlpnet/core/model"
)

// arguments copies a call's arguments out of the host. After the first fault, which it
// keeps, it reads nothing more.
type arguments struct {
	base int
	err  error
}

func (h *handle) arguments() arguments { return arguments{base: h.base} }

func (in *arguments) fail(format string, values ...any) {
	if in.err == nil {
		in.err = fmt.Errorf(format, values...)
	}
}

func (in *arguments) size(name string, value C.int64_t) int {
	if value < 0 || value > model.MaxSize {
		in.fail("%s is %d, but must be from 0 to %d", name, value, model.MaxSize)
		return 0
	}
	return int(value)
}

func (in *arguments) text(name string, text *C.char) string {
	if text == nil {
		in.fail("%s is null", name)
	}
	return C.GoString(text)
}

// view returns the host's own array, or nil after a fault.
func view[T any](in *arguments, name string, array unsafe.Pointer, count int) []T {
	if array == nil && count > 0 {
		in.fail("%s is null, but needs %d entries", name, count)
	}
	if in.err == nil {
		in.err = room(name, count*int(unsafe.Sizeof(*new(T))))
	}
	if in.err != nil {
		return nil
	}
	if count == 0 {
		return []T{}
	}
	return unsafe.Slice((*T)(array), count)
}

// borrow returns the host's own array, which must not outlast the call.
func (in *arguments) borrow(name string, array *C.double, count int) []float64 {
	return view[float64](in, name, unsafe.Pointer(array), count)
}

func (in *arguments) reals(name string, array *C.double, count int) []float64 {
	return slices.Clone(in.borrow(name, array, count))
}

func (in *arguments) optionalReals(name string, array *C.double, count int) []float64 {
	if array == nil {
		return nil
	}
	return in.reals(name, array, count)
}

// parameter keeps one entry of a cost parameter that is the same on every arc.
func (in *arguments) parameter(name string, array *C.double, count int) []float64 {
	values := in.borrow("parameter "+name, array, count)
	if len(values) > 1 && !slices.ContainsFunc(values, func(value float64) bool { return value != values[0] }) {
		values = values[:1]
	}
	return slices.Clone(values)
}

// indices renumbers from zero an array whose entries each pick one of limit things.
func (in *arguments) indices(name string, array *C.int64_t, count, limit int, things string) []int {
	indices := slices.Clone(view[int](in, name, unsafe.Pointer(array), count))
	for k, index := range indices {
		if index < in.base || index-in.base >= limit {
			in.fail("%s[%d] is %d, but there are %d %s, counted from %d", name, k+in.base, index, limit, things, in.base)
			return nil
		}
		indices[k] = index - in.base
	}
	return indices
}

func (in *arguments) pattern(entries C.int64_t, rows, cols *C.int64_t, height, width int) *model.Pattern {
	count := in.size("entries", entries)
	return &model.Pattern{
		Rows: in.indices("rows", rows, count, height, "rows"),
		Cols: in.indices("cols", cols, count, width, "columns"),
	}
}

// commit makes a change unless an argument was at fault.
func (in *arguments) commit(change func()) error {
	if in.err == nil {
		change()
	}
	return in.err
}
