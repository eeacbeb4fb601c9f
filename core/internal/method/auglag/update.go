package auglag

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg/krylov"
	"nlpnet/core/internal/method/ptn"
)

// newtonUpdate is the workspace of the superlinear update. Its vectors by row are scaled as the rows are.
type newtonUpdate struct {
	reduced       *ptn.Reduced
	dual          *krylov.Directions // solves with J'H⁻¹J
	column, image []float64          // by arc
	released      []bool             // the nonbasic arcs that complete the Jacobian's rank
	next          []float64
	// taken says that the last update was superlinear, and violation is what it set out to remove.
	taken     bool
	violation float64
}

func newNewtonUpdate(arcs, rows int) newtonUpdate {
	return newtonUpdate{
		dual: krylov.NewDirections(rows), next: make([]float64, rows),
		column: make([]float64, arcs), image: make([]float64, arcs), released: make([]bool, arcs),
	}
}

// The activation rule's τx and τμ, and the validation rule's τnw1 (section 2.3).
const activeTolerance, activeChange, validChange = 1e-4, 0.1, 1.0

// updateMultipliers is Algorithm 1: the first-order estimate, unless Newton's is allowed, exists and agrees with it.
func (s *solver) updateMultipliers() error {
	next := s.lagrangian.rows.Force
	s.newton.taken = s.activate()
	if s.newton.taken {
		found, err := s.superlinear(s.policy.twoStep)
		if err != nil {
			return err
		}
		if s.newton.taken = found && s.validate(); s.newton.taken {
			next = s.newton.next
		}
	}
	s.schedule.setMultipliers(s.lagrangian, next)
	return nil
}

// activate is the activation rule. It also rests the superlinear update after one that did not help.
func (s *solver) activate() bool {
	n, plan, violation := &s.newton, &s.schedule, s.outcome.Residuals.Feasibility
	failed := n.taken && violation > 0.9*n.violation
	n.violation = violation
	near := plan.tolerance <= max(activeTolerance, plan.tol) && plan.change <= activeChange
	return s.policy.superlinear && (near || s.policy.eager) && !failed
}

// validate compares Newton's estimate with the first-order one. A multiplier that is small beside
// the others is judged by their size, and becomes zero if it has changed sides.
func (s *solver) validate() bool {
	rows, next, norms := &s.lagrangian.rows, s.newton.next, s.lagrangian.norms
	total, active := 0.0, 0.0
	for i, first := range rows.Force {
		if rows.Active(i) {
			total, active = total+math.Abs(first)*norms[i], active+1
		}
	}
	for i, first := range rows.Force {
		if !(math.Abs(next[i]-first) <= validChange*max(math.Abs(first), total/(active*norms[i]))) {
			return false
		}
		if rows.Below[i] < rows.Above[i] && next[i]*first < 0 {
			next[i] = 0
		}
	}
	return true
}

// errIndefinite says that the reduced Hessian is not positive definite.
var errIndefinite = errors.New("indefinite reduced Hessian")

// superlinear finds the estimate (21), or (23) in two steps, and reports whether there is one.
func (s *solver) superlinear(twoStep bool) (bool, error) {
	l := s.lagrangian
	if s.policy.hessian == byDifferences && !l.Differenced {
		l.Differenced = true
		defer func() { l.Differenced = false }()
	}
	base := l.mu
	if twoStep = twoStep && l.Shape() != ptn.Learned; twoStep {
		base = l.rows.Force
	}
	found, err := s.newtonStep(!twoStep)
	switch {
	case errors.Is(err, errIndefinite) && twoStep:
		return s.superlinear(false) // the penalty's curvature is the modification that section 2.4 asks for
	case errors.Is(err, errIndefinite):
		return false, nil
	}
	for i, step := range s.newton.next {
		if s.newton.next[i] = 0; l.rows.Active(i) {
			s.newton.next[i] = base[i] + step/s.lagrangian.norms[i]
		}
	}
	return found, err
}

// newtonStep sets next = (J'H⁻¹J)⁻¹ (V - J'H⁻¹h), on a face where J has the rank for it.
// A direction without curvature is a combination of rows that vanishes on the face.
func (s *solver) newtonStep(penalised bool) (found bool, err error) {
	const (
		mostReleased = 8
		tolerance    = 1e-5
		dependent    = 1e-10 // of a row's response on the free arcs, were there no balances
	)
	n := &s.newton
	clear(n.released)
	for range mostReleased + 1 {
		if n.reduced, err = s.network.Reduce(n.released, penalised); n.reduced == nil {
			return false, err
		}
		if err := s.stateDualSystem(penalised); err != nil {
			return false, err
		}
		if err := n.dual.Solve(s.multiplyDual, n.next, tolerance, dependent); err != nil || n.dual.Flat == nil {
			return true, err
		}
		if !s.completeRank(n.dual.Flat) {
			break
		}
	}
	return false, nil
}

// stateDualSystem sets next to V - J'H⁻¹h, and estimates the diagonal of J'H⁻¹J.
func (s *solver) stateDualSystem(penalised bool) error {
	l, n, network, potentials := s.lagrangian, &s.newton, s.task.Problem.Network, s.outcome.Potentials
	for j, slope := range l.gradient { // taking the tension away changes nothing on the face, but spares cancelling
		n.column[j] = slope - (potentials[network.Tail[j]] - potentials[network.Head[j]])
	}
	for i, force := range l.rows.Force {
		l.rows.AddRow(i, force, n.column)
	}
	if err := s.respond(n.next); err != nil {
		return err
	}
	n.dual.Reset()
	for i, norm := range s.lagrangian.norms {
		n.next[i] = l.violation[i]/norm - n.next[i]
		response := l.rows.Weighted(i, n.reduced.Compliance)
		if penalised {
			response /= 1 + l.rows.Rho[i]*response
		}
		if n.dual.Diagonal[i] = response / (norm * norm); !l.rows.Active(i) {
			n.dual.Diagonal[i] = math.Inf(1)
		} else if response == 0 {
			n.dual.Diagonal[i] = s.schedule.length / s.schedule.price
		}
	}
	return nil
}

// multiplyDual sets out = J'H⁻¹J v.
func (s *solver) multiplyDual(v, out []float64) error {
	s.combineRows(v)
	return s.respond(out)
}

// combineRows sets column to a combination of the scaled rows' gradients.
func (s *solver) combineRows(v []float64) {
	clear(s.newton.column)
	for i, weight := range v {
		s.lagrangian.rows.AddRow(i, weight/s.lagrangian.norms[i], s.newton.column)
	}
}

// respond sets out = J'H⁻¹Z' column.
func (s *solver) respond(out []float64) error {
	n := &s.newton
	definite, err := n.reduced.Solve(n.column, n.image)
	if err != nil {
		return err
	} else if !definite {
		return errIndefinite
	}
	for i, norm := range s.lagrangian.norms {
		out[i] = s.lagrangian.rows.Dot(i, n.image) / norm
	}
	return s.task.Monitor.Poll()
}

// completeRank releases the nonbasic arc that a change of μ along flat would first draw off its
// bound. It reports whether there is one whose reduced cost is small: a change within μ's present size cancels it.
func (s *solver) completeRank(flat []float64) bool {
	n := &s.newton
	s.combineRows(flat)
	arc, multiple := n.reduced.Completion(n.column)
	floats.MulTo(n.next, s.lagrangian.rows.Force, s.lagrangian.norms)
	if arc < 0 || multiple*floats.Norm(flat, 2) > floats.Norm(n.next, 2) {
		return false
	}
	n.released[arc] = true
	return true
}
