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
	// Like Ray, it is only a hint until package kkt has found Evidence for it.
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

// Evidence is what package kkt has verified of a LeastViolation or a Ray.
type Evidence int

// The kinds of evidence. All but Proof leave the status unproven.
const (
	NoEvidence Evidence = iota
	// Proof is a cut, a Farkas vector, or a feasible point and a ray along which everything is linear.
	Proof
	// LocalMinimum is a solution of the elastic problem that violates nonlinear rows.
	LocalMinimum
	// Samples are values of the functions along a ray, out to overflow.
	Samples
	// Divergence is a point within nonlinear rows whose size and objective have left the data behind.
	Divergence
)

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
	// Suspect follows the message of a failed run, and says what about the caller's functions may be the cause.
	Suspect string
	// PositiveCurvature says that the method has found the exact Hessian of the Lagrangian positive definite on the active set.
	PositiveCurvature bool
	// Infeasibility may go with LeastViolation, and Cycle or Ray with the reason Ray.
	Infeasibility *model.Infeasibility
	Cycle         []int
	Ray           []float64
	Evidence      Evidence

	// Method names the method, and the counts are those of that one call.
	Method                      string
	Iterations, MinorIterations int

	// Objective and Residuals are the method's own notes until Checked says that package kkt has found them.
	Objective float64
	Residuals model.Residuals
	Checked   bool
	// Gross is the residuals with no allowance for the callbacks' noise. It is set with Checked.
	Gross model.Residuals
}

// IsHint reports whether the outcome suggests that the problem is infeasible or unbounded, without evidence.
func (o *Outcome) IsHint() bool {
	return (o.Reason == LeastViolation || o.Reason == Ray) && o.Evidence == NoEvidence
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
