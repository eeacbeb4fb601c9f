// Package kkt is the one optimality check that every method answers to. It works on the
// caller's own unscaled data. docs/optimality.md states its formulas and their reasons.
package kkt

import (
	"errors"
	"math"

	"nlpnet/core/internal/eval"
	"nlpnet/core/model"
)

// Point is a primal-dual point with the problem's functions evaluated at it. Signs follow
// gradient = potential[tail] - potential[head] + J' Multipliers + reduced costs.
type Point struct {
	X, Potentials, Multipliers []float64

	Objective      float64
	Gradient, Rows []float64
	// Jacobian follows Functions.JacobianPattern.
	Jacobian []float64
	// Hessian, of f - Multipliers' rows, follows Functions.HessianPattern. It and Arcs,
	// the separable terms at X, are optional: without them the residuals can only be larger.
	Hessian []float64
	Arcs    *eval.ArcCosts
}

// Checker measures points of one problem. It allocates only on first use.
type Checker struct {
	// ReducedCosts and RowExcess describe the last point measured. RowExcess is each
	// row's relative violation.
	ReducedCosts, RowExcess []float64

	problem   *model.Problem
	functions *eval.Functions
	scale     *scale
	lowest    []int32 // by node, from components

	pull, pullSize, sensitivity, size []float64 // by variable
	rowTerms, rowReach, rowShare      []float64 // by row
	imbalance, throughput             []float64 // by node
	own                               Point     // the arrays of Check
	probe, probed                     []float64
}

// New returns a checker for a problem whose bounds lie within its laws' domains.
func New(problem *model.Problem, functions *eval.Functions) *Checker {
	return &Checker{problem: problem, functions: functions}
}

// Check evaluates everything afresh at the point and measures it. If that misses tol it
// also finds the curvature, which says how much of the miss is rounding.
func (c *Checker) Check(x, potentials, multipliers []float64, tol float64) (objective float64, residuals model.Residuals, err error) {
	p := &c.own
	p.X, p.Potentials, p.Multipliers = x, potentials, multipliers
	if err := c.evaluate(p); err != nil {
		return p.Objective, unknown(), err
	}
	residuals, err = c.Measure(p)
	curved := c.problem.Objective != nil || c.problem.Rows != nil
	if err != nil || !curved || residuals.Max() <= tol || residuals.Feasibility > AcceptableFactor*tol {
		return p.Objective, residuals, err
	}
	if err := c.findSensitivity(p); err != nil {
		return p.Objective, residuals, ignoreUndefined(err)
	}
	return p.Objective, c.residuals(p), nil
}

func (c *Checker) evaluate(p *Point) (err error) {
	f := c.functions
	if p.Gradient == nil {
		p.Gradient, p.Rows = make([]float64, len(p.X)), make([]float64, len(p.Multipliers))
		p.Jacobian = make([]float64, len(f.JacobianPattern().Rows))
	}
	if p.Objective, err = f.Objective(p.X); err != nil {
		return err
	}
	if err := f.Gradient(p.X, p.Gradient); err != nil {
		return err
	}
	if len(c.problem.Terms) > 0 {
		if p.Arcs, err = f.Arcs(p.X); err != nil {
			return err
		}
	}
	if err := f.Rows(p.X, p.Rows); err != nil {
		return err
	}
	return f.Jacobian(p.X, p.Jacobian)
}

// Prepare finds the problem's own scale, which takes two evaluations near the start if it
// has an Objective callback. A method calls it first, so that Measure evaluates nothing.
func (c *Checker) Prepare() error {
	if c.scale != nil {
		return nil
	}
	n, m := len(c.problem.Lower), len(c.problem.RowLower)
	c.ReducedCosts, c.sensitivity, c.RowExcess = make([]float64, n), make([]float64, n), make([]float64, m)
	if m > 0 {
		c.pull, c.pullSize, c.size = make([]float64, n), make([]float64, n), make([]float64, n)
		c.rowTerms, c.rowReach, c.rowShare = make([]float64, m), make([]float64, m), make([]float64, m)
	}
	if network := c.problem.Network; network != nil {
		c.imbalance, c.throughput = make([]float64, len(network.Supply)), make([]float64, len(network.Supply))
	}
	found, err := findScale(c.problem, c.functions.Uncached())
	c.functions.Evaluations += found.evaluations
	if err == nil {
		c.scale = found
	}
	return err
}

// Measure returns the residuals of a point that a method has already evaluated.
// Where the Jacobian comes only as products it takes a few of them.
func (c *Checker) Measure(p *Point) (model.Residuals, error) {
	if err := c.Prepare(); err != nil {
		return unknown(), err
	}
	if len(p.Rows) > 0 {
		if c.functions.HasJacobian() {
			c.sizeRowsByEntries(p)
		} else if err := c.sizeRowsByProducts(p); err != nil {
			return unknown(), err
		}
	}
	c.sumSensitivity(p)
	return c.residuals(p), nil
}

func unknown() model.Residuals {
	return model.Residuals{Feasibility: math.Inf(1), Stationarity: math.Inf(1), Complementarity: math.Inf(1)}
}

func ignoreUndefined(err error) error {
	if errors.Is(err, model.ErrUndefined) {
		return nil
	}
	return err
}
