package ptn

import "math"

// Scale returns a typical flow and a typical slope at the current point.
func (s *Solver) Scale() (length, price float64, err error) {
	if err := s.evaluate(); err != nil {
		return 0, 0, err
	}
	err = s.refresh()
	return s.model.length, s.model.price, err
}

// OpenReduced readies SolveReduced for the objective as it now is, on the face of the free arcs
// and those marked in also, which may be nil. It reports false if the Hessian is learned and has
// no factor on that face.
func (s *Solver) OpenReduced(also []bool) (bool, error) {
	const slightDamping = 1e-8 // enough to make a face of linear arcs invertible
	damping := s.model.damping
	s.model.damping, s.model.current, s.model.tangent = min(damping, slightDamping), false, true
	err := s.prepareFace(also)
	s.model.damping, s.model.current, s.model.tangent = damping, false, false
	return err == nil && (s.bfgs == nil || s.adoptFace()), err
}

// SolveReduced sets out = Z (Z'HZ)⁻¹ Z' v. It reports false if Z'HZ is not positive definite.
func (s *Solver) SolveReduced(v, out []float64) (bool, error) {
	const accuracy = 1e-6
	c := &s.face
	if s.bfgs != nil {
		s.bfgs.solve(v, out)
		return true, nil
	}
	copy(c.residual, v)
	if err := s.beginSolve(); err != nil || (s.model.exact && s.projection != nil) {
		copy(out, c.scaled)
		return true, err
	}
	negative, err := s.conjugateGradients(newtonSystem{s.multiply, accuracy, s.mostCGSteps(), false})
	for j, move := range c.step {
		out[j] = -move
	}
	return !negative, err
}

// Completion returns an arc at a bound whose release would give Z'v a new entry, or -1. Of those
// it takes the one whose reduced cost the least multiple of v would cancel, and that multiple.
func (s *Solver) Completion(v []float64) (arc int, multiple float64) {
	const significant = 1e-6
	c := &s.face
	s.price(v, c.shift)
	s.reduce(v, c.shift, c.image)
	arc, multiple = -1, math.Inf(1)
	least := significant * largest(v)
	for j, entry := range c.image {
		if c.compliance[j] == 0 && s.lower[j] < s.upper[j] && math.Abs(entry) > least && s.basis.Tree(s.tail[j]) == s.basis.Tree(s.head[j]) {
			if ratio := math.Abs(s.model.reduced[j] / entry); ratio < multiple {
				arc, multiple = j, ratio
			}
		}
	}
	return arc, multiple
}
