package main

// #include "host.h"
import "C"

import (
	"errors"
	"fmt"

	"nlpnet/core/model"
)

func (h *handle) sensitivity() (model.Sensitivity, error) {
	switch r := h.result; {
	case r == nil:
		return nil, errNoResult
	case !r.Status.Success():
		return nil, fmt.Errorf("the solve ended as %s, so there is no solution to differentiate", r.Status)
	case r.Sensitivity == nil:
		return nil, errors.New(`the result has no derivatives; solve with the option "sensitivity"`)
	}
	return h.result.Sensitivity, nil
}

// directions is one of the host's arrays, with size entries for each direction. It may be null.
type directions struct {
	values []float64
	size   int
}

func (in *arguments) directions(name string, array *C.double, count, size int) directions {
	if array == nil {
		return directions{}
	}
	return directions{in.borrow(name, array, count*size), size}
}

func (d directions) at(k int) []float64 {
	if d.values == nil {
		return nil
	}
	return d.values[k*d.size:][:d.size]
}

// products are the arrays of one call, for the data and for the answer.
type products struct {
	model.Sensitivity
	count                                 int
	supply, slope, lower, upper, limits   directions
	x, potentials, multipliers, objective directions
}

func (h *handle) products(count C.int64_t, supply, slope, lower, upper, limits, x, potentials, multipliers, objective *C.double) (*products, error) {
	s, err := h.sensitivity()
	if err != nil {
		return nil, err
	}
	in := h.arguments()
	k, n, nodes, rows := in.size("count", count), len(h.result.X), len(h.result.Potentials), len(h.result.Multipliers)
	p := &products{
		s, k, in.directions("supply", supply, k, nodes), in.directions("slope", slope, k, n),
		in.directions("lower", lower, k, n), in.directions("upper", upper, k, n), in.directions("limits", limits, k, rows),
		in.directions("x", x, k, n), in.directions("potentials", potentials, k, nodes),
		in.directions("multipliers", multipliers, k, rows), in.directions("objective", objective, k, 1),
	}
	return p, in.err
}

// each runs a product for every direction, and says in an error which one was at fault.
func (p *products) each(base int, product func(k int) error) error {
	for k := range p.count {
		err := product(k)
		if err != nil && base != 0 {
			err = fmt.Errorf("%w%s", err, countedFromZero)
		}
		if err != nil && p.count > 1 {
			err = fmt.Errorf("in direction %d, %w", k, err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

//export goJVP
func goJVP(key C.uintptr_t, count C.int64_t, supply, slope, lower, upper, limits, x, potentials, multipliers, objective *C.double) C.int {
	return withParts(key, func(h *handle) error {
		p, err := h.products(count, supply, slope, lower, upper, limits, x, potentials, multipliers, objective)
		if err != nil {
			return err
		}
		return p.each(h.base, func(k int) error {
			moved, err := p.JVP(&model.DataChange{Supply: p.supply.at(k), Slope: p.slope.at(k), Lower: p.lower.at(k), Upper: p.upper.at(k), Limits: p.limits.at(k)})
			if err != nil {
				return err
			}
			copy(p.x.at(k), moved.X)
			copy(p.potentials.at(k), moved.Potentials)
			copy(p.multipliers.at(k), moved.Multipliers)
			copy(p.objective.at(k), []float64{moved.Objective})
			return nil
		})
	})
}

//export goVJP
func goVJP(key C.uintptr_t, count C.int64_t, x, potentials, multipliers, objective, supply, slope, lower, upper, limits *C.double) C.int {
	return withParts(key, func(h *handle) error {
		p, err := h.products(count, supply, slope, lower, upper, limits, x, potentials, multipliers, objective)
		if err != nil {
			return err
		}
		return p.each(h.base, func(k int) error {
			weights := &model.AnswerChange{X: p.x.at(k), Potentials: p.potentials.at(k), Multipliers: p.multipliers.at(k)}
			if weight := p.objective.at(k); weight != nil {
				weights.Objective = weight[0]
			}
			gradient, err := p.VJP(weights)
			if err != nil {
				return err
			}
			copy(p.supply.at(k), gradient.Supply)
			copy(p.slope.at(k), gradient.Slope)
			copy(p.lower.at(k), gradient.Lower)
			copy(p.upper.at(k), gradient.Upper)
			copy(p.limits.at(k), gradient.Limits)
			return nil
		})
	})
}
