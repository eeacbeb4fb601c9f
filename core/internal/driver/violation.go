package driver

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// A row whose largest entry is within a factor ownUnits of 1 keeps its units in the elastic problem.
	ownUnits = 16
	// mostMoves bounds the elastic solves that lead from one stationary point of the violation to a lower one.
	mostMoves = 8
	// sameViolation is the relative fall within which two elastic solves have found the same minimum.
	sameViolation = 1e-3
)

// leastViolation decides whether a problem is feasible. The reason of its judged outcome is Converged at a
// feasible point, LeastViolation with evidence, and otherwise Stalled.
func leastViolation(task *method.Task, failure *run.Outcome) (*run.Outcome, error) {
	least := task.NewOutcome()
	if task.Problem.Network != nil {
		flow, err := simplex.PhaseOne(task, make([]float64, len(least.X)))
		if err != nil {
			return nil, err
		}
		least.Reason, least.X, least.Infeasibility = flow.Reason, flow.X, flow.Infeasibility
	}
	if err := judge(task, least); err != nil || least.Evidence != run.NoEvidence {
		return least, err
	}
	if feasible, err := task.Checker.IsFeasible(least, task.Options.Tol); feasible || err != nil {
		least.Reason = run.Converged
		return least, err
	}
	least.Reason = run.Stalled
	if !hasSideRows(task) {
		return least, nil
	}
	// A diverging run's point says nothing of where the rows can be met.
	from := failure.X
	if failure.Reason == run.Ray || failure.Residuals.Feasibility <= task.Options.Tol {
		from = task.NewOutcome().X
	}
	units, err := rowUnits(task, from)
	if err != nil {
		return least, ignoringUndefined(err)
	}
	// Magnitudes give multipliers of one size however small the violation is. Squares share it among the rows in conflict.
	measures := [...]reform.Violation{{Units: units}, {Units: units, Squared: true}}
	if task.Problem.Network != nil {
		measures = [...]reform.Violation{{Squared: true}, {Units: units}}
	}
	for _, measure := range measures {
		if found, err := minimiseViolation(task, measure, from); found != nil || err != nil {
			return found, err
		}
	}
	return least, nil
}

// minimiseViolation returns a feasible point or evidence that there is none, or else nil. Nonlinear rows are often
// stationary at a peak or an inflection, so a minimum stands only when solves from either side of it get no lower.
func minimiseViolation(task *method.Task, measure reform.Violation, from []float64) (*run.Outcome, error) {
	if task.Problem.Rows == nil {
		reached, _, err := solveElastic(task, measure, nil)
		if err != nil {
			return nil, err
		}
		return decideFeasibility(task, reached)
	}
	var minimum *run.Outcome
	lowest, side, confirmations := math.Inf(1), 1.0, 0
	for range mostMoves {
		reached, violation, err := solveElastic(task, measure, task.Functions.Beside(from, side))
		if err != nil {
			return nil, err
		}
		if found, err := decideFeasibility(task, reached); found != nil || err != nil {
			return found, err
		}
		switch {
		case !reached.Reason.OffersSolution() && (minimum == nil || violation < (1-sameViolation)*lowest):
			return nil, nil
		case violation < (1-sameViolation)*lowest:
			minimum, lowest, from, confirmations = reached, violation, reached.X, 0
		default:
			confirmations++
		}
		if confirmations == 2 {
			return task.Checker.ConfirmLocalMinimum(minimum, task.Options.Tol, task.Limits)
		}
		side = -side
	}
	return nil, nil
}

// solveElastic returns the point that an elastic problem leads to, with that solve's reason and objective.
func solveElastic(task *method.Task, measure reform.Violation, start []float64) (*run.Outcome, float64, error) {
	violation := math.Inf(1)
	reached, err := aside(task, reform.Elastic(task.Problem, measure, start), func(elastic *method.Task) (*run.Outcome, error) {
		outcome, err := solveAuxiliary(elastic)
		if err == nil && outcome.Residuals.Feasibility <= kkt.AcceptableFactor*task.Options.Tol {
			violation = outcome.Objective
		}
		return outcome, err
	})
	return reached, violation, interruption(reached, err)
}

// decideFeasibility returns the end of an elastic solve as a feasible point or as a proof, or else nil.
// A point that is feasible to the tolerance goes before a proof, and a proof before a point that is only acceptable.
func decideFeasibility(task *method.Task, reached *run.Outcome) (*run.Outcome, error) {
	point, tol := *reached, task.Options.Tol
	point.Reason = run.Stalled
	if err := judge(task, &point); err != nil {
		return nil, err
	}
	point.Reason, reached.Residuals = run.Converged, point.Residuals
	if feasible, err := task.Checker.IsFeasible(&point, tol); feasible || err != nil {
		return &point, err
	}
	if proof, err := task.Checker.ProveInfeasible(&point, tol, task.Limits); proof != nil || err != nil {
		return proof, err
	}
	if point.Residuals.Feasibility <= kkt.AcceptableFactor*tol {
		return &point, nil
	}
	return nil, nil
}

// rowUnits returns the divisors that bring each row's largest entry, beside x, to within ownUnits of 1.
func rowUnits(task *method.Task, x []float64) ([]float64, error) {
	pattern := task.Functions.JacobianPattern()
	units, entries := make([]float64, len(task.Problem.RowLower)), make([]float64, len(pattern.Rows))
	if err := task.Functions.Jacobian(task.Functions.Beside(x, 1), entries); err != nil {
		return nil, err
	}
	for k, entry := range entries {
		vec.Raise(&units[pattern.Rows[k]], math.Abs(entry))
	}
	for i, largest := range units {
		units[i] = 1
		if largest > 0 {
			units[i] = largest / vec.Clamp(largest, 1.0/ownUnits, ownUnits)
		}
	}
	return units, nil
}

func ignoringUndefined(err error) error {
	if run.ReasonFor(err) == run.Undefined {
		return nil
	}
	return err
}
