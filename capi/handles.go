// Command capi is the shared library behind include/nlpnet.h, which documents each function.
// entry.c holds the exported symbols, and calls the Go functions here.
package main

// #cgo CFLAGS: -I${SRCDIR}/../include
// #include "host.h"
import "C"

import (
	"errors"
	"sync"
	"sync/atomic"

	"nlpnet/core"
	"nlpnet/core/app"
	"nlpnet/core/model"
)

func main() {}

// handle is what an nlpnet_problem stands for.
type handle struct {
	busy   atomic.Bool
	solver core.Solver
	// scalars holds the single numbers that one call reads.
	scalars []float64
	description
}

// description is the part of a handle that nlpnet_reset forgets.
type description struct {
	variables int
	base      int // the number of the first node, variable and row
	options   *model.Options
	reader    map[string]string // the options of the next read

	onNodes bool // the costs that are added price nodes, as does the objective that is set
	// ofNodes holds that objective and its derivatives, and nothing else.
	ofNodes model.Problem
	// hasLast says that a cost can be transformed. lastCount is its size; if that is zero it was not kept.
	hasLast   bool
	lastCount int

	// The problem is a file, or else a table, or else has been given part by part.
	file    *app.File
	table   *balancing
	problem model.Problem
	routing routing

	result *model.Result
	report *app.Report // a file's result under its own names
}

// keyTag puts keys outside the address space and far from small numbers, so that a stray
// value is not mistaken for one. A key is never used twice.
const keyTag = 0x6e6c << 48

var (
	handles sync.Map // from key to *handle
	created atomic.Uintptr
)

// with is guard for a body that has a handle to itself.
func with(key C.uintptr_t, body func(h *handle) error) C.int {
	return guard(func() error {
		found, ok := handles.Load(key)
		if !ok {
			return errHandle
		}
		h := found.(*handle)
		if !h.busy.CompareAndSwap(false, true) {
			return errBusy
		}
		defer h.busy.Store(false)
		return body(h)
	})
}

// withParts is with for a body that changes a part of a problem, which a file or a table would ignore.
func withParts(key C.uintptr_t, body func(h *handle) error) C.int {
	return with(key, func(h *handle) error {
		if err := h.requireParts(); err != nil {
			return err
		}
		return body(h)
	})
}

func (h *handle) requireParts() error {
	switch {
	case h.file != nil:
		return errors.New("the problem was read from a file, so its parts cannot be changed; call nlpnet_reset to describe another")
	case h.table != nil:
		return errors.New("the problem is a table, so it has no such part; call nlpnet_reset to describe another")
	}
	return nil
}

// register gives a new handle its key.
func register(d description, out *C.uintptr_t) error {
	if out == nil {
		return errors.New("problem is null, so there is nowhere to put the handle")
	}
	*out = C.uintptr_t(keyTag | created.Add(1))
	handles.Store(*out, &handle{description: d})
	return nil
}

func describe(variables C.int64_t) (description, error) {
	var in arguments
	count := in.size("variables", variables)
	return description{variables: count, options: model.DefaultOptions(), reader: map[string]string{}}, in.err
}

// clear forgets the problem and its result, but not the options.
func (h *handle) clear() {
	h.options.WarmStart = nil
	h.description = description{variables: h.variables, base: h.base, options: h.options, reader: h.reader}
}

//export goCreate
func goCreate(variables C.int64_t, out *C.uintptr_t) C.int {
	return guard(func() error {
		d, err := describe(variables)
		if err != nil {
			return err
		}
		return register(d, out)
	})
}

//export goReset
func goReset(key C.uintptr_t, variables C.int64_t) C.int {
	return with(key, func(h *handle) error {
		d, err := describe(variables)
		if err == nil {
			h.description = d
		}
		return err
	})
}

//export goFree
func goFree(key C.uintptr_t) C.int {
	return with(key, func(*handle) error {
		if _, found := handles.LoadAndDelete(key); !found {
			return errHandle
		}
		return nil
	})
}
