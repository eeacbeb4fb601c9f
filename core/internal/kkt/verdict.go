package kkt

import (
	"math"
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// AcceptableFactor is how far above the tolerance the status acceptable reaches.
const AcceptableFactor = 100

// Termination returns the reason that a method gives when it stops at a point with these residuals.
func Termination(residuals model.Residuals, tol float64) run.Reason {
	switch worst := residuals.Max(); {
	case worst <= tol:
		return run.Converged
	case worst <= AcceptableFactor*tol:
		return run.NearlyConverged
	}
	return run.Stalled
}

var statuses = map[run.Reason]model.Status{
	run.Converged: model.Optimal, run.NearlyConverged: model.Acceptable, run.Stalled: model.Stalled,
	run.LeastViolation: model.Infeasible, run.Ray: model.Unbounded,
	run.IterationLimit: model.IterationLimit, run.TimeLimit: model.TimeLimit,
	run.Interrupted: model.Interrupted, run.Undefined: model.EvaluationError,
}

// Grant returns the status of a run that stopped for a reason, given residuals that were found afresh
// on the caller's own data. No status comes from anywhere else.
func Grant(reason run.Reason, residuals model.Residuals, tol float64) model.Status {
	if reason.OffersSolution() {
		reason = Termination(residuals, tol)
	}
	return statuses[reason]
}

// Judge finds an outcome's objective, reduced costs and residuals on the checker's problem, and
// withdraws a reason that they do not bear out.
func (c *Checker) Judge(o *run.Outcome, tol float64) error {
	c.tidy(&o.Point)
	var err error
	o.Objective, o.Residuals, err = c.Check(o.X, o.Potentials, o.Multipliers)
	o.Gross, o.Checked = c.noise.gross, true
	switch {
	case err == nil:
		copy(o.ReducedCosts, c.ReducedCosts)
		if graded := Termination(o.Residuals, tol); o.Reason.OffersSolution() || o.Reason == run.Stalled && o.Detail == "" ||
			o.Reason == run.IterationLimit && graded == run.Converged {
			o.Reason = graded
		}
	case o.Reason.OffersSolution() || run.ReasonFor(err) == run.Running:
		if _, err := o.End(err); err != nil {
			return err
		}
	}
	if o.Reason == run.LeastViolation && o.Infeasibility == nil {
		o.Infeasibility = c.violatedRows(o.X, tol)
		if o.Infeasibility == nil {
			o.Reason, o.Detail = run.Stalled, ""
		}
	}
	return c.certify(o, tol)
}

// components returns, for each node of the network, the lowest node that arcs connect it to.
func (c *Checker) components() []int32 {
	if c.lowest == nil {
		c.lowest = graph.Components(c.problem.Network)
		c.lossy = graph.Lossy(c.problem.Network, c.lowest)
	}
	return c.lowest
}

// tidy makes a point safe to read and to start from: x inside its bounds, nothing NaN,
// and potential zero at the lowest node of each component without gains.
func (c *Checker) tidy(p *run.Point) {
	for _, values := range [...][]float64{p.X, p.Potentials, p.Multipliers, p.ReducedCosts} {
		for k, value := range values {
			if !vec.IsFinite(value) {
				values[k] = 0
			}
		}
	}
	for j, x := range p.X {
		if lower, upper := c.problem.Lower[j], c.problem.Upper[j]; x <= lower {
			p.X[j] = lower
		} else if x >= upper {
			p.X[j] = upper
		}
	}
	if c.problem.Network != nil {
		for i, lowest := range slices.Backward(c.components()) {
			if !c.lossy[i] {
				p.Potentials[i] -= p.Potentials[lowest]
			}
		}
	}
}

// violatedRows names the rows that the last check found violated, or returns nil if there are none.
func (c *Checker) violatedRows(x []float64, tol float64) *model.Infeasibility {
	p, found := c.problem, &model.Infeasibility{}
	values := make([]float64, len(p.RowLower))
	if c.functions.Rows(x, values) != nil {
		return nil
	}
	for i, excess := range c.RowExcess {
		if excess > AcceptableFactor*tol {
			found.Rows = append(found.Rows, i)
			found.Shortfall = max(found.Shortfall, p.RowLower[i]-values[i], values[i]-p.RowUpper[i])
		}
	}
	if found.Rows == nil {
		return nil
	}
	return found
}

// Conclude gives a status to the result of a job that finds its own residuals: water, traffic or RAS.
// An error that stands for a reason takes the place of the one given, and any other is returned.
func Conclude(result *model.Result, reason run.Reason, err error, tol float64) error {
	outcome, err := (&run.Outcome{Reason: reason, Detail: result.Message}).End(err)
	if err == nil {
		result.Status, result.Message = Grant(outcome.Reason, result.Residuals, tol), outcome.Detail
	}
	return err
}

// LeaveUnmeasured stands in for Judge where the functions cannot be evaluated: the residuals are infinite.
func LeaveUnmeasured(o *run.Outcome) {
	o.Objective, o.Residuals, o.Checked = math.NaN(), unknown(), true
}
