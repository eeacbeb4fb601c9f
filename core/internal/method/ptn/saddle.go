package ptn

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// escapeSaddle looks for a way down from a stationary point, takes it, and reports whether there
// was one. It tries the face of the free arcs, and then that face with the arcs that rest on a
// bound at no cost. The second is a search of a cone, which can miss: no method is sure there.
func (s *Solver) escapeSaddle() (bool, error) {
	m := &s.model
	if s.FirstOrder || s.objective.Convex() || len(s.x) == 0 {
		return false, nil
	}
	s.trustForces()
	if err := s.refresh(); err != nil {
		return false, err
	}
	if s.objective.Shape() == Separable && floats.Min(m.curvature) >= 0 {
		return false, nil
	}
	if escaped, err := s.descendCurvature(nil); escaped || err != nil {
		return escaped, err
	}
	resting := make([]bool, len(s.x))
	for j, flow := range s.x {
		resting[j] = (flow == m.low[j]) != (flow == m.high[j]) &&
			math.Abs(m.reduced[j]) <= 10*s.progress.tol*max(m.price, math.Abs(s.gradient[j]))
	}
	if !slices.Contains(resting, true) {
		return false, nil
	}
	return s.descendCurvature(resting)
}

// descendCurvature runs conjugate gradients from a random right-hand side, which cannot converge
// without meeting any negative curvature on the face, and follows what it meets either way.
func (s *Solver) descendCurvature(also []bool) (bool, error) {
	const mostSteps = 200
	c, m := &s.face, &s.model
	if err := s.prepareFace(also, true); err != nil {
		return false, err
	}
	for j, entry := range m.metric {
		c.residual[j] = noise(j) * math.Sqrt(entry)
	}
	if err := s.beginSolve(); err != nil {
		return false, err
	}
	undamped := func(v, out []float64) error {
		err := s.multiplyWith(m.curvature, v, out)
		s.penalty.addProduct(v, out)
		return err
	}
	negative, err := s.conjugateGradients(newtonSystem{undamped, 1e-6, min(mostSteps, s.mostCGSteps()), false})
	size := vec.Largest(c.conjugate)
	if err != nil || !negative || !(size > 0) {
		return false, err
	}
	floats.ScaleTo(c.step, 1/size, c.conjugate)
	for length := m.length; length > 1e-4*m.length; length /= 8 {
		for _, signed := range [...]float64{length, -length} {
			if escaped, err := s.leap(signed); escaped || err != nil {
				return escaped, err
			}
		}
	}
	return false, s.returnTo(nil)
}

// leap moves to the feasible flow nearest to x + length times the face's step, if that is clearly lower.
func (s *Solver) leap(length float64) (bool, error) {
	c, l := &s.face, &s.search
	floats.ScaleTo(c.scaled, length, c.step)
	if found, err := s.nearest(l.trial, 1, c.scaled, c.low, c.high); !found {
		return false, err
	}
	floats.SubTo(l.direction, l.trial, s.x)
	w := s.conditions()
	value, err := s.objective.Evaluate(l.trial, l.gradient)
	if errors.Is(err, model.ErrUndefined) {
		return false, nil
	}
	// The slope that the tolerance leaves must not pass for curvature.
	if err != nil || !(value < s.value-w.valueNoise-2*math.Abs(w.origin.slope)) {
		return false, err
	}
	s.accept(sample{length: 1, value: value})
	return true, nil
}
