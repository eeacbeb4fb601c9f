package main

// #include "host.h"
import "C"

import "nlpnet/core/model"

// functions is where an objective and its derivatives go, and how many arguments they take.
func (h *handle) functions() (*model.Problem, int) {
	if h.onNodes {
		return &h.ofNodes, h.nodes()
	}
	return &h.problem, h.variables
}

// nodeObjective is nil if no part of one has been set.
func (h *handle) nodeObjective() *model.NodeObjective {
	p := &h.ofNodes
	if p.Objective == nil && p.Gradient == nil && p.Hessian == nil && p.HessianProduct == nil {
		return nil
	}
	return &model.NodeObjective{
		Objective: p.Objective, Gradient: p.Gradient, Hessian: p.Hessian, HessianPattern: p.HessianPattern, HessianProduct: p.HessianProduct,
	}
}

//export goSetObjective
func goSetObjective(key C.uintptr_t, objective, gradient C.host_callback) C.int {
	return withParts(key, func(h *handle) error {
		p, _ := h.functions()
		p.Objective, p.Gradient = objectiveOf(objective), functionOf(gradient)
		return nil
	})
}

//export goSetQuadratic
func goSetQuadratic(key C.uintptr_t, entries C.int64_t, rows, cols *C.int64_t, values *C.double) C.int {
	return withParts(key, func(h *handle) error {
		in := h.arguments()
		matrix := in.matrix(entries, rows, cols, values, h.variables, h.variables)
		return in.commit(func() { h.problem.Quadratic = matrix })
	})
}

func (in *arguments) matrix(entries C.int64_t, rows, cols *C.int64_t, values *C.double, height, width int) *model.Matrix {
	pattern := in.pattern(entries, rows, cols, height, width)
	return &model.Matrix{Pattern: *pattern, Values: in.reals("values", values, len(pattern.Rows))}
}

//export goSetRows
func goSetRows(key C.uintptr_t, count C.int64_t, lower, upper *C.double) C.int {
	return withParts(key, func(h *handle) error {
		in := h.arguments()
		rows := in.size("count", count)
		low, high := in.reals("lower", lower, rows), in.reals("upper", upper, rows)
		return in.commit(func() { h.problem.RowLower, h.problem.RowUpper = low, high })
	})
}

func (h *handle) rows() int { return len(h.problem.RowLower) }

//export goSetLinearRows
func goSetLinearRows(key C.uintptr_t, entries C.int64_t, rows, cols *C.int64_t, values *C.double) C.int {
	return withParts(key, func(h *handle) error {
		in := h.arguments()
		matrix := in.matrix(entries, rows, cols, values, h.rows(), h.variables)
		return in.commit(func() { h.problem.Linear = matrix })
	})
}

//export goSetNonlinearRows
func goSetNonlinearRows(key C.uintptr_t, function C.host_callback) C.int {
	return withParts(key, func(h *handle) error {
		h.problem.Rows = functionOf(function)
		return nil
	})
}

// derivativePattern is nil, for unknown, when neither positions nor a callback are given.
func (h *handle) derivativePattern(entries C.int64_t, rows, cols *C.int64_t, height, width int, f C.host_callback) (*model.Pattern, error) {
	if entries == 0 && f.function == 0 {
		return nil, nil
	}
	in := h.arguments()
	pattern := in.pattern(entries, rows, cols, height, width)
	return pattern, in.err
}

//export goSetJacobian
func goSetJacobian(key C.uintptr_t, entries C.int64_t, rows, cols *C.int64_t, jacobian C.host_callback) C.int {
	return withParts(key, func(h *handle) error {
		pattern, err := h.derivativePattern(entries, rows, cols, h.rows(), h.variables, jacobian)
		if err == nil {
			h.problem.JacobianPattern, h.problem.Jacobian = pattern, functionOf(jacobian)
		}
		return err
	})
}

//export goSetJacobianProducts
func goSetJacobianProducts(key C.uintptr_t, product, transpose C.host_callback) C.int {
	return withParts(key, func(h *handle) error {
		h.problem.JacobianProduct, h.problem.JacobianTransposeProduct = productOf(product), productOf(transpose)
		return nil
	})
}

//export goSetHessian
func goSetHessian(key C.uintptr_t, entries C.int64_t, rows, cols *C.int64_t, hessian C.host_callback) C.int {
	return withParts(key, func(h *handle) error {
		p, order := h.functions()
		pattern, err := h.derivativePattern(entries, rows, cols, order, order, hessian)
		if err == nil {
			p.HessianPattern, p.Hessian = pattern, hessianOf(hessian)
		}
		return err
	})
}

//export goSetHessianProduct
func goSetHessianProduct(key C.uintptr_t, product C.host_callback) C.int {
	return withParts(key, func(h *handle) error {
		p, _ := h.functions()
		p.HessianProduct = hessianProductOf(product)
		return nil
	})
}
