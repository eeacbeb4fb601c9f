package ptn

import (
	"math"

	"nlpnet/core/internal/vec"

	"gonum.org/v1/gonum/floats"
)

// Scale returns a typical flow and a typical slope at the current point.
func (s *Solver) Scale() (length, price float64, err error) {
	if err := s.evaluate(); err != nil {
		return 0, 0, err
	}
	err = s.refresh()
	return s.model.length, s.model.price, err
}

// Reduced is the reduced Hessian Z'HZ at the solver's point. It lasts until the solver next moves.
type Reduced struct {
	// Compliance is D⁻¹ on the face, and zero off it.
	Compliance []float64

	solver   *Solver
	multiply func(v, out []float64) error
}

// Reduce returns the reduced Hessian on the face of the free arcs and those marked in also,
// with or without the penalties' curvature. A learned Hessian always has that, and gives
// nil on a face too large for its factor.
func (s *Solver) Reduce(also []bool, penalised bool) (*Reduced, error) {
	const slightDamping = 1e-8 // enough to make a face of linear arcs invertible
	damping := s.model.damping
	s.model.damping, s.model.current, s.model.tangent = min(damping, slightDamping), false, true
	err := s.prepareFace(also, penalised)
	s.model.damping, s.model.current, s.model.tangent = damping, false, false
	if err != nil || (s.bfgs != nil && !s.adoptFace()) {
		return nil, err
	}
	if penalised {
		return &Reduced{s.face.compliance, s, s.multiply}, nil
	}
	return &Reduced{s.face.compliance, s, s.multiplyBare}, nil
}

// Solve sets out = Z (Z'HZ)⁻¹ Z' v. It reports false if Z'HZ is not positive definite.
func (r *Reduced) Solve(v, out []float64) (bool, error) {
	const accuracy = 1e-7 // about what differenced products allow
	s, c := r.solver, &r.solver.face
	if s.bfgs != nil {
		s.bfgs.solve(v, out)
		return true, s.monitor.Poll()
	}
	copy(c.residual, v)
	if err := s.beginSolve(); err != nil || (s.model.exact && s.projection != nil) {
		copy(out, c.scaled)
		return true, err
	}
	negative, err := s.conjugateGradients(newtonSystem{r.multiply, accuracy, s.mostCGSteps(), false})
	floats.ScaleTo(out, -1, c.step)
	return !negative, err
}

// Completion returns an arc at a bound whose release would give Z'v a new entry, or -1. Of those
// it takes the one whose reduced cost the least positive multiple of v would cancel, and that multiple.
func (r *Reduced) Completion(v []float64) (arc int, multiple float64) {
	const significant = 1e-4
	s, c := r.solver, &r.solver.face
	s.price(v, c.shift)
	s.reduce(v, c.shift, c.image)
	arc, multiple = -1, math.Inf(1)
	least := significant * vec.Largest(v)
	for j, entry := range c.image {
		drawn := (entry < -least && s.x[j] < s.upper[j]) || (entry > least && s.x[j] > s.lower[j])
		if c.compliance[j] == 0 && drawn && s.basis.Tree(s.tail[j]) == s.basis.Tree(s.head[j]) {
			if ratio := math.Abs(s.model.reduced[j] / entry); ratio < multiple {
				arc, multiple = j, ratio
			}
		}
	}
	return arc, multiple
}
