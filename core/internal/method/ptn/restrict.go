package ptn

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
)

// restrict takes a truncated Newton step on the face, unless the reduced gradient there
// already meets the forcing tolerance, or for the first step the final one. It reports whether another should follow.
func (s *Solver) restrict(forcing float64, first bool) (bool, error) {
	m, at := s.model, s.point
	s.dropPredictedMultipliers()
	if err := s.prepareFace(nil, true); err != nil {
		return false, err
	}
	if err := s.cg.begin(s.face, m.reduced); err != nil {
		return false, err
	}
	slope, enough := m.typical.slope, max(forcing, 0.1*s.termination.tol)
	if first {
		slope, enough = m.typical.price, 0.1*s.termination.tol
	}
	if s.face.stationarity(s.cg.residual, at.gradient, slope) <= enough {
		return false, nil
	}
	if err := s.findNewtonDirection(); err != nil {
		return false, err
	}
	floats.Add(at.potentials, s.face.potentials)
	at.reducedCosts(s.basis, m.reduced)
	kept, err := s.projectStep(s.cg.step, s.face.box)
	if err != nil {
		return false, err
	}
	if err := s.takeStep(); err != nil {
		return false, err
	}
	// Where the bounds have cut most of a step away, a projection or a linear program finds the next face sooner.
	const leastKept, ordinarySweeps = 0.2, 10
	cut := kept < leastKept && s.projection != nil
	m.scaleProximal(proximalFactor(cut || s.search.fellShort(at.step), ordinarySweeps))
	s.linear.wanted = kept < leastKept && s.tree == nil && s.projection == nil
	more := !cut && !s.linear.wanted && at.step > 0 && s.termination.slow.Idle() < 2
	return more, s.finishIteration()
}

// prepareFace opens the face of the free arcs and those marked in also, and readies its preconditioner.
func (s *Solver) prepareFace(also []bool, penalised bool) error {
	if err := s.model.update(s.point); err != nil {
		return err
	}
	if err := s.face.open(s.point.x, s.model, also); err != nil {
		return err
	}
	return s.face.factor(s.point.x, s.model, penalised)
}

// solveOnFace runs the conjugate gradients that have been begun, and counts their steps.
func (s *Solver) solveOnFace(system newtonSystem) (negative bool, err error) {
	steps, negative, err := s.cg.solve(s.face, system)
	s.Outcome.MinorIterations += steps
	return negative, err
}

// findNewtonDirection solves the reduced Newton system by the BFGS factor if there is one, and otherwise roughly.
// It follows negative curvature for a typical flow at least; the line search goes farther if that pays.
func (s *Solver) findNewtonDirection() error {
	cg := &s.cg
	if s.bfgs != nil {
		s.bfgs.adopt(s.face, s.model.hessian.metric)
		if s.bfgs.active {
			s.bfgs.solve(cg.residual, cg.step)
			floats.Scale(-1, cg.step)
			return nil
		}
	}
	negative, err := s.solveOnFace(newtonSystem{multiply: s.multiply, accuracy: s.accuracy(), steps: mostCGSteps(len(cg.step)), from: s.point.x})
	if size := vec.Largest(cg.conjugate); negative && size > 0 {
		floats.AddScaled(cg.step, max(s.model.typical.flow, vec.Largest(cg.step))/size, cg.conjugate)
	}
	return err
}

// projectStep turns a direction with A p = 0 into the search's feasible target. Where x + p is out of the box, it
// tries the feasible flows nearest to shorter and shorter steps, which bring many arcs to their
// bounds at once, and takes the first that the model prefers to stopping at the first bound.
// It returns the part of p that it kept.
func (s *Solver) projectStep(p []float64, within box) (float64, error) {
	const tries, shorten = 5, 0.3
	x, y := s.point.x, s.search.target
	longest := min(1, longestStep(x, p, within.low, within.high))
	straight := longest
	if s.projection != nil {
		straight = min(longest, s.problem.penalty.longestStep(p))
	}
	if straight < 1 {
		advance(y, x, straight, p, within.low, within.high)
		plain, _, err := s.predictChange(y)
		for try, length := 0, 1.0; err == nil && try < tries && length > straight; try, length = try+1, length*shorten {
			var found bool
			if found, err = s.nearestFeasible(y, length, p, within); found {
				var change, slope float64
				if change, slope, err = s.predictChange(y); err == nil && change < plain && slope < 0 {
					return length, nil
				}
			}
		}
		if err != nil {
			return 0, err
		}
	}
	advance(y, x, longest, p, within.low, within.high)
	s.rebalance(y)
	return longest, nil
}

func (s *Solver) rebalance(y []float64) {
	s.basis.rebalance(y, s.model.box, s.model.hessian.metric)
}

// predictChange returns the model's change from x to y, and its first-order part.
func (s *Solver) predictChange(y []float64) (change, slope float64, err error) {
	step, rows := floats.SubTo(s.search.direction, y, s.point.x), s.problem.penalty
	slope = floats.Dot(step, s.model.reduced)
	change = slope + rows.excess(step)
	if s.bfgs != nil && s.bfgs.active {
		return change + 0.5*(s.bfgs.curvature(step)-rows.curvature(step)), slope, nil
	}
	curvature, err := s.curvatureAlong(step, s.multiplyUnpenalised)
	return change + 0.5*curvature, slope, err
}

// nearestFeasible writes a feasible flow near x + length p: by projection, or in the paper's form by
// letting the simplex repair the clipped step.
func (s *Solver) nearestFeasible(y []float64, length float64, p []float64, within box) (bool, error) {
	if s.projection != nil {
		s.projection.aimAlong(s.model, length, p, within)
		return s.projection.solve(y, nil, roughest)
	}
	advance(y, s.point.x, length, p, within.low, within.high)
	if found, err := s.basis.solveWithin(within, nil, y, math.Sqrt(epsilon)); !found {
		return false, err
	}
	s.rebalance(y)
	return s.basis.measure(y).holdTo(1), nil
}
