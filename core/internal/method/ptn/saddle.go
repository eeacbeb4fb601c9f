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
// was one. It tries the face of the free arcs, and then that face with the weakly active
// arcs. The second is a search of a cone, which can miss: no method is sure there.
func (s *Solver) escapeSaddle() (bool, error) {
	m, at, objective := s.model, s.point, s.problem.objective
	if s.FirstOrder || objective.Convex() || len(at.x) == 0 {
		return false, nil
	}
	s.dropPredictedMultipliers()
	if err := m.update(at); err != nil {
		return false, err
	}
	if objective.Shape() == Separable && floats.Min(m.hessian.curvature) >= 0 {
		return false, nil
	}
	if escaped, err := s.descendCurvature(nil); escaped || err != nil {
		return escaped, err
	}
	weak := make([]bool, len(at.x))
	for j, flow := range at.x {
		weak[j] = (flow == m.box.low[j]) != (flow == m.box.high[j]) &&
			math.Abs(m.reduced[j]) <= 10*s.termination.tol*max(m.typical.slope, math.Abs(at.gradient[j]))
	}
	if !slices.Contains(weak, true) {
		return false, nil
	}
	return s.descendCurvature(weak)
}

// descendCurvature runs conjugate gradients from a random right-hand side, which cannot converge
// without meeting any negative curvature on the face, and follows what it meets either way.
func (s *Solver) descendCurvature(also []bool) (bool, error) {
	const mostSteps = 200
	cg, m := &s.cg, s.model
	if err := s.prepareFace(also, true); err != nil {
		return false, err
	}
	random := s.search.trial.x
	for j, entry := range m.hessian.metric {
		random[j] = noise(j) * math.Sqrt(entry)
	}
	if err := cg.begin(s.face, random); err != nil {
		return false, err
	}
	undamped := func(v, out []float64) error {
		err := m.hessian.multiplyWith(s.problem.objective, s.point.x, m.hessian.curvature, v, out)
		s.problem.penalty.addProduct(v, out)
		return err
	}
	negative, err := s.solveOnFace(newtonSystem{multiply: undamped, accuracy: 1e-6, steps: min(mostSteps, mostCGSteps(len(random)))})
	size := vec.Largest(cg.conjugate)
	if err != nil || !negative || !(size > 0) {
		return false, err
	}
	floats.ScaleTo(cg.step, 1/size, cg.conjugate)
	for length := m.typical.flow; length > 1e-4*m.typical.flow; length /= 8 {
		for _, signed := range [...]float64{length, -length} {
			if escaped, err := s.tryCurvatureStep(signed); escaped || err != nil {
				return escaped, err
			}
		}
	}
	return false, s.point.reevaluate(s.problem.objective, nil)
}

// tryCurvatureStep moves to the feasible flow nearest to x + length times the face's step, if that is clearly lower.
func (s *Solver) tryCurvatureStep(length float64) (bool, error) {
	cg, trial := &s.cg, &s.search.trial
	floats.ScaleTo(cg.image, length, cg.step)
	if found, err := s.nearestFeasible(trial.x, 1, cg.image, s.face.box); !found {
		return false, err
	}
	floats.SubTo(s.search.direction, trial.x, s.point.x)
	w := newWolfe(s.problem.net, s.point, s.search.direction)
	err := trial.evaluate(s.problem.objective)
	if errors.Is(err, model.ErrUndefined) {
		return false, nil
	}
	// The slope that the tolerance leaves must not pass for curvature.
	if err != nil || !(trial.value < s.point.value-w.valueNoise-2*math.Abs(w.origin.slope)) {
		return false, err
	}
	s.acceptTrial(sample{length: 1, value: trial.value})
	return true, nil
}
