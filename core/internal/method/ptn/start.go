package ptn

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/law"
	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/model"
)

// warmDamping suits a start whose potentials are already near the answer.
const warmDamping = 1e-3

// Start finds a feasible point, near the warm start or the caller's start if there is one.
// Where the network is infeasible, or linear and unbounded, it sets Result.Status.
func (s *Solver) Start() error {
	err := s.start()
	if errors.Is(err, errEnded) {
		return nil
	}
	return err
}

func (s *Solver) start() error {
	warm := s.task.Options.WarmStart != nil
	given := warm || s.task.Problem.Start != nil
	s.model.unit = s.statedLength()
	s.model.length = s.model.unit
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
	if !found {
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
	if mean := floats.Norm(s.x, 1) / float64(len(s.x)); mean > 0 && (s.task.Problem.Start != nil || s.task.Options.WarmStart != nil) {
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

// evenSupplies takes what each component's supplies sum to from the largest of them.
func (s *Solver) evenSupplies() {
	component := s.component
	sum, biggest := s.carried, make([]int32, len(component))
	lost := s.shortage // by Knuth's error-free sum, since the total is all that is left after cancelling
	clear(sum)
	clear(lost)
	for i, lowest := range component {
		next := sum[lowest] + s.supply[i]
		part := next - sum[lowest]
		lost[lowest] += (sum[lowest] - (next - part)) + (s.supply[i] - part)
		sum[lowest] = next
		if int32(i) == lowest || math.Abs(s.supply[i]) > math.Abs(s.supply[biggest[lowest]]) {
			biggest[lowest] = int32(i)
		}
	}
	floats.Add(sum, lost)
	for lowest, total := range sum {
		s.supply[biggest[lowest]] -= total
	}
}

// guess puts each flow well inside its bounds: where its law is least, if that is
// away from zero, and otherwise a typical length from zero.
func (s *Solver) guess() {
	cost, least := s.task.Functions.Cost, s.search.trial
	responsive := cost.Responsive()
	if responsive != nil {
		cost.RespondRange(0, len(least), cost.Linear, least, new(law.Scratch))
	}
	for j := range s.x {
		flow := s.model.unit
		if responsive != nil && responsive[j] && least[j] > 0 && finite(least[j]) {
			flow = least[j]
		}
		margin := min(flow, (s.upper[j]-s.lower[j])/4)
		s.x[j] = clip(clip(flow, s.lower[j]+margin, s.upper[j]-margin), s.lower[j], s.upper[j])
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
	p.arcs.low, p.arcs.high = s.lower, s.upper
	if found, err = p.solve(y, s.potentials, roughest); err == nil && finite(floats.Sum(y)) {
		copy(s.x, y)
	}
	m.current, m.length = false, min(m.length, m.unit)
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
	if !finite(p.flows(y)) {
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
	if crosses = crosses && finite(floats.Sum(y)); crosses {
		copy(s.x, y)
	}
	return crosses, nil
}

// phaseOne hands x to the network simplex: to make it feasible, or optimal for linear costs.
func (s *Solver) phaseOne(cost []float64) error {
	const mostRounds = 3 // a start far larger than the flows leaves its rounding in them
	for round, balanced := 0, false; round < mostRounds && !balanced; round++ {
		out, err := simplex.Flow(&simplex.Input{
			Tail: s.tail, Head: s.head, Supply: s.task.Problem.Network.Supply, Lower: s.lower, Upper: s.upper,
			Cost: cost, Start: s.x, Tol: s.task.Options.Tol,
		}, s.task.Limits)
		if err != nil {
			return err
		}
		if copy(s.x, out.X); cost != nil {
			copy(s.potentials, out.Potentials)
		}
		if out.Status != model.Optimal {
			s.Result.Infeasibility, s.Result.Cycle = out.Infeasibility, out.Cycle
			return s.end(out.Status)
		}
		balanced = s.tally(s.x) <= s.rounding()
	}
	s.acceptBalances()
	s.settle(s.x, s.lower, s.upper, slices.Repeat([]float64{1}, len(s.x)))
	s.balance(s.x, s.lower, s.upper)
	return nil
}

// acceptBalances takes the balances of x for the supplies where they miss by more than rounding,
// as they do on a network that is feasible only to the tolerance.
func (s *Solver) acceptBalances() {
	if s.tally(s.x) > s.rounding() {
		floats.Sub(s.supply, s.shortage)
		clear(s.shortage)
	}
}

// startWhereDefined moves a feasible x off its bounds if the objective has no value there:
// it asks for margins that shrink until some flow can keep them.
func (s *Solver) startWhereDefined() error {
	_, undefined := s.objective.Evaluate(s.x, s.gradient)
	lower, upper := s.search.trial, s.search.target
	for part := 0.25; errors.Is(undefined, model.ErrUndefined) && part > 1e-9; part /= 8 {
		for j := range s.x {
			margin := part * min(s.model.unit, s.upper[j]-s.lower[j])
			lower[j], upper[j] = s.lower[j]+margin, s.upper[j]-margin
			s.x[j] = clip(s.x[j], lower[j], upper[j])
		}
		out, err := simplex.Flow(&simplex.Input{
			Tail: s.tail, Head: s.head, Supply: s.supply, Lower: lower, Upper: upper, Start: s.x, Tol: s.task.Options.Tol,
		}, s.task.Limits)
		if err != nil {
			return err
		}
		if copy(s.x, out.X); out.Status == model.Optimal {
			_, undefined = s.objective.Evaluate(s.x, s.gradient)
		}
	}
	return undefined
}
