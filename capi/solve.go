package main

// #include "host.h"
import "C"

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"nlpnet/core/model"
)

var statusCodes = map[model.Status]C.int{
	model.Optimal:         C.NLPNET_OPTIMAL,
	model.Acceptable:      C.NLPNET_ACCEPTABLE,
	model.Infeasible:      C.NLPNET_INFEASIBLE,
	model.Unbounded:       C.NLPNET_UNBOUNDED,
	model.IterationLimit:  C.NLPNET_ITERATION_LIMIT,
	model.TimeLimit:       C.NLPNET_TIME_LIMIT,
	model.Interrupted:     C.NLPNET_INTERRUPTED,
	model.EvaluationError: C.NLPNET_EVALUATION_ERROR,
	model.Stalled:         C.NLPNET_STALLED,
}

var errNoResult = errors.New("the problem has no result; solve it first")

// countedFromZero ends a message of the core for a host that counts from one.
const countedFromZero = " (indices in this message count from 0)"

//export goSetOption
func goSetOption(key C.uintptr_t, name, value *C.char) C.int {
	return with(key, func(h *handle) error {
		if value == nil {
			return errors.New("value is null")
		}
		return h.setOption(name, C.GoString(value))
	})
}

//export goSetNumber
func goSetNumber(key C.uintptr_t, name *C.char, value C.double) C.int {
	return with(key, func(h *handle) error {
		return h.setOption(name, strconv.FormatFloat(float64(value), 'g', -1, 64))
	})
}

func (h *handle) setOption(name *C.char, value string) error {
	if name == nil {
		return errors.New("name is null")
	}
	if option := C.GoString(name); option != "index_base" {
		return h.options.Set(option, value)
	}
	base := slices.Index([]string{"0", "1"}, strings.TrimSpace(value))
	if base < 0 {
		return fmt.Errorf("option index_base is %q, but must be 0 or 1", value)
	}
	h.base = base
	return nil
}

//export goResetOptions
func goResetOptions(key C.uintptr_t) C.int {
	return with(key, func(h *handle) error {
		h.options = model.DefaultOptions()
		return nil
	})
}

//export goSetStart
func goSetStart(key C.uintptr_t, x, multipliers *C.double) C.int {
	return withParts(key, func(h *handle) error {
		in := h.arguments()
		start, guesses := in.optionalReals("x", x, h.variables), in.optionalReals("multipliers", multipliers, h.rows())
		return in.commit(func() { h.problem.Start, h.problem.StartMultipliers = start, guesses })
	})
}

//export goSetWarmStart
func goSetWarmStart(key C.uintptr_t, x, potentials, multipliers, reducedCosts *C.double) C.int {
	return with(key, func(h *handle) error {
		if h.isWater() {
			return h.setWaterStart(x, potentials)
		}
		if err := h.requireParts(); err != nil {
			return err
		}
		in := h.arguments()
		warm := &model.Result{
			X:            in.reals("x", x, h.variables),
			Potentials:   in.reals("potentials", potentials, h.nodes()),
			Multipliers:  in.reals("multipliers", multipliers, h.rows()),
			ReducedCosts: in.reals("reduced_costs", reducedCosts, h.variables),
		}
		return in.commit(func() { h.options.WarmStart = warm })
	})
}

//export goSetIterateCallback
func goSetIterateCallback(key C.uintptr_t, callback C.host_callback) C.int {
	return with(key, func(h *handle) error {
		h.options.Callback = iterateOf(callback)
		return nil
	})
}

//export goSetPollCallback
func goSetPollCallback(key C.uintptr_t, callback C.host_callback) C.int {
	return with(key, func(h *handle) error {
		h.options.Poll = pollOf(callback)
		return nil
	})
}

//export goSetLogCallback
func goSetLogCallback(key C.uintptr_t, callback C.host_callback) C.int {
	return with(key, func(h *handle) error {
		h.options.Log = logOf(callback)
		return nil
	})
}

//export goSolve
func goSolve(key C.uintptr_t, status *C.int) C.int {
	return with(key, func(h *handle) error { return h.solve(h.options.WarmStart, status) })
}

//export goSolveAgain
func goSolveAgain(key C.uintptr_t, status *C.int) C.int {
	return with(key, func(h *handle) error {
		if h.result == nil {
			return errNoResult
		}
		return h.solve(h.result, status)
	})
}

//export goResume
func goResume(key C.uintptr_t, status *C.int) C.int {
	return withParts(key, func(h *handle) error { return h.run(h.partsBy(h.solver.Resume), h.options.WarmStart, status) })
}

func (h *handle) solve(warm *model.Result, status *C.int) error {
	switch {
	case h.table != nil:
		return errors.New("the problem is a table; solve it with nlpnet_balance, or an array with nlpnet_rake")
	case h.file != nil:
		return h.run(h.solveFile, warm, status)
	case h.routing.demand != nil:
		return h.solveRouting(warm, status)
	}
	return h.run(h.partsBy(h.solver.Solve), warm, status)
}

// run replaces the handle's result with that of one solve.
func (h *handle) run(solve func(*model.Options) (*model.Result, error), warm *model.Result, status *C.int) error {
	if status == nil {
		return errors.New("status is null")
	}
	options := *h.options
	options.WarmStart, h.options.WarmStart, h.result, h.report = warm, nil, nil, nil
	if options.Log == nil {
		options.Log = hostOutput{}
	}
	result, err := solve(&options)
	renumbered := h.base != 0 && h.file == nil
	if err != nil {
		if renumbered && codeOf(err) == C.NLPNET_ERROR_INPUT && strings.ContainsAny(err.Error(), "0123456789") {
			return fmt.Errorf("%w%s", err, countedFromZero)
		}
		return err
	}
	if renumbered && (result.Infeasibility != nil || result.Ray != nil || result.Status == model.EvaluationError) {
		result.Message += countedFromZero
	}
	h.result, *status = result, statusCodes[result.Status]
	return nil
}

// partsBy solves the problem that has been given part by part, with its default bounds.
func (h *handle) partsBy(solve func(*model.Problem, *model.Options) (*model.Result, error)) func(*model.Options) (*model.Result, error) {
	return func(options *model.Options) (*model.Result, error) {
		problem := h.problem
		problem.NodeObjective = h.nodeObjective()
		if problem.Lower == nil {
			if err := room("the bounds", 16*h.variables); err != nil {
				return nil, err
			}
			lowest := math.Inf(-1)
			if problem.Network != nil {
				lowest = 0
			}
			problem.Lower = slices.Repeat([]float64{lowest}, h.variables)
			problem.Upper = slices.Repeat([]float64{math.Inf(1)}, h.variables)
		}
		return solve(&problem, options)
	}
}
