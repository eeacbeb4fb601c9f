package ptn

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
)

// Refresh evaluates the objective at the current point, and returns a typical flow and a typical slope there.
func (s *Solver) Refresh() (flow, slope float64, err error) {
	s.followCallersMoves()
	if err := s.evaluate(); err != nil {
		return 0, 0, err
	}
	err = s.model.update(s.point)
	return s.model.typical.flow, s.model.typical.slope, err
}

// Reduced is the reduced Hessian Z'HZ at the solver's point. It lasts until the solver next moves.
type Reduced struct {
	// InvMetric is D⁻¹ on the face, and zero off it.
	InvMetric []float64

	solver   *Solver
	multiply func(v, out []float64) error
	long     []float64
}

// padded gives a vector of the task's variables zeros for the logicals.
func (r *Reduced) padded(v []float64) []float64 {
	if len(v) == len(r.InvMetric) {
		return v
	}
	if r.long == nil {
		r.long = make([]float64, len(r.InvMetric))
	}
	copy(r.long, v)
	return r.long
}

// Reduce returns the reduced Hessian on the face of the free arcs and those marked in also,
// with or without the penalties' curvature. A learned Hessian always has that, and gives
// nil on a face too large for its factor.
func (s *Solver) Reduce(also []bool, penalised bool) (*Reduced, error) {
	const slightWeight = 1e-8 // enough to make a face of linear arcs invertible
	m, weight := s.model, s.model.proximal.weight
	m.proximal.weight, m.secants.off = min(weight, slightWeight), true
	m.invalidate()
	err := s.prepareFace(also, penalised)
	m.proximal.weight, m.secants.off = weight, false
	m.invalidate()
	if err != nil {
		return nil, err
	}
	if s.bfgs != nil {
		s.bfgs.adopt(s.face, m.hessian.metric)
		if !s.bfgs.active {
			return nil, nil
		}
	}
	if penalised {
		return &Reduced{InvMetric: s.face.invMetric, solver: s, multiply: s.multiply}, nil
	}
	return &Reduced{InvMetric: s.face.invMetric, solver: s, multiply: s.multiplyUnpenalised}, nil
}

// Solve sets out = Z (Z'HZ)⁻¹ Z' v. It reports false if Z'HZ is not positive definite.
func (r *Reduced) Solve(v, out []float64) (bool, error) {
	const accuracy = 1e-7 // about what differenced products allow
	s := r.solver
	if s.bfgs != nil {
		s.bfgs.solve(v, out)
		return true, s.problem.monitor.Poll()
	}
	if err := s.cg.begin(s.face, r.padded(v)); err != nil || (s.model.hessian.isMetric && s.projection != nil) {
		copy(out, s.cg.preconditioned)
		return true, err
	}
	negative, err := s.solveOnFace(newtonSystem{multiply: r.multiply, accuracy: accuracy, steps: mostCGSteps(len(v))})
	floats.ScaleTo(out, -1, s.cg.step[:len(out)])
	return !negative, err
}

// Completion returns an arc at a bound whose release would give Z'v a new entry, or -1. Of those
// it takes the one whose reduced cost the least positive multiple of v would cancel, and that multiple.
func (r *Reduced) Completion(v []float64) (arc int, multiple float64) {
	const significant = 1e-4
	s, v := r.solver, r.padded(v)
	bounds, potentials := s.problem.bounds, s.face.shift
	s.basis.price(v, potentials)
	arc, multiple = -1, math.Inf(1)
	least := significant * vec.Largest(v)
	for j, flow := range s.Outcome.X {
		entry := v[j] - s.basis.tension(j, potentials)
		if math.Abs(entry) > least && bounds.isEligible(j, flow, entry) && !s.face.isFree(j) && s.basis.closesCycle(j) {
			if ratio := math.Abs(s.model.reduced[j] / entry); ratio < multiple {
				arc, multiple = j, ratio
			}
		}
	}
	return arc, multiple
}
