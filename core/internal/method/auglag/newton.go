package auglag

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg/krylov"
	"nlpnet/core/internal/method/ptn"
)

// newtonUpdate finds the superlinear estimate of μ at the answer to a subproblem.
type newtonUpdate struct {
	objective  *augmented
	subproblem *ptn.Solver
	inner      []float64 // the multipliers of the subproblem's constraints

	reduced       *ptn.Reduced
	dual          *krylov.Directions // solves with J'H⁻¹J
	column, image []float64          // by arc
	released      []bool             // the nonbasic arcs that complete the Jacobian's rank
	// step is Newton's, scaled as the rows are, and next is the estimate.
	step, next []float64

	// taken says that the last update was superlinear, and violation is what it set out to remove.
	taken     bool
	violation float64
}

func newNewtonUpdate(objective *augmented, subproblem *ptn.Solver, inner []float64) *newtonUpdate {
	arcs, rows := len(objective.gradient), len(objective.multipliers)
	return &newtonUpdate{
		objective: objective, subproblem: subproblem, inner: inner, dual: krylov.NewDirections(rows), step: make([]float64, rows), next: make([]float64, rows),
		column: make([]float64, arcs), image: make([]float64, arcs), released: make([]bool, arcs),
	}
}

// errIndefinite says that the reduced Hessian is not positive definite.
var errIndefinite = errors.New("indefinite reduced Hessian")

// estimate sets next to (21), or (23) in two steps, and reports whether there is such an estimate.
func (n *newtonUpdate) estimate(twoStep, differenced bool) (bool, error) {
	lagrangian, rows := n.objective.lagrangian, n.objective.rows
	if differenced && !lagrangian.Differenced {
		lagrangian.Differenced = true
		defer func() { lagrangian.Differenced = false }()
	}
	base := rows.mu
	twoStep = twoStep && lagrangian.Shape() != ptn.Learned
	if twoStep {
		base = rows.penalty.Multiplier
	}
	found, err := n.findStep(!twoStep)
	switch {
	case errors.Is(err, errIndefinite) && twoStep:
		return n.estimate(false, differenced) // the penalty's curvature is the modification that section 2.4 asks for
	case errors.Is(err, errIndefinite):
		return false, nil
	}
	for i, step := range n.step {
		n.next[i] = 0
		if rows.penalty.Active(i) {
			n.next[i] = base[i] + step/rows.norms[i]
		}
	}
	return found, err
}

// findStep sets step = (J'H⁻¹J)⁻¹ (V - J'H⁻¹h), on a face where J has the rank for it.
// A direction without curvature is a combination of rows that vanishes on the face.
func (n *newtonUpdate) findStep(penalised bool) (found bool, err error) {
	const (
		mostReleased = 8
		tolerance    = 1e-5
		dependent    = 1e-10 // of a row's diagonal entry, were there no balances
	)
	clear(n.released)
	for range mostReleased + 1 {
		n.reduced, err = n.subproblem.Reduce(n.released, penalised)
		if n.reduced == nil {
			return false, err
		}
		if err := n.stateDualSystem(penalised); err != nil {
			return false, err
		}
		if err := n.dual.Solve(n.multiplyDual, n.step, tolerance, dependent); err != nil || n.dual.Flat == nil {
			return true, err
		}
		arc := n.findCompletion(n.dual.Flat)
		if arc < 0 {
			break
		}
		n.released[arc] = true
	}
	return false, nil
}

// stateDualSystem sets step to V - J'H⁻¹h, and estimates the diagonal of J'H⁻¹J.
func (n *newtonUpdate) stateDualSystem(penalised bool) error {
	a, rows := n.objective, n.objective.rows
	a.reduce(a.gradient, n.inner, n.column) // which changes nothing on the face, but spares cancelling
	for i, multiplier := range rows.penalty.Multiplier {
		rows.penalty.AddRow(i, multiplier, n.column)
	}
	if err := n.solveColumn(n.step); err != nil {
		return err
	}
	n.dual.Reset()
	for i, norm := range rows.norms {
		n.step[i] = rows.violation[i]/norm - n.step[i]
		entry := rows.penalty.Weighted(i, n.reduced.InvMetric)
		if penalised {
			entry /= 1 + rows.penalty.Rho[i]*entry
		}
		switch {
		case !rows.penalty.Active(i):
			n.dual.Diagonal[i] = math.Inf(1)
		case entry == 0:
			n.dual.Diagonal[i] = a.typical.flow / a.typical.slope
		default:
			n.dual.Diagonal[i] = entry / (norm * norm)
		}
	}
	return nil
}

// multiplyDual sets out = J'H⁻¹J v.
func (n *newtonUpdate) multiplyDual(v, out []float64) error {
	n.objective.rows.combine(v, n.column)
	return n.solveColumn(out)
}

// solveColumn sets out = J'H⁻¹Z' column.
func (n *newtonUpdate) solveColumn(out []float64) error {
	rows := n.objective.rows
	definite, err := n.reduced.Solve(n.column, n.image)
	if err != nil {
		return err
	} else if !definite {
		return errIndefinite
	}
	for i, norm := range rows.norms {
		out[i] = rows.penalty.Dot(i, n.image) / norm
	}
	return n.objective.task.Monitor.Poll()
}

// findCompletion returns the nonbasic arc that a change of μ along flat would first draw off its
// bound, or -1. Its reduced cost must be small: a change within μ's present size cancels it.
func (n *newtonUpdate) findCompletion(flat []float64) int {
	rows := n.objective.rows
	rows.combine(flat, n.column)
	arc, multiple := n.reduced.Completion(n.column)
	scaled := floats.MulTo(n.step, rows.penalty.Multiplier, rows.norms)
	if multiple*floats.Norm(flat, 2) > floats.Norm(scaled, 2) {
		return -1
	}
	return arc
}
