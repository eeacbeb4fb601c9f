package driver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/graph"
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
	// nearlyBalanced is the share of the supplies that an interior method leaves unsent by holding a few arcs back.
	nearlyBalanced = 1e-3
)

// leastViolation decides whether a problem is feasible. The reason of its judged outcome is Converged at a
// feasible point, LeastViolation with evidence, and otherwise Stalled.
func leastViolation(task *method.Task, failure *run.Outcome) (*run.Outcome, error) {
	if failure.Reason == run.LeastViolation && seemsToFailByRows(task, failure.X) {
		if found, err := leastRowViolation(task, failure.X); found != nil || err != nil {
			return found, err
		}
	}
	least := task.NewOutcome()
	if isLossless(task) {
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
	if reform.IsPureNetwork(task.Problem) {
		return least, nil
	}
	// A diverging run's point says nothing of where the rows can be met.
	from := failure.X
	if failure.Reason == run.Ray || failure.Residuals.Feasibility <= task.Options.Tol {
		from = task.NewOutcome().X
	}
	measures, err := measuresFor(task, from, least.X)
	if err != nil {
		return least, ignoringUndefined(err)
	}
	for _, measure := range measures {
		if found, err := minimiseViolation(task, measure, from); found != nil || err != nil {
			return found, err
		}
	}
	return least, nil
}

// seemsToFailByRows reports a lossless network with linear rows, and a flow that nearly balances its nodes.
func seemsToFailByRows(task *method.Task, x []float64) bool {
	p := task.Problem
	if !isLossless(task) || !hasSideRows(task) || p.Rows != nil {
		return false
	}
	imbalance := slices.Clone(p.Network.Supply)
	for e := range graph.Entries(p.Network) {
		imbalance[e.Node] -= e.Value * x[e.Arc]
	}
	return floats.Norm(imbalance, 1) < nearlyBalanced*floats.Norm(p.Network.Supply, 1)
}

// leastRowViolation spares the search for a cut, which can take several solves' time. An elastic problem
// that has a solution shows that there is none. Otherwise this returns nil.
func leastRowViolation(task *method.Task, x []float64) (*run.Outcome, error) {
	measures, err := measuresFor(task, x, x)
	if err != nil || measures[0].Price == 0 {
		return nil, ignoringUndefined(err)
	}
	reached, err := solveElastic(task, measures[0], nil)
	if err != nil || reached.Reason != run.Converged {
		return nil, err
	}
	return decideFeasibility(task, reached)
}

// minimiseViolation returns a feasible point or evidence that there is none, or else nil. Nonlinear rows are often
// stationary at a peak or an inflection, so a minimum stands only when solves from either side of it get no lower.
func minimiseViolation(task *method.Task, measure reform.Violation, from []float64) (*run.Outcome, error) {
	if task.Problem.Rows == nil {
		reached, err := solveElastic(task, measure, nil)
		if err != nil {
			return nil, err
		}
		return decideFeasibility(task, reached)
	}
	var minimum *run.Outcome
	lowest, side, confirmations := math.Inf(1), 1.0, 0
	for range mostMoves {
		reached, err := solveElastic(task, measure, task.Functions.Beside(from, side))
		if err != nil {
			return nil, err
		}
		if found, err := decideFeasibility(task, reached); found != nil || err != nil {
			return found, err
		}
		violations, err := rowViolations(task, reached.X)
		if err != nil {
			return nil, ignoringUndefined(err)
		}
		switch violation := measure.Of(violations); {
		case violation < (1-sameViolation)*lowest && !reached.Reason.OffersSolution():
			return nil, nil
		case violation < (1-sameViolation)*lowest:
			minimum, lowest, from, confirmations = reached, violation, reached.X, 0
		default:
			confirmations++
		}
		if confirmations == 2 && minimum != nil {
			return task.Checker.ConfirmLocalMinimum(minimum, task.Options.Tol, task.Limits)
		}
		side = -side
	}
	return nil, nil
}

// solveElastic returns the point that an elastic problem leads to, with that solve's reason.
func solveElastic(task *method.Task, measure reform.Violation, start []float64) (*run.Outcome, error) {
	reached, err := aside(task, reform.Elastic(task.Problem, measure, start), solveAuxiliary)
	return reached, interruption(reached, err)
}

// decideFeasibility returns the end of an elastic solve as a feasible point or as a proof, or else nil.
// A point that is feasible to the tolerance goes before a proof, and a proof before a point that is only acceptable.
func decideFeasibility(task *method.Task, reached *run.Outcome) (*run.Outcome, error) {
	point, tol := *reached, task.Options.Tol
	point.Reason = run.Stalled
	if err := judge(task, &point); err != nil {
		return nil, err
	}
	point.Reason = run.Converged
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

// measuresFor returns the measures of violation to try in turn, scaled at x. flow is a point that violates the rows.
// Squares share the violation among the rows in conflict. Magnitudes give multipliers of one size, however small it is.
func measuresFor(task *method.Task, x, flow []float64) ([]reform.Violation, error) {
	pattern := task.Functions.JacobianPattern()
	norms, entries := make([]float64, len(task.Problem.RowLower)), make([]float64, len(pattern.Rows))
	if err := task.Functions.Jacobian(task.Functions.Beside(x, 1), entries); err != nil {
		return nil, err
	}
	for k, entry := range entries {
		vec.Raise(&norms[pattern.Rows[k]], math.Abs(entry))
	}
	magnitudes := reform.Violation{Units: make([]float64, len(norms))}
	for i, norm := range norms {
		magnitudes.Units[i] = 1
		if norm > 0 {
			magnitudes.Units[i] = norm / vec.Clamp(norm, 1.0/ownUnits, ownUnits)
		}
		vec.Raise(&magnitudes.Price, norm/magnitudes.Units[i])
	}
	if !isLossless(task) {
		return []reform.Violation{magnitudes, {Squared: true, Units: magnitudes.Units}}, nil
	}
	violations, err := rowViolations(task, x)
	if err == nil && vec.Largest(violations) == 0 {
		violations, err = rowViolations(task, flow)
	}
	squares := reform.Violation{Squared: true}
	for i, violation := range violations {
		vec.Raise(&squares.Price, violation*norms[i])
	}
	return []reform.Violation{squares, magnitudes}, err
}

func isLossless(task *method.Task) bool { return task.Problem.Network != nil && !hasGains(task) }

func rowViolations(task *method.Task, x []float64) ([]float64, error) {
	p, violations := task.Problem, make([]float64, len(task.Problem.RowLower))
	err := task.Functions.Rows(x, violations)
	for i, value := range violations {
		violations[i] = max(0, p.RowLower[i]-value, value-p.RowUpper[i])
	}
	return violations, err
}

func ignoringUndefined(err error) error {
	if run.ReasonFor(err) == run.Undefined {
		return nil
	}
	return err
}
