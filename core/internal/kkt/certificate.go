package kkt

import (
	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/kkt/linear"
	"nlpnet/core/internal/run"
)

// certify sets the evidence of a measured outcome to what its certificate shows on the checker's problem.
// A reason that is left without evidence is only a hint, and is never reported.
func (c *Checker) certify(o *run.Outcome, tol float64) (err error) {
	claimed := o.Evidence
	o.Evidence = run.NoEvidence
	switch o.Reason {
	case run.LeastViolation:
		o.Evidence, err = c.infeasibilityEvidence(o, claimed, tol)
	case run.Ray:
		o.Evidence, err = c.unboundednessEvidence(o, claimed, tol)
	}
	if o.Evidence != run.NoEvidence {
		o.Detail = ""
	}
	_, err = o.End(eval.IgnoreUndefined(err))
	return err
}

// linearConstraints returns the bounds, the rows and the balances, with the nonlinear rows released.
func (c *Checker) linearConstraints(x []float64) (*linear.Constraints, error) {
	nonlinear, err := c.functions.CallbackRows(x)
	constraints := linear.Of(c.problem)
	for i, released := range nonlinear {
		if released {
			constraints.Release(i)
		}
	}
	return constraints, err
}

// IsFeasible reports whether a judged point meets the constraints to tol, and not merely by being far away.
func (c *Checker) IsFeasible(o *run.Outcome, tol float64) (bool, error) {
	if !(o.Residuals.Feasibility <= tol) {
		return false, nil
	}
	constraints, err := c.linearConstraints(o.X)
	return err == nil && constraints.Holds(o.X, tol), eval.IgnoreUndefined(err)
}
