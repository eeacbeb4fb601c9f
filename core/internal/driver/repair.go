package driver

import (
	"errors"
	"math"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

const (
	// Below repairArcs, a solve takes little longer than its set-up.
	repairArcs = 2000
	// grossError is a relative error that new nodes and arcs leave, and from which the active-set phase does not recover.
	grossError = 0.25
	// An error of slightFactor times the tolerance is above what an earlier answer leaves. A neighbourhood has typical
	// sizes of its own, so it is solved to finerFactor times the tolerance.
	slightFactor, finerFactor = 10, 0.01
	// Errors at more than widespreadShare of the nodes and rows have no small neighbourhood.
	widespreadShare = 0.15
	// A larger neighbourhood that leaves more than fadingError of what the last one left shows that the change is not local.
	fadingError = 0.7
)

// neighbourhoods are the shares of the arcs that are solved in turn. Together they cost under half a cold solve.
var neighbourhoods = []float64{1.0 / 32, 1.0 / 10, 1.0 / 3}

// withRepair mends a warm start that is wrong in a few places, as that of a rolling horizon is at its ends, by solving
// ever larger neighbourhoods of those. Their iterations count as minor ones. It takes convex built-in laws with gains or
// linear rows. On a pure network the methods' own rules mend such a start.
func withRepair(solve solver) solver {
	return func(task *method.Task) (*run.Outcome, error) {
		p := task.Problem
		if task.Warm == nil || !needsRows(task) || len(p.Lower) < repairArcs || p.Rows != nil ||
			task.Functions.Cost.HasCallbacks() || task.Budget.IsExhausted() {
			return solve(task)
		}
		start := task.NewOutcome()
		if err := repair(task, start, solve); err != nil || start.Reason == run.Converged {
			return start.End(err)
		}
		repaired := *task
		repaired.Warm = &start.Point
		outcome, err := solve(&repaired)
		if err == nil {
			outcome.MinorIterations += start.MinorIterations
		}
		return outcome, err
	}
}

// repair moves the start, counts the iterations in it, and marks it as converged if it then is.
func repair(task *method.Task, start *run.Outcome, solve solver) error {
	shares, lastTotal := neighbourhoods, math.Inf(1)
	var last *reform.Neighbourhood
	finer := func(part *method.Task) (*run.Outcome, error) {
		return (&attempt{solve: solve, step: reform.Identity(part.Problem), tol: finerFactor * task.Options.Tol}).make(part)
	}
	for {
		violations, err := measureStart(task, start)
		if violations == nil || len(shares) == 0 || !(violations.Total < fadingError*lastTotal) {
			return err
		}
		least := slightFactor * task.Options.Tol
		switch share, mild := violations.Share(least), violations.Worst < grossError; {
		case share > widespreadShare: // as after a revised forecast
			least, shares = grossError, shares[min(1, len(shares)-1):][:1]
		case mild && last == nil:
			shares = shares[:1]
		case mild && share == 0: // the rim has not moved, and Newton's method does the rest
			return nil
		}
		var step *reform.Neighbourhood
		for ; step == nil && len(shares) > 0; shares = shares[1:] {
			step = violations.Neighbourhood(least, int(shares[0]*float64(len(start.X))), last)
		}
		if step == nil {
			return nil
		}
		part, err := aside(task, step, finer)
		if err != nil {
			return err
		}
		start.MinorIterations += part.Iterations
		if !part.Reason.OffersSolution() {
			return nil
		}
		if last != nil {
			lastTotal = violations.Total
		}
		start.Point, last = part.Point, step
	}
}

// measureStart returns nil for a start that passes the check, or at which a law is undefined.
func measureStart(task *method.Task, start *run.Outcome) (*reform.Violations, error) {
	_, residuals, err := task.Checker.Check(start.X, start.Potentials, start.Multipliers)
	if err != nil {
		if errors.Is(err, model.ErrUndefined) {
			err = nil
		}
		return nil, err
	}
	if residuals.Max() <= task.Options.Tol {
		start.Reason, start.PositiveCurvature = run.Converged, true
		return nil, nil
	}
	flow, price := task.Checker.TypicalSizes()
	gradient := make([]float64, len(start.X))
	if err := task.Functions.Gradient(start.X, gradient); err != nil {
		return nil, err
	}
	return reform.NewViolations(task.Problem, &start.Point, gradient, flow, price), nil
}
