package ptn

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Start finds a feasible point, near the warm start or the caller's start if there is one.
// Where the network is infeasible, or linear and unbounded, it sets Outcome.Reason.
func (s *Solver) Start() error {
	err := s.start()
	s.publish()
	if errors.Is(err, errEnded) {
		return nil
	}
	return err
}

func (s *Solver) start() error {
	p, at, task := s.problem, s.point, s.problem.task
	given := task.Warm != nil || task.Problem.Start != nil
	var supply []float64
	if s.tree != nil {
		supply = s.tree.net.supply
	}
	stated := statedFlow(p.structural(at.x), given, supply, p.bounds)
	if err := s.model.start(at.x, stated); err != nil {
		return err
	}
	if task.Warm != nil {
		s.model.proximal.weight = warmWeight
	}
	if s.tree != nil {
		s.tree.net.evenSupplies()
	}
	if !given {
		s.guess()
		s.followCallersMoves()
	} else if s.basis.measure(at.x).holdTo(1) {
		return s.moveIntoDomain()
	}
	f := task.Functions
	linear := f.IsKnownConvex() && f.Cost.IsLinear() && p.objective.Shape() == Separable
	var found bool
	var err error
	switch {
	case linear && len(p.penalty.Rho) == 0:
		return s.phaseOne(f.Cost.Linear)
	case s.projection != nil:
		found, err = s.quadraticStart()
	case !given && s.tree != nil:
		found, err = s.piecewiseStart()
	}
	if err != nil && !errors.Is(err, model.ErrUndefined) {
		return err
	}
	if !found { // the simplex is slow to leave a point with every arc between its bounds
		copy(at.x, task.NewOutcome().X)
		clear(at.potentials)
		s.followCallersMoves()
		if err := s.phaseOne(nil); err != nil {
			return err
		}
	}
	if s.tree == nil { // general rows state no size
		s.model.typical.stated = max(stated, floats.Norm(at.x, 1)/float64(len(at.x)))
		s.model.typical.flow = s.model.typical.stated
	}
	return s.moveIntoDomain()
}

// statedFlow guesses the size of a flow from a start that was given, else the supplies, else the bounds.
// The last is a geometric mean, so that a bound of 1e9 that stands for none does little harm.
func statedFlow(start []float64, given bool, supply []float64, within box) float64 {
	if mean := floats.Norm(start, 1) / float64(len(start)); mean > 0 && given {
		return mean
	}
	if mean := floats.Norm(supply, 1) / float64(len(supply)); mean > 0 {
		return mean
	}
	octaves, count := 0, 0
	for _, bounds := range [...][]float64{within.low, within.high} {
		for _, bound := range bounds {
			if math.Abs(bound) > 1e-15 && math.Abs(bound) < 1e15 {
				_, exponent := math.Frexp(bound)
				octaves, count = octaves+exponent, count+1
			}
		}
	}
	return math.Ldexp(1, octaves/max(count, 1))
}

// guess puts each flow well inside its bounds: where its law is least, if that is
// away from zero, and otherwise a typical flow from zero.
func (s *Solver) guess() {
	m, bounds, least := s.model, s.problem.bounds, s.search.trial.x
	m.inverse.flowsAt(s.problem.task.Functions.Cost.Linear, least)
	for j, lower := range s.problem.structural(bounds.low) {
		flow, upper := m.typical.stated, bounds.high[j]
		if m.inverse.covers(j) && least[j] > 0 && vec.IsFinite(least[j]) {
			flow = least[j]
		}
		margin := min(flow, (upper-lower)/4)
		s.point.x[j] = vec.Clamp(vec.Clamp(flow, lower+margin, upper-margin), lower, upper)
	}
}

// quadraticStart minimises the model at an unbalanced x over the feasible flows.
// While that would take arcs into their poles, it first moves the model's centre.
func (s *Solver) quadraticStart() (found bool, err error) {
	const mostCentres = 12
	m, p, y := s.model, s.projection, s.search.target
	for centre, moved := 0, true; moved; centre++ {
		if err := s.evaluate(); err != nil {
			return false, err
		}
		if err := m.update(s.point); err != nil {
			return false, err
		}
		p.aimAtMinimum(m, 1)
		if m.poles[below] == nil || centre == mostCentres {
			break
		}
		if moved, err = s.recentre(); err != nil {
			return false, err
		}
	}
	p.arcs.low, p.arcs.high, p.mayBeInfeasible = s.problem.bounds.low, s.problem.bounds.high, true
	found, err = p.solve(y, s.point.potentials, roughest)
	if err == nil && vec.IsFinite(floats.Sum(y)) {
		copy(s.point.x, y)
	}
	m.typical.flow, p.mayBeInfeasible = min(m.typical.flow, m.typical.stated), false
	m.invalidate()
	return found, err
}

// recentre takes one sweep that ignores the poles below. If that takes any flow most of the way
// to its pole, it moves the arcs with poles there, with distances from poles falling exponentially, and says so.
func (s *Solver) recentre() (bool, error) {
	m, p, bounds, x, y := s.model, s.projection, s.problem.bounds, s.point.x, s.search.target
	p.arcs.low, p.arcs.high = s.search.trial.x, bounds.high
	for j, lower := range bounds.low {
		p.arcs.low[j] = lower
		if m.poles.isAt(j, below, lower) && lower < bounds.high[j] {
			p.arcs.low[j] = math.Inf(-1)
		}
	}
	if worst := p.clip(y); !vec.IsFinite(worst) {
		return false, nil
	}
	if _, err := p.sweep(s.point.potentials, false); err != nil {
		return false, err
	}
	p.clip(y)
	crosses := false
	for j, lower := range bounds.low {
		if !m.poles.isAt(j, below, lower) {
			y[j] = x[j]
		} else if y[j] < x[j] {
			room, nearest := x[j]-lower, m.nearestApproach(j)
			crosses = crosses || (room > nearest && y[j]-lower < approach*room)
			y[j] = lower + max(room*math.Exp((y[j]-x[j])/room), min(room, nearest))
		}
	}
	if !crosses || !vec.IsFinite(floats.Sum(y)) {
		return false, nil
	}
	copy(x, y)
	return true, nil
}
