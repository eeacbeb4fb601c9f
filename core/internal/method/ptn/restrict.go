package ptn

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// restrict takes a truncated Newton step on the face, unless the reduced gradient there
// already meets the forcing tolerance. It reports whether another should follow.
func (s *Solver) restrict(forcing float64, first bool) (bool, error) {
	c, m := &s.face, &s.model
	s.trustForces()
	if err := s.prepareFace(nil, true); err != nil {
		return false, err
	}
	copy(c.residual, m.reduced)
	if err := s.beginSolve(); err != nil {
		return false, err
	}
	if left := s.faceResidual(c.residual); left <= 0.1*s.progress.tol || (!first && left <= forcing) {
		return false, nil
	}
	if !s.quasiNewtonDirection() {
		if err := s.truncatedNewtonDirection(); err != nil {
			return false, err
		}
	}
	floats.Add(s.potentials, c.multipliers)
	s.reduce(s.gradient, s.potentials, m.reduced)
	kept, err := s.bend(c.step, c.low, c.high)
	if err != nil {
		return false, err
	}
	if err := s.lineSearch(); err != nil {
		return false, err
	}
	// Where the bounds have cut most of a step away, a projection finds the next face sooner.
	const most, ordinaryEffort = 0.2, 10
	cut := kept < most && s.projection != nil
	m.adaptDamping(cut || s.search.fellShort(s.step), ordinaryEffort)
	return !cut && s.step > 0 && s.progress.slow < 2, s.review()
}

// truncatedNewtonDirection solves the reduced Newton system roughly. It follows negative
// curvature for a typical length at least; the line search goes farther if that pays.
func (s *Solver) truncatedNewtonDirection() error {
	c := &s.face
	negative, err := s.conjugateGradients(newtonSystem{s.multiply, s.accuracy(), s.mostCGSteps(), true})
	if size := vec.Largest(c.conjugate); negative && size > 0 {
		floats.AddScaled(c.step, max(s.model.length, vec.Largest(c.step))/size, c.conjugate)
	}
	return err
}

// bend turns a direction with A p = 0 into a feasible target. Where x + p is out of bounds, it
// tries the feasible flows nearest to shorter and shorter steps, which bring many arcs to their
// bounds at once, and takes the first that the model prefers to stopping at the first bound.
// It returns the part of p that it kept.
func (s *Solver) bend(p, low, high []float64) (float64, error) {
	const tries, shorten = 5, 0.3
	y, longest := s.search.target, min(1, longestStep(s.x, p, low, high))
	straight := longest
	if s.projection != nil {
		straight = min(longest, s.penalty.longestStep(p))
	}
	if straight < 1 {
		advance(y, s.x, straight, p, low, high)
		plain, err := s.predict(y)
		for try, length := 0, 1.0; err == nil && try < tries && length > straight; try, length = try+1, length*shorten {
			var found bool
			if found, err = s.nearest(y, length, p, low, high); found {
				var change float64
				if change, err = s.predict(y); err == nil && change < plain && floats.Dot(s.search.direction, s.model.reduced) < 0 {
					return length, nil
				}
			}
		}
		if err != nil {
			return 0, err
		}
	}
	advance(y, s.x, longest, p, low, high)
	s.tidy(y)
	return longest, nil
}

// tidy removes the rounding that a step has added to the balances of y.
func (s *Solver) tidy(y []float64) {
	s.tally(y)
	for j, entry := range s.model.metric {
		s.key[j] = 1 / entry
	}
	s.settle(y, s.model.low, s.model.high, s.key)
	s.balance(y, s.model.low, s.model.high)
}

// predict returns the model's change from x to y, and leaves y - x in the search's direction.
func (s *Solver) predict(y []float64) (float64, error) {
	step, image := s.search.direction, s.search.gradient
	floats.SubTo(step, y, s.x)
	change := floats.Dot(step, s.model.reduced) + s.penalty.excess(step)
	if s.bfgs != nil && s.bfgs.active {
		return change + 0.5*(s.bfgs.curvature(step)-s.penalty.curvature(step)), nil
	}
	err := s.multiplyBare(step, image)
	return change + 0.5*floats.Dot(step, image), err
}

// nearest writes a feasible flow near x + length p: by projection, or in the tree form by
// letting the simplex repair the clipped step.
func (s *Solver) nearest(y []float64, length float64, p, low, high []float64) (bool, error) {
	if project := s.projection; project != nil {
		floats.AddScaledTo(project.arcs.target, s.x, length, p)
		for j, entry := range s.model.metric {
			project.arcs.compliance[j] = 1 / entry
		}
		project.arcs.low, project.arcs.high = low, high
		for i, unit := range project.unit {
			change := unit * length * s.penalty.Dot(i, p)
			if s.aimSlide(i, change); s.penalty.Active(i) {
				project.slides.low[i], project.slides.high[i] = change, change
			}
		}
		return project.solve(y, s.face.shift, roughest)
	}
	advance(y, s.x, length, p, low, high)
	out, err := simplex.Flow(&simplex.Input{
		Tail: s.tail, Head: s.head, Supply: s.supply, Lower: low, Upper: high, Start: y, Tol: math.Sqrt(epsilon),
	}, s.task.Limits)
	if err != nil || out.Reason != run.Converged {
		return false, err
	}
	copy(y, out.X)
	s.tidy(y)
	return s.tally(y) <= s.rounding(), nil
}
