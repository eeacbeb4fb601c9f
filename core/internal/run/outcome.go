package run

import (
	"errors"

	"nlpnet/core/model"
)

// Reason is why a method stopped. It is the method's own account: package kkt turns it into a status.
type Reason string

// The reasons. A run that is still going has none.
const (
	Running Reason = ""
	// Converged says that the method's termination test holds, and NearlyConverged that the
	// method can get no nearer to that but offers its point all the same.
	Converged       Reason = "converged"
	NearlyConverged Reason = "nearly converged"
	// Stalled says that the method gave up, at a point that it does not offer as a solution.
	Stalled Reason = "stalled"
	// LeastViolation says that the point violates the constraints, and that no nearby one does less.
	LeastViolation Reason = "least violation"
	// Ray says that the objective falls without end from a feasible point.
	Ray            Reason = "ray"
	IterationLimit Reason = "iteration limit"
	TimeLimit      Reason = "time limit"
	Interrupted    Reason = "interrupted"
	// Undefined says that a function has no value wherever the method tried it.
	Undefined Reason = "undefined"
)

// OffersSolution reports whether the point is put forward as a solution.
func (r Reason) OffersSolution() bool { return r == Converged || r == NearlyConverged }

// IsExternal reports whether the run was stopped from outside, by a request or by the clock.
func (r Reason) IsExternal() bool { return r == Interrupted || r == TimeLimit }

// ReasonFor returns the reason that an error stands for, or Running if it is nil or a failure of the call.
func ReasonFor(err error) Reason {
	switch {
	case errors.Is(err, model.ErrStop):
		return Interrupted
	case errors.Is(err, ErrTimeLimit):
		return TimeLimit
	case errors.Is(err, model.ErrUndefined):
		return Undefined
	}
	return Running
}

// Point is a primal-dual point, with the signs of model.Result.
type Point struct {
	X, Potentials, Multipliers, ReducedCosts []float64
	// Penalty is the augmented Lagrangian's parameter there, or zero.
	Penalty float64
}

// Outcome is what a method returns: its best point, and the reason why it stopped.
type Outcome struct {
	Point
	Reason Reason
	// Detail replaces the usual message, where a method or a step knows more.
	Detail string
	// Infeasibility may go with LeastViolation, and Cycle with Ray.
	Infeasibility *model.Infeasibility
	Cycle         []int

	// Method names the method, and the counts are those of that one call.
	Method                      string
	Iterations, MinorIterations int

	// Objective and Residuals are the method's own notes until Checked says that package kkt has found them.
	Objective float64
	Residuals model.Residuals
	Checked   bool
}

// End makes an error the outcome's reason, if it stands for one. Any other error is returned without an outcome.
func (o *Outcome) End(err error) (*Outcome, error) {
	if err == nil {
		return o, nil
	}
	reason := ReasonFor(err)
	if reason == Running {
		return nil, err
	}
	o.Reason = reason
	if reason == Undefined {
		o.Detail = err.Error()
	}
	return o, nil
}
