package main

// #include "host.h"
import "C"

import (
	"errors"

	"nlpnet/core"
	"nlpnet/core/cost"
	"nlpnet/core/model"
)

// cover gives a term its arcs, or its nodes while nodes are being priced. Null means all of them.
func (h *handle) cover(in *arguments, term model.Term, count C.int64_t, indices *C.int64_t) model.Term {
	total, things := h.variables, "arcs"
	if h.onNodes {
		total, things = h.nodes(), "nodes"
	}
	size := in.size("count", count)
	if indices != nil || size == 0 {
		term.Arcs = in.indices(things, indices, size, total, things)
	} else if size != total {
		in.fail("%s is null, which means all %d of them, but count is %d", things, total, count)
	}
	term.OnNodes = h.onNodes
	return term
}

// addTerm keeps a term of count entries, unless it is empty or an argument was at fault.
func (h *handle) addTerm(in *arguments, term model.Term, count C.int64_t) error {
	return in.commit(func() {
		h.lastCount, h.hasLast = int(count), true
		if count > 0 {
			h.problem.Terms = append(h.problem.Terms, term)
		}
	})
}

//export goPriceNodes
func goPriceNodes(key C.uintptr_t, on C.int) C.int {
	return withParts(key, func(h *handle) error {
		if on != 0 && h.problem.Network == nil {
			return errNoNetwork
		}
		h.onNodes = on != 0
		return nil
	})
}

//export goAddPiecewise
func goAddPiecewise(key C.uintptr_t, count C.int64_t, arcs *C.int64_t, pieces C.int64_t, breaks, slopes *C.double) C.int {
	return withParts(key, func(h *handle) error {
		in := h.arguments()
		rows, width := in.size("count", count), in.size("pieces", pieces)
		if width == 0 || rows*width > model.MaxSize {
			in.fail("pieces is %d, but must be at least 1, and at most %d over all the arcs", pieces, model.MaxSize)
			return in.err
		}
		term := cost.Piecewise(in.columns("breaks", breaks, rows, width-1), in.columns("slopes", slopes, rows, width))
		return h.addTerm(&in, h.cover(&in, term, count, arcs), count)
	})
}

// columns reads a matrix that is stored row by row.
func (in *arguments) columns(name string, array *C.double, rows, width int) (columns [][]float64) {
	values := in.borrow(name, array, rows*width)
	for c := 0; c < width && len(values) > 0; c++ {
		column := make([]float64, rows)
		for k := range column {
			column[k] = values[k*width+c]
		}
		columns = append(columns, column)
	}
	return columns
}

//export goAddConstant
func goAddConstant(key C.uintptr_t, value C.double) C.int {
	return withParts(key, func(h *handle) error {
		h.problem.Terms, h.hasLast = append(h.problem.Terms, cost.Constant(float64(value))), false
		return nil
	})
}

//export goTransformCost
func goTransformCost(key C.uintptr_t, weight C.double, target *C.double) C.int {
	return withParts(key, func(h *handle) error {
		if !h.hasLast {
			return errors.New("there is no cost to transform; call nlpnet_add_cost, nlpnet_add_piecewise or nlpnet_add_separable first")
		}
		in := h.arguments()
		targets := in.optionalReals("target", target, h.lastCount)
		return in.commit(func() {
			if h.lastCount > 0 {
				last := &h.problem.Terms[len(h.problem.Terms)-1]
				last.Weight, last.Target = []float64{float64(weight)}, targets
			}
		})
	})
}

//export goEvaluateCosts
func goEvaluateCosts(key C.uintptr_t, x, value *C.double) C.int {
	return withParts(key, func(h *handle) error {
		in, count := h.arguments(), h.variables
		if h.onNodes {
			count = h.nodes()
		}
		point := in.reals("x", x, count)
		if value == nil {
			in.fail("value is null")
		}
		if in.err != nil {
			return in.err
		}
		total, err := core.EvaluateTerms(h.problem.Terms, point)
		if err == nil {
			*value = C.double(total)
		}
		return err
	})
}
