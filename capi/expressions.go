package main

// #include "host.h"
import "C"

import (
	"fmt"
	"slices"
	"unsafe"

	"nlpnet/core"
	"nlpnet/core/model"
)

// expressions returns the handle's record, or an empty one that the handle does not hold yet.
func (h *handle) expressions() *model.Expressions {
	if h.problem.Expressions == nil {
		return model.NewExpressions(h.variables)
	}
	return h.problem.Expressions
}

// record appends an operation unless one of the call's arguments was at fault.
func (h *handle) record(in *arguments, operation model.Operation, first *C.int64_t) error {
	if first == nil {
		in.fail("first is null")
	}
	if in.err != nil {
		return in.err
	}
	e := h.expressions()
	*first = C.int64_t(e.Nodes() + h.base) // before the change, in case the pointer is invalid
	_, err := e.Record(operation)
	switch {
	case err == nil:
		h.problem.Expressions = e
	case h.base != 0:
		err = fmt.Errorf("%w%s", err, countedFromZero)
	}
	return err
}

// operand keeps one entry of a list of nodes that are all the same.
func (in *arguments) operand(name string, array *C.int64_t, count, nodes int) []int {
	given := view[int](in, name, unsafe.Pointer(array), count)
	if len(given) > 1 && !slices.ContainsFunc(given, func(node int) bool { return node != given[0] }) {
		count = 1
	}
	return in.indices(name, array, count, nodes, "nodes")
}

//export goRecordConstants
func goRecordConstants(key C.uintptr_t, count C.int64_t, values *C.double, first *C.int64_t) C.int {
	return withParts(key, func(h *handle) error {
		in := h.arguments()
		size := in.size("count", count)
		return h.record(&in, model.Operation{Name: "constant", Count: size, Values: in.reals("values", values, size)}, first)
	})
}

//export goRecordOperation
func goRecordOperation(key C.uintptr_t, name *C.char, count C.int64_t, a, b, c, first *C.int64_t) C.int {
	return withParts(key, func(h *handle) error {
		in := h.arguments()
		operation := model.Operation{Name: in.text("name", name), Count: in.size("count", count)}
		if operation.Count == 0 {
			return h.record(&in, model.Operation{Name: "constant"}, first) // the operands may all be null
		}
		given := []*C.int64_t{a, b, c}
		for len(given) > 1 && given[len(given)-1] == nil {
			given = given[:len(given)-1]
		}
		nodes := h.expressions().Nodes() + operation.Count
		for k, array := range given {
			operation.Operands = append(operation.Operands, in.operand("abc"[k:k+1], array, operation.Count, nodes))
		}
		return h.record(&in, operation, first)
	})
}

//export goRecordSums
func goRecordSums(key C.uintptr_t, count, entries C.int64_t, sums, nodes *C.int64_t, weights *C.double, first *C.int64_t) C.int {
	return withParts(key, func(h *handle) error {
		in := h.arguments()
		size, length, matrix := in.size("count", count), in.size("entries", entries), &model.Matrix{}
		matrix.Rows = in.indices("sums", sums, length, size, "sums")
		matrix.Cols = in.indices("nodes", nodes, length, h.expressions().Nodes()+size, "nodes")
		matrix.Values = in.reals("weights", weights, length)
		return h.record(&in, model.Operation{Name: "sum", Count: size, Weights: matrix}, first)
	})
}

//export goSetExpressions
func goSetExpressions(key C.uintptr_t, count C.int64_t, objective *C.int64_t, entries C.int64_t, rows, nodes *C.int64_t) C.int {
	return withParts(key, func(h *handle) error {
		in, e := h.arguments(), h.expressions()
		terms := in.indices("objective", objective, in.size("count", count), e.Nodes(), "nodes")
		length := in.size("entries", entries)
		owners, parts := in.indices("rows", rows, length, h.rows(), "rows"), in.indices("nodes", nodes, length, e.Nodes(), "nodes")
		return in.commit(func() { h.problem.Expressions, e.Objective, e.Rows, e.RowNodes = e, terms, owners, parts })
	})
}

//export goEvaluateNodes
func goEvaluateNodes(key C.uintptr_t, x *C.double, count C.int64_t, nodes *C.int64_t, values, errors, gradient *C.double) C.int {
	return withParts(key, func(h *handle) error {
		in, e := h.arguments(), h.expressions()
		point, size := in.borrow("x", x, h.variables), in.size("count", count)
		wanted, out := in.indices("nodes", nodes, size, e.Nodes(), "nodes"), in.borrow("values", values, size)
		var bounds, slopes []float64
		if errors != nil {
			bounds = in.borrow("errors", errors, size)
		}
		if gradient != nil {
			slopes = in.borrow("gradient", gradient, h.variables)
		}
		if in.err != nil {
			return in.err
		}
		return core.Evaluate(e, point, wanted, out, bounds, slopes)
	})
}
