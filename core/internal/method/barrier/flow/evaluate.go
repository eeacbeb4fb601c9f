package flow

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// rounding is the relative error of a short sum.
	rounding = 0x1p-50
	// overshoot bounds the rise of the slope along a step, in units of what the full Newton
	// step predicts. At 2 a quadratic would be back at the value that it started from.
	overshoot = 1.8
	// mostTrials bounds the line search, whose every trial cuts the step by at least a third.
	mostTrials = 30
	// concavity, in units of price/length, is the most negative curvature put down to differencing.
	concavity = 1e-5
)

// advance moves along the step as far as the costs stay near their Newton model. place
// writes the trial flows and spreads what is to be taken from the imbalances in unmoved.
// energy is the sum of step^2/weight.
//
// The step descends the Lagrangian of the new potentials, with slope -energy. The test is on
// slopes and not values, so rounding does not blind it near the solution.
func (s *solver) advance(place pass, unmoved []float64, energy float64) error {
	for range mostTrials {
		rise, err := s.evaluateTrial(place, unmoved)
		cut := 0.25
		if err == nil {
			if rise <= overshoot*energy {
				floats.AddScaled(s.potential, s.dualStep, s.change)
				return s.accept()
			}
			cut = clip(math.Sqrt(energy/rise), 0.1, 2.0/3)
		} else if !errors.Is(err, model.ErrUndefined) {
			return err
		}
		s.primalStep, s.dualStep = cut*s.primalStep, cut*s.dualStep
	}
	return errNoProgress
}

// evaluate brings everything up to date with x and the potentials.
func (s *solver) evaluate() error {
	if err := s.task.Monitor.Poll(); err != nil {
		return err
	}
	if _, err := s.evaluateTrial((*solver).stay, s.supply); err != nil {
		return err
	}
	return s.accept()
}

func (s *solver) stay(from, to int, l *lane) {
	copy(s.trial[from:to], s.x[from:to])
	clear(s.step[from:to])
	clear(s.slope[from:to]) // a failed evaluation may have left anything there
	s.evaluateArcs(from, to, l)
}

// evaluateArcs ends each pass that places trial flows. It tallies the cost, the flow, the
// spending and the rise of the slope along the step, and the most negative curvature.
func (s *solver) evaluateArcs(from, to int, l *lane) {
	s.spread(s.trial, from, to, l)
	if from < s.arcs {
		s.cost.EvaluateRange(from, to, s.trial, s.value, s.trialSlope, s.curvature, &l.scratch)
		if !s.cost.HasCallbacks() {
			s.sumArcs(from, to, l)
		}
	}
}

func (s *solver) sumArcs(from, to int, l *lane) {
	if from >= s.arcs {
		return
	}
	var total, flow, spend, rise, bend float64
	x := s.trial[from:to]
	value, slope, curvature := s.value[from:to], s.trialSlope[from:to], s.curvature[from:to]
	before, step := s.slope[from:to], s.step[from:to]
	for j := range x {
		size, steepness := math.Abs(x[j]), math.Abs(slope[j])
		total += value[j]
		flow += size
		spend += steepness*size + min(math.Abs(curvature[j])*size*size, math.Abs(value[j]))
		rise += (slope[j]-before[j])*step[j] - rounding*steepness*math.Abs(step[j])
		bend = vec.Max(bend, -curvature[j])
	}
	l.tally.add(total, flow, spend, rise)
	l.tally.raise(bend)
}

// evaluateTrial places and evaluates trial flows, and returns the rise of the slope along the step.
func (s *solver) evaluateTrial(place pass, unmoved []float64) (rise float64, err error) {
	t := s.sweep(place)
	copy(s.trialImbalance, unmoved)
	s.deduct(s.trialImbalance)
	s.task.Functions.Evaluations++
	if s.cost.HasCallbacks() {
		if s.cost.DifferencesCurvature() {
			s.task.Functions.Evaluations++
		}
		if err := s.cost.AddCallbacks(s.trial, s.value, s.trialSlope, s.curvature); err != nil {
			return 0, err
		}
		t = s.sweep((*solver).sumArcs)
	}
	total, flow, spend, rise := t.sum[0], t.sum[1], t.sum[2], t.sum[3]
	if all := total + flow + spend + rise; !vec.IsFinite(all) {
		return 0, model.ErrUndefined
	}
	if s.side != nil {
		if err := s.side.evaluate(s.trial[:s.arcs]); err != nil {
			return 0, err
		}
	}
	if t.most[0]*flow*flow > concavity*spend*float64(s.arcs) {
		return 0, errUnsuited
	}
	s.objective, s.trialFlow, s.trialSpend = total, flow, spend
	return rise, s.task.Monitor.Poll()
}

// accept makes the trial flows the present ones. The potentials are already in place.
func (s *solver) accept() error {
	s.x, s.trial, s.slope, s.trialSlope = s.trial, s.x, s.trialSlope, s.slope
	s.imbalance, s.trialImbalance, s.gradient = s.trialImbalance, s.imbalance, s.slope
	if s.trialFlow > 0 {
		s.length = s.trialFlow / float64(s.arcs)
	}
	if s.trialSpend > 0 {
		s.price = s.trialSpend / s.trialFlow
	}
	if s.side == nil {
		return nil
	}
	s.gradient = s.side.gradient
	floats.Sub(s.imbalance[s.nodes:][:s.rows], s.side.values)
	return s.side.bend(s.x[:s.arcs], s.potential[s.nodes:][:s.rows], s.slope, s.curvature)
}
