package flow

import (
	"errors"
	"math"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/method/barrier/flow/loops"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// rounding is the relative error of a short sum.
	rounding = 0x1p-50
	// overshoot bounds the rise of the slope along a step, in units of what the full Newton
	// step predicts. At 2 a quadratic would be back at the value that it started from.
	overshoot = 1.8
	// A trial cuts the step to between leastCut and mostCut of itself, or to undefinedCut where the cost has no value.
	leastCut, mostCut, undefinedCut = 0.1, 2.0 / 3, 0.25
	// poleCut is the first cut of a step whose slopes rise beyond all measure. Beside a pole only its very end is at fault.
	poleCut = 0.6
	// mostTrials bounds the line search.
	mostTrials = 30
	// concavity, in typical prices for each typical flow, is the most negative curvature put down to differencing.
	concavity = 1e-5
)

// A mover turns a step into trial flows.
type mover interface {
	// move writes a block's trial flows, evaluates the built-in laws there, and spreads some flows.
	move(p *problem, at *point, d *step, b block, sums *costSums)
	// baseImbalance returns the imbalances that the flows which move spreads are to be taken from.
	baseImbalance(p *problem, at *point) []float64
}

// costSums is what an evaluation adds up over the arcs.
type costSums struct {
	objective float64
	// flow and spending are the sums of |x|, and of |x| times the size of the slope, which give the scale.
	flow, spending float64
	slopeRise      float64 // along the step
	concavity      float64 // the largest of minus the curvature
}

func (s costSums) merge(t costSums) costSums {
	return costSums{s.objective + t.objective, s.flow + t.flow, s.spending + t.spending, s.slopeRise + t.slopeRise, max(s.concavity, t.concavity)}
}

// advance moves along a step as far as the costs stay near their Newton model.
//
// The step descends the Lagrangian of the new potentials, with slope -energy. The test is on
// slopes and not values, so rounding does not blind it near the solution.
func (at *point) advance(p *problem, d *step, m mover) error {
	for trial := range mostTrials {
		cut := undefinedCut
		switch err := at.evaluateTrial(p, d, m); {
		case err == nil && at.trial.sums.slopeRise <= overshoot*d.energy:
			kernel.Axpy(d.dualLength, d.potential, at.potential)
			return at.accept(p)
		case err == nil:
			cut = vec.Clamp(math.Sqrt(d.energy/at.trial.sums.slopeRise), leastCut, mostCut)
			if trial == 0 && cut == leastCut {
				cut = poleCut
			}
		case !errors.Is(err, model.ErrUndefined):
			return err
		}
		d.primalLength, d.dualLength = cut*d.primalLength, cut*d.dualLength
	}
	return errStalled
}

// evaluate brings everything up to date with x and the potentials, by a step that it sets to zero.
func (at *point) evaluate(p *problem, d *step) error {
	if err := p.monitor.Poll(); err != nil {
		return err
	}
	if err := at.evaluateTrial(p, d, zeroMove{}); err != nil {
		return err
	}
	return at.accept(p)
}

// zeroMove makes the present flows the trial ones.
type zeroMove struct{}

func (zeroMove) move(p *problem, at *point, d *step, b block, sums *costSums) {
	copy(b.of(at.trial.x), b.of(at.x))
	clear(b.of(d.flow))
	clear(b.of(at.slope)) // a failed evaluation may have left anything there
	at.evaluateBlock(p, d, b, sums)
}

func (zeroMove) baseImbalance(p *problem, _ *point) []float64 { return p.supply }

// evaluateTrial sets the trial from a step.
func (at *point) evaluateTrial(p *problem, d *step, m mover) error {
	t := &at.trial
	sums := sweep(mover.move, m, p, at, d)
	copy(t.imbalance, m.baseImbalance(p, at))
	p.net.subtractOutflows(t.imbalance)
	if p.side != nil {
		p.side.takeSums(p.net)
	}
	p.functions.Evaluations++
	if p.cost.HasCallbacks() {
		if p.cost.DifferencesCurvature() {
			p.functions.Evaluations++
		}
		if err := p.cost.AddCallbacks(t.x, at.value, t.slope, at.curvature); err != nil {
			return err
		}
		sums = sweep((*trial).sumCosts, t, p, at, d)
	}
	if !vec.IsFinite(sums.objective + sums.flow + sums.spending + sums.slopeRise) {
		return model.ErrUndefined
	}
	if p.side != nil {
		if err := p.side.evaluate(t.x[:p.net.arcs]); err != nil {
			return err
		}
	}
	if sums.concavity*sums.flow*sums.flow > concavity*sums.spending*float64(p.net.arcs) {
		return errUnsuited
	}
	t.sums = sums
	return p.monitor.Poll()
}

// evaluateBlock spreads a block's trial flows, and evaluates the built-in laws on all of them.
func (at *point) evaluateBlock(p *problem, d *step, b block, sums *costSums) {
	at.spreadTrial(p, b)
	if b.from < p.net.arcs {
		p.cost.EvaluateRange(b.from, b.to, at.trial.x, at.value, at.trial.slope, at.curvature, &b.lane.laws)
		if !p.cost.HasCallbacks() {
			at.trial.sumCosts(p, at, d, b, sums)
		}
	}
}

func (at *point) spreadTrial(p *problem, b block) {
	p.net.spread(b, at.trial.x)
	if p.side != nil && p.side.function == nil {
		p.spreadOnRows(b, at.trial.x)
	}
}

func (t *trial) sumCosts(p *problem, at *point, d *step, b block, sums *costSums) {
	if b.from >= p.net.arcs {
		return
	}
	var own costSums
	own.objective, own.flow, own.spending, own.slopeRise, own.concavity = loops.SumCosts(p.hugeFlow, rounding,
		b.of(t.x), b.of(at.value), b.of(t.slope), b.of(at.curvature), b.of(at.slope), b.of(d.flow))
	*sums = sums.merge(own)
}
