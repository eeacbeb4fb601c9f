package ptn

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// warmDamping suits a start whose potentials are already near the answer.
const warmDamping = 1e-3

// Start finds a feasible point, near the warm start or the caller's start if there is one.
// Where the network is infeasible, or linear and unbounded, it sets Outcome.Reason.
func (s *Solver) Start() error {
	err := s.start()
	if errors.Is(err, errEnded) {
		return nil
	}
	return err
}

func (s *Solver) start() error {
	warm := s.task.Warm != nil
	given := warm || s.task.Problem.Start != nil
	s.model.unit = s.statedLength()
	s.model.length = s.model.unit
	s.model.findResponsive(s.task.Functions.Cost)
	if err := s.findPoles(); err != nil {
		return err
	}
	if warm {
		s.model.damping = warmDamping
	}
	s.evenSupplies()
	if given && s.tally(s.x) <= s.rounding() {
		return s.startWhereDefined()
	}
	if !given {
		s.guess()
	}
	f := s.task.Functions
	linear := f.IsSeparable() && f.Cost.IsLinear() && s.objective.Convex() && s.objective.Shape() == Separable
	var found bool
	var err error
	switch {
	case linear && len(s.task.Problem.RowLower) == 0:
		return s.phaseOne(f.Cost.Linear)
	case s.projection != nil:
		found, err = s.quadraticStart()
	case !given:
		found, err = s.piecewiseStart()
	}
	if err != nil && !errors.Is(err, model.ErrUndefined) {
		return err
	}
	if !found { // the simplex is slow to leave a point with every arc between its bounds
		copy(s.x, s.task.NewOutcome().X)
		clear(s.potentials)
		if err := s.phaseOne(nil); err != nil {
			return err
		}
	}
	return s.startWhereDefined()
}

// statedLength guesses the size of a flow from the start, else the supplies, else the bounds.
// It is a geometric mean, so that a bound of 1e9 that stands for none does little harm.
func (s *Solver) statedLength() float64 {
	if mean := floats.Norm(s.x, 1) / float64(len(s.x)); mean > 0 && (s.task.Problem.Start != nil || s.task.Warm != nil) {
		return mean
	}
	if mean := floats.Norm(s.supply, 1) / float64(len(s.supply)); mean > 0 {
		return mean
	}
	octaves, count := 0, 0
	for _, bounds := range [...][]float64{s.lower, s.upper} {
		for _, bound := range bounds {
			if bound != 0 && math.Abs(bound) < 1e15 {
				_, exponent := math.Frexp(bound)
				octaves, count = octaves+exponent, count+1
			}
		}
	}
	return math.Ldexp(1, octaves/max(count, 1))
}

// guess puts each flow well inside its bounds: where its law is least, if that is
// away from zero, and otherwise a typical length from zero.
func (s *Solver) guess() {
	cost, least := s.task.Functions.Cost, s.search.trial
	responsive := s.model.responsive
	if responsive != nil {
		cost.RespondRange(0, len(least), cost.Linear, least, s.model.scratch)
	}
	for j := range s.x {
		flow := s.model.unit
		if responsive != nil && responsive[j] && least[j] > 0 && vec.IsFinite(least[j]) {
			flow = least[j]
		}
		margin := min(flow, (s.upper[j]-s.lower[j])/4)
		s.x[j] = vec.Clamp(vec.Clamp(flow, s.lower[j]+margin, s.upper[j]-margin), s.lower[j], s.upper[j])
	}
}

// quadraticStart minimises the model at an unbalanced x over the feasible flows.
// While that would take arcs into their poles, it first moves the model's centre.
func (s *Solver) quadraticStart() (found bool, err error) {
	const mostCentres = 12
	m, p, y := &s.model, s.projection, s.search.target
	for centre, crosses := 0, true; crosses; centre++ {
		if err := s.evaluate(); err != nil {
			return false, err
		}
		if err := s.refresh(); err != nil {
			return false, err
		}
		s.aim(1)
		if crosses = m.poles[0] != nil && centre < mostCentres; crosses {
			if crosses, err = s.recentre(); err != nil {
				return false, err
			}
		}
	}
	p.arcs.low, p.arcs.high, p.doubtful = s.lower, s.upper, true
	if found, err = p.solve(y, s.potentials, roughest); err == nil && vec.IsFinite(floats.Sum(y)) {
		copy(s.x, y)
	}
	m.current, m.length, p.doubtful = false, min(m.length, m.unit), false
	return found, err
}

// recentre takes one sweep that ignores the poles below. If that takes any flow most of the way
// to its pole, it moves the arcs with poles there, with distances from poles falling exponentially, and says so.
func (s *Solver) recentre() (bool, error) {
	m, p, y := &s.model, s.projection, s.search.target
	p.arcs.low, p.arcs.high = s.search.trial, s.upper
	for j, lower := range s.lower {
		if p.arcs.low[j] = lower; m.nearPole(j, 0, lower) && lower < s.upper[j] {
			p.arcs.low[j] = math.Inf(-1)
		}
	}
	if !vec.IsFinite(p.flows(y)) {
		return false, nil
	}
	if _, err := p.sweep(s.potentials, false); err != nil {
		return false, err
	}
	p.flows(y)
	crosses := false
	for j, lower := range s.lower {
		if room := s.x[j] - lower; m.nearPole(j, 0, lower) && y[j] < s.x[j] {
			nearest := s.nearestApproach(j)
			crosses = crosses || (room > nearest && y[j]-lower < approach*room)
			y[j] = lower + max(room*math.Exp((y[j]-s.x[j])/room), min(room, nearest))
		} else if !m.nearPole(j, 0, lower) {
			y[j] = s.x[j]
		}
	}
	if crosses = crosses && vec.IsFinite(floats.Sum(y)); crosses {
		copy(s.x, y)
	}
	return crosses, nil
}
