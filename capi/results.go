package main

// #include "host.h"
import "C"

import (
	"fmt"
	"slices"
	"strings"
	"unsafe"

	"nlpnet/core/model"
)

func infeasibility(r *model.Result) *model.Infeasibility {
	if r.Infeasibility == nil {
		return &model.Infeasibility{}
	}
	return r.Infeasibility
}

// scalarField has the single numbers that every solve reads.
func scalarField(r *model.Result, name string) (float64, bool) {
	switch name {
	case "objective":
		return r.Objective, true
	case "feasibility":
		return r.Residuals.Feasibility, true
	case "stationarity":
		return r.Residuals.Stationarity, true
	case "complementarity":
		return r.Residuals.Complementarity, true
	case "penalty":
		return r.Penalty, true
	case "seconds":
		return r.Seconds, true
	}
	count, found := countField(r, name)
	return float64(count), found
}

func countField(r *model.Result, name string) (int, bool) {
	switch name {
	case "iterations":
		return r.Iterations, true
	case "minor_iterations":
		return r.MinorIterations, true
	case "evaluations":
		return r.Evaluations, true
	}
	return 0, false
}

func (h *handle) realField(name string) ([]float64, bool) {
	if h.result == nil {
		return nil, false
	}
	if value, found := scalarField(h.result, name); found {
		h.scalars = append(h.scalars, value)
		return h.scalars[len(h.scalars)-1:], true
	}
	switch r := h.result; name {
	case "x":
		return r.X, true
	case "reduced_costs":
		return r.ReducedCosts, true
	case "potentials":
		return r.Potentials, true
	case "multipliers":
		return r.Multipliers, true
	case "shortfall":
		return []float64{infeasibility(r).Shortfall}, true
	case "infeasible_multipliers":
		return infeasibility(r).Multipliers, true
	case "infeasible_potentials":
		return infeasibility(r).Potentials, true
	case "infeasible_throughput_prices":
		return infeasibility(r).ThroughputPrices, true
	case "supply":
		return r.Supply, true
	case "throughput_prices":
		return r.ThroughputPrices, true
	case "ray":
		return r.Ray, true
	case "totals":
		return h.table.reached()
	}
	if values, found := h.routingReals(name); found {
		return values, true
	}
	if values, found := h.fitReals(name); found {
		return values, true
	}
	integers, found := h.integerField(name)
	values := make([]float64, len(integers))
	for k, value := range integers {
		values[k] = float64(value)
	}
	return values, found
}

func (h *handle) integerField(name string) ([]int, bool) {
	if h.result == nil {
		return nil, false
	}
	if count, found := countField(h.result, name); found {
		return []int{count}, true
	}
	switch r := h.result; name {
	case "infeasible_nodes":
		return h.rebased(infeasibility(r).Nodes), true
	case "infeasible_arcs":
		return h.rebased(infeasibility(r).Arcs), true
	case "infeasible_rows":
		return h.rebased(infeasibility(r).Rows), true
	case "cycle":
		return h.rebased(r.Cycle), true
	case "unproven":
		if r.Unproven {
			return []int{1}, true
		}
		return []int{0}, true
	}
	if values, found := h.fitIntegers(name); found {
		return values, true
	}
	return h.routingIntegers(name)
}

func (h *handle) rebased(indices []int) []int {
	shifted := make([]int, len(indices))
	for k, index := range indices {
		shifted[k] = index + h.base
	}
	return shifted
}

func (h *handle) textField(name string) (string, bool) {
	switch r := h.result; {
	case h.file != nil && name == "format":
		return h.file.Format, true
	case h.file != nil && name == "tables":
		return h.layout(), true
	case name == "ipopt":
		return h.options.IpoptJSON(), true
	case r == nil:
	case name == "status":
		return string(r.Status), true
	case name == "method":
		return r.Method, true
	case name == "caveat" && r.Sensitivity != nil:
		return r.Sensitivity.Caveat(), true
	case name == "message":
		return r.Message, true
	case h.report != nil && name == "report":
		return h.report.BriefJSON(), true
	case h.report != nil && name == "summary":
		return h.report.Summary(), true
	}
	return "", false
}

// lookUp appends to parts the field of each of the space-separated names in the handle's result.
func lookUp[T any](h *handle, parts []T, names *C.char, kind string, field func(name string) (T, bool)) ([]T, error) {
	var in arguments
	list := in.text("names", names)
	if in.err != nil {
		return nil, in.err
	}
	for name := range strings.FieldsSeq(list) {
		part, found := field(name)
		if !found {
			if h.result == nil {
				return nil, errNoResult
			}
			return nil, fmt.Errorf("the result has no %s named %q", kind, name)
		}
		parts = append(parts, part)
	}
	return parts, nil
}

// usualNames is room for the most that a binding reads at once, so that reading a result allocates little.
const usualNames = 16

// deliver writes the parts one after another into the host's array.
func deliver[T any](parts [][]T, capacity C.int64_t, out unsafe.Pointer, length *C.int64_t) error {
	total := 0
	for _, part := range parts {
		total += len(part)
	}
	if length != nil {
		*length = C.int64_t(total)
	}
	switch {
	case out == nil && capacity == 0 && length != nil:
		return nil
	case int(capacity) < total:
		return fmt.Errorf("capacity is %d, but there are %d entries to write", capacity, total)
	case out == nil && total > 0:
		return fmt.Errorf("out is null, but there are %d entries to write", total)
	}
	rest := unsafe.Slice((*T)(out), total)
	for _, part := range parts {
		rest = rest[copy(rest, part):]
	}
	return nil
}

//export goGetReals
func goGetReals(key C.uintptr_t, names *C.char, capacity C.int64_t, out *C.double, length *C.int64_t) C.int {
	return with(key, func(h *handle) error {
		h.scalars = slices.Grow(h.scalars[:0], usualNames)
		parts, err := lookUp(h, make([][]float64, 0, usualNames), names, "numbers", h.realField)
		if err != nil {
			return err
		}
		return deliver(parts, capacity, unsafe.Pointer(out), length)
	})
}

//export goGetIntegers
func goGetIntegers(key C.uintptr_t, names *C.char, capacity C.int64_t, out, length *C.int64_t) C.int {
	return with(key, func(h *handle) error {
		parts, err := lookUp(h, nil, names, "integers", h.integerField)
		if err != nil {
			return err
		}
		return deliver(parts, capacity, unsafe.Pointer(out), length)
	})
}

//export goGetText
func goGetText(key C.uintptr_t, names *C.char, capacity C.int64_t, out *C.char, length *C.int64_t) C.int {
	return with(key, func(h *handle) error {
		parts, err := lookUp(h, make([]string, 0, usualNames), names, "text", h.textField)
		if err != nil {
			return err
		}
		return deliver([][]byte{[]byte(strings.Join(parts, "\n")), {0}}, capacity, unsafe.Pointer(out), length)
	})
}
