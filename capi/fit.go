package main

// #include "host.h"
import "C"

import (
	"errors"

	"nlpnet/core/model"
)

//export goSetFit
func goSetFit(key C.uintptr_t, residuals C.int64_t, loss *C.char, scale C.double, sizes, steps *C.double, gainTol, stepTol C.double) C.int {
	return withParts(key, func(h *handle) error {
		in := h.arguments()
		fit := &model.Fit{
			Residuals: in.size("residuals", residuals), Loss: in.text("loss", loss), Scale: float64(scale),
			Sizes: in.optionalReals("x_scale", sizes, h.variables), Steps: in.optionalReals("diff_step", steps, h.variables),
			GainTol: float64(gainTol), StepTol: float64(stepTol),
		}
		return in.commit(func() { h.problem.Fit = fit })
	})
}

//export goSetLoss
func goSetLoss(key C.uintptr_t, loss C.host_callback) C.int {
	return withParts(key, func(h *handle) error {
		switch {
		case loss.function == 0:
			return errors.New("loss is null")
		case h.problem.Fit == nil:
			return errors.New("the problem is no fit; call nlpnet_set_fit first")
		}
		h.problem.Fit.LossFunction = lawOf(loss)
		return nil
	})
}

//export goGetCovariance
func goGetCovariance(key C.uintptr_t, covariance *C.double) C.int {
	return with(key, func(h *handle) error {
		if h.result == nil || h.result.Fitted == nil {
			return errors.New("the problem has no fitted result; describe a fit and solve it first")
		}
		in := h.arguments()
		out := in.borrow("covariance", covariance, h.variables*h.variables)
		if in.err != nil {
			return in.err
		}
		entries, err := h.result.Fitted.Covariance.Entries()
		copy(out, entries)
		return err
	})
}

func (h *handle) fitReals(name string) ([]float64, bool) {
	switch f := h.result.Fitted; {
	case f == nil:
	case name == "fit_residuals":
		return f.Residuals, true
	case name == "fit_gradient":
		return f.Gradient, true
	case name == "fit_jacobian":
		return f.Jacobian.Values, true
	}
	return nil, false
}

func (h *handle) fitIntegers(name string) ([]int, bool) {
	switch f := h.result.Fitted; {
	case f == nil:
	case name == "fit_rows":
		return h.rebased(f.Jacobian.Rows), true
	case name == "fit_cols":
		return h.rebased(f.Jacobian.Cols), true
	case name == "jacobians":
		return []int{f.Jacobians}, true
	case name == "differences":
		return []int{f.Differences}, true
	}
	return nil, false
}
