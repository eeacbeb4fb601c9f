// Package kkt is the one optimality check that every method answers to, and the only source of statuses.
// It works on the caller's own unscaled data. docs/optimality.md states its formulas and their reasons.
//
// Each node, row and variable is judged by its own terms, and only their rounding is forgiven. Where its terms
// vanish it takes the scale of the problem's smallest parts, so that no huge number excuses an error elsewhere.
package kkt

import (
	"math"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/model"
)

const (
	// rounding is the relative error allowed in a computed sum: 32 rounding units.
	rounding = 32 * 0x1p-53
	// cancelling is the weight of terms that cancel one another. They limit what can be
	// resolved, but in full they would hide errors that users can see in their own units.
	cancelling = 1e-4
)

// Point is a primal-dual point with the problem's functions evaluated at it. Signs follow
// gradient = potential[tail] - potential[head] + J' Multipliers + reduced costs.
type Point struct {
	X, Potentials, Multipliers []float64

	Objective      float64
	Gradient, Rows []float64
	// Jacobian follows Functions.JacobianPattern.
	Jacobian []float64
	// Arcs is the separable terms at X. If it is nil they are evaluated when they are needed.
	Arcs *eval.ArcCosts
}

// Checker measures points of one problem. It allocates only on first use.
type Checker struct {
	// ReducedCosts and RowExcess describe the last point measured. RowExcess is each
	// row's relative violation.
	ReducedCosts, RowExcess []float64

	problem   *model.Problem
	functions *eval.Functions
	tol       float64
	lowest    []int32 // by node, from components
	lossy     []bool  // by node, likewise

	totals  *SupplyTotals
	scale   *scale
	sampler *sampler // nil for built-in laws on a network with linear rows, which say all there is to know
	noise   noiseAllowance
	nodes   nodeTerms
	rows    rowTerms
	blurred bool
	own     Point // the arrays of Check
}

// New returns a checker for a problem whose bounds lie within its laws' domains.
func New(problem *model.Problem, functions *eval.Functions, tol float64) *Checker {
	return &Checker{problem: problem, functions: functions, tol: tol}
}

// Prepare allocates the checker, and samples any callbacks near the start.
func (c *Checker) Prepare() error {
	if c.scale != nil {
		return nil
	}
	p := c.problem
	c.ReducedCosts, c.RowExcess = linalg.Large[float64](len(p.Lower)), make([]float64, len(p.RowLower))
	c.rows = newRowTerms(p)
	if p.Network != nil {
		c.nodes = newNodeTerms(c.SupplyTotals())
	}
	found := newScale(p, c.functions)
	if !found.byLaws || p.Rows != nil {
		c.sampler = newSampler(p, c.functions, found)
		if err := c.sampler.sampleStart(); err != nil {
			return err
		}
		if err := c.noise.prepare(c.sampler); err != nil {
			return err
		}
	}
	c.scale = found
	return nil
}

// Check evaluates everything afresh at the point and measures it.
func (c *Checker) Check(x, potentials, multipliers []float64) (objective float64, residuals model.Residuals, err error) {
	return c.check(x, potentials, multipliers, true)
}

// Glance is Check for an iterate that is only to be shown, and so is not sampled as if it were the last.
func (c *Checker) Glance(x, multipliers []float64) (objective float64, residuals model.Residuals, err error) {
	return c.check(x, nil, multipliers, false)
}

func (c *Checker) check(x, potentials, multipliers []float64, last bool) (objective float64, residuals model.Residuals, err error) {
	p := &c.own
	p.X, p.Potentials, p.Multipliers = x, potentials, multipliers
	if err := c.evaluate(p); err != nil {
		return p.Objective, unknown(), err
	}
	residuals, err = c.measureInNoise(p, last)
	return p.Objective, residuals, err
}

// hasLinearArcs reports a network with linear costs, whose check needs no array of values, slopes or curvatures.
func (c *Checker) hasLinearArcs() bool {
	return c.problem.Network != nil && len(c.problem.Terms) > 0 && c.functions.IsSeparable() && c.functions.Cost.IsLinear()
}

func (c *Checker) evaluateObjective(p *Point) (err error) {
	f := c.functions
	if c.hasLinearArcs() {
		p.Gradient = f.Cost.Linear
		p.Objective, err = f.LinearObjective(p.X)
		return err
	}
	if p.Gradient == nil {
		p.Gradient = linalg.Large[float64](len(p.X))
	}
	if p.Objective, err = f.Objective(p.X); err != nil {
		return err
	}
	return f.Gradient(p.X, p.Gradient)
}

func (c *Checker) evaluate(p *Point) error {
	f := c.functions
	if p.Rows == nil {
		p.Rows = make([]float64, len(p.Multipliers))
	}
	if err := c.evaluateObjective(p); err != nil {
		return err
	}
	if err := f.Rows(p.X, p.Rows); err != nil {
		return err
	}
	if linear := c.problem.Linear; linear != nil && c.problem.Jacobian == nil {
		p.Jacobian = linear.Values
		return nil
	}
	if p.Jacobian == nil {
		p.Jacobian = linalg.Large[float64](len(f.JacobianPattern().Rows))
	}
	return f.Jacobian(p.X, p.Jacobian)
}

// Measure returns the residuals of an iterate that a method has already evaluated. Near a solution it samples the
// callbacks beside that point, and where the Jacobian comes only as products it takes a few of them.
func (c *Checker) Measure(p *Point) (model.Residuals, error) { return c.measureInNoise(p, false) }

// measure judges a point by the last samples, and again by new ones if it may be the last point of a run.
func (c *Checker) measure(p *Point, last bool) (_ model.Residuals, err error) {
	if err := c.Prepare(); err != nil {
		return unknown(), err
	}
	arcs := p.Arcs
	if c.scale.byLaws && arcs == nil && !c.hasLinearArcs() {
		if arcs, err = c.functions.Arcs(p.X); err != nil {
			return unknown(), err
		}
	}
	if err := c.rows.update(c.functions, p, c.scale); err != nil {
		return unknown(), err
	}
	residuals := c.residuals(p, arcs)
	if c.sampler == nil {
		return residuals, nil
	}
	acceptable := AcceptableFactor * c.tol
	resting := c.sampler.follow(p.X) || last
	if residuals.Feasibility > acceptable || !resting && residuals.Max() > acceptable {
		return residuals, nil
	}
	renewed, err := c.sampler.renewSlopes(p)
	if renewed {
		residuals = c.residuals(p, arcs)
	}
	if err != nil || !resting || residuals.Max() <= c.tol {
		return residuals, err
	}
	renewed, err = c.sampler.renewRounding(p, c.rows.force)
	if renewed {
		residuals = c.residuals(p, arcs)
	}
	return residuals, err
}

// Slopes returns the objective's gradient at the last point checked, or nil.
func (c *Checker) Slopes() []float64 { return c.own.Gradient }

// IsBlurred reports whether the last point measured, if it passed, did so only by the rounding of huge multipliers.
func (c *Checker) IsBlurred() bool { return c.blurred }

// TypicalSizes returns the typical flow and price of a network's arcs at the last point measured, which no huge ones raise.
func (c *Checker) TypicalSizes() (flow, price float64) {
	return max(c.scale.stated, c.scale.floor), c.scale.typical
}

func unknown() model.Residuals {
	return model.Residuals{Feasibility: math.Inf(1), Stationarity: math.Inf(1), Complementarity: math.Inf(1)}
}
