package main

// #include "host.h"
import "C"

import (
	"errors"

	"nlpnet/core/model"
)

//export goSetBounds
func goSetBounds(key C.uintptr_t, lower, upper *C.double) C.int {
	return withParts(key, func(h *handle) error {
		in := h.arguments()
		low, high := in.reals("lower", lower, h.variables), in.reals("upper", upper, h.variables)
		return in.commit(func() { h.problem.Lower, h.problem.Upper = low, high })
	})
}

//export goSetNetwork
func goSetNetwork(key C.uintptr_t, nodes C.int64_t, tail, head *C.int64_t, supply *C.double) C.int {
	return withParts(key, func(h *handle) error {
		in := h.arguments()
		count := in.size("nodes", nodes)
		network := &model.Network{
			Tail:   in.indices("tail", tail, h.variables, count, "nodes"),
			Head:   in.indices("head", head, h.variables, count, "nodes"),
			Supply: in.reals("supply", supply, count),
		}
		return in.commit(func() { h.problem.Network = network })
	})
}

func (h *handle) nodes() int {
	if h.problem.Network == nil {
		return 0
	}
	return len(h.problem.Network.Supply)
}

//export goAddCost
func goAddCost(key C.uintptr_t, law *C.char, count C.int64_t, arcs *C.int64_t, a, b, c, d *C.double) C.int {
	return withParts(key, func(h *handle) error {
		in := h.arguments()
		term := h.cover(&in, model.Term{Law: in.text("law", law)}, count, arcs)
		if count == 0 {
			return h.addTerm(&in, term, 0) // the parameters may all be null, and there is nothing to add
		}
		given := []*C.double{a, b, c, d}
		for len(given) > 1 && given[len(given)-1] == nil {
			given = given[:len(given)-1]
		}
		for k, array := range given {
			term.Parameters = append(term.Parameters, in.parameter(string(rune('a'+k)), array, int(count)))
		}
		return h.addTerm(&in, term, count)
	})
}

//export goAddSeparable
func goAddSeparable(key C.uintptr_t, count C.int64_t, arcs *C.int64_t, law C.host_callback, hasCurvature C.int) C.int {
	return withParts(key, func(h *handle) error {
		if law.function == 0 {
			return errors.New("law is null")
		}
		in := h.arguments()
		term := h.cover(&in, model.Term{Law: "separable", Function: lawOf(law), HasCurvature: hasCurvature != 0}, count, arcs)
		return h.addTerm(&in, term, count)
	})
}

//export goClearCosts
func goClearCosts(key C.uintptr_t) C.int {
	return withParts(key, func(h *handle) error {
		h.problem.Terms, h.hasLast = nil, false
		return nil
	})
}
