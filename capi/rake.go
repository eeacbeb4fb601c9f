package main

// #include "host.h"
import "C"

import (
	"errors"
	"math"
	"unsafe"

	"nlpnet/core/app/balance"
	"nlpnet/core/model"
)

// withArray is with for a body that needs the problem to be an array.
func withArray(key C.uintptr_t, body func(h *handle, in *arguments) error) C.int {
	return with(key, func(h *handle) error {
		if h.table == nil || h.table.array == nil {
			return errors.New("the problem is not an array; call nlpnet_set_array first")
		}
		in := h.arguments()
		return body(h, &in)
	})
}

//export goSetArray
func goSetArray(key C.uintptr_t, axes C.int64_t, shape, levels *C.int64_t, leastRatio, mostRatio C.double) C.int {
	return with(key, func(h *handle) error {
		in := h.arguments()
		a := &balance.Array{LeastRatio: float64(leastRatio), MostRatio: float64(mostRatio)}
		cells := 1.0
		for _, count := range view[C.int64_t](&in, "shape", unsafe.Pointer(shape), in.size("axes", axes)) {
			a.Shape, cells = append(a.Shape, in.size("an entry of shape", count)), cells*float64(count)
		}
		switch {
		case axes == 0:
			in.fail("axes is 0, but an array needs one")
		case !(a.LeastRatio >= 0 && a.LeastRatio <= a.MostRatio && a.MostRatio > 0) || math.IsInf(a.LeastRatio, 1):
			in.fail("ratio is from %v to %v, but must be from a finite number, 0 or more, to one that is no less and above 0", leastRatio, mostRatio)
		case levels != nil:
			a.Levels = readLevels(&in, levels, a.Shape, h.variables)
		case cells != float64(h.variables):
			in.fail("an array of the shape %v needs %v variables, but the problem has %d", a.Shape, cells, h.variables)
		}
		return in.commit(func() {
			h.clear()
			h.table = &balancing{array: a}
		})
	})
}

// readLevels copies each axis's levels, and counts them from zero.
func readLevels(in *arguments, levels *C.int64_t, shape []int, records int) []int {
	given := view[int](in, "levels", unsafe.Pointer(levels), len(shape)*records)
	copied := make([]int, len(given))
	for axis := 0; in.err == nil && axis < len(shape); axis++ {
		for k := axis * records; k < (axis+1)*records; k++ {
			copied[k] = given[k] - in.base
			if uint(copied[k]) >= uint(shape[axis]) {
				in.fail("levels[%d] is %d, but its axis has %d, counted from %d", k+in.base, given[k], shape[axis], in.base)
				return nil
			}
		}
	}
	return copied
}

func setArrayNames(in *arguments, a *balance.Array, names []string) error {
	levels := 0
	for _, count := range a.Shape {
		levels += count
	}
	if len(names) != len(a.Shape)+levels {
		in.fail("names holds %d names that end with a zero, but there are %d axes and %d levels", len(names), len(a.Shape), levels)
	}
	return in.commit(func() { a.Names = names })
}

//export goAddMargin
func goAddMargin(key C.uintptr_t, count C.int64_t, axes *C.int64_t, totals *C.double) C.int {
	return withArray(key, func(h *handle, in *arguments) error {
		a := h.table.array
		margin := balance.Margin{Axes: in.indices("axes", axes, in.size("count", count), len(a.Shape), "axes")}
		size, fits := a.Size(margin.Axes)
		if !fits {
			in.fail("the levels of these axes make more than %d combinations", model.MaxSize/2)
		}
		margin.Totals = in.reals("totals", totals, size)
		return in.commit(func() { a.Margins = append(a.Margins, margin) })
	})
}

//export goRake
func goRake(key C.uintptr_t, prior, cells *C.double, status *C.int) C.int {
	return withArray(key, func(h *handle, in *arguments) error {
		a := *h.table.array
		var out []float64
		a.Prior, out = borrowCells(in, "prior", prior, cells, h.variables)
		if in.err != nil {
			return in.err
		}
		return h.run(func(options *model.Options) (*model.Result, error) { return withoutX(a.Rake(out, options)) }, nil, status)
	})
}
