package flow

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// keptShare is the least part of a room or a multiplier that a step leaves.
	keptShare = 0.01
	// overreach is how far a step goes past the first arc to block it, as a part of what is left
	// of the full step. Among a million arcs a few always block early; they alone are held back.
	overreach = 0.7
	// leastCentring keeps a nearly perfect predictor from ending all centring.
	leastCentring = 1e-4
	// misfitShare keeps the gap from closing far ahead of the reduced costs, which steep laws slow down.
	misfitShare = 0.1
	// residualWeight discounts the residuals against the gap, since settle removes them in one step.
	residualWeight = 0.01
	// mostLag is how far the gap is closed past its goal for the sake of the reduced costs. They
	// never settle on an arc that is forced towards an infinite slope.
	mostLag = 100
	// An iterative solve may leave an imbalance as large as the relative gap, up to loosestStep.
	// Any more and the gap closes on the wrong bounds. The corrector goes on to a part of that.
	loosestStep, correctorAccuracy = 0.1, 0.2
	// tetherPrices, in typical prices, is about how far a potential may move in a step that no arc resists.
	tetherPrices = 1e4
	// pathPatience is how many iterations may pass before the error has halved.
	pathPatience = 12
	// diverged is the growth of the error, or of the flows, that shows that there is no solution to approach.
	diverged = 1e9
	// vanished is the part of its first value below which the scale of the gap is not followed,
	// for problems whose optimal cost is zero.
	vanished = 1e-12
)

// barrier is the state of the interior phase.
type barrier struct {
	bounds                    []bound // lower and upper, without a side that is infinite throughout
	finite                    int     // how many bounds are
	mu                        float64 // the mean of room*multiplier
	misfit                    float64 // the mean of |dual residual * flow|
	leastScale, firstLength   float64
	centre                    float64 // the mu that the corrector aims at
	excess                    float64 // how far, in typical flows or prices, a step may pass a bound
	estimate                  model.Residuals
	predicted                 []float64 // the predictor's change of the potentials
	ground                    []float64
	savedFlow, savedPotential []float64
}

// followPath is Mehrotra's predictor-corrector method, until the relative error is below goal.
func (s *solver) followPath(goal float64) error {
	b := &s.barrier
	defer s.deduct(s.change) // the pushes of a step that is not taken
	best, bestMu, waited := math.Inf(1), math.Inf(1), 0
	for s.linearise(); !(b.error() <= goal); {
		// The relative gap can stand still while the costs fall by orders of magnitude.
		if waited++; b.error() < best/2 || b.mu < bestMu/2 && b.estimate.Complementarity > b.error()/mostLag {
			best, bestMu, waited = min(best, b.error()), min(bestMu, b.mu), 0
		} else if waited > pathPatience || !(b.error() < diverged*best) {
			return errNoProgress
		}
		if err := s.predictAndCorrect(); err != nil {
			return err
		}
		if s.length > diverged*b.firstLength {
			return errUnsuited // beside such flows the supplies are rounding, and any point would pass
		}
		s.linearise()
		if err := s.report(b.estimate); err != nil {
			return err
		}
	}
	return nil
}

func (b *barrier) error() float64 {
	gap, stationarity := b.estimate.Complementarity, residualWeight*b.estimate.Stationarity
	if b.finite > 0 {
		stationarity = min(stationarity, mostLag*gap)
	}
	return max(gap, stationarity, residualWeight*b.estimate.Feasibility)
}

// linearise finds the weights, the predictor's pushes and the residuals.
func (s *solver) linearise() {
	b := &s.barrier
	t := s.sweep((*solver).weighInterior)
	b.mu, b.misfit = t.sum[0]/float64(max(b.finite, 1)), t.sum[1]/float64(len(s.x))
	b.estimate = model.Residuals{
		Feasibility: s.feasibility(), Stationarity: t.most[0], Complementarity: b.mu / max(s.price*s.length, b.leastScale),
	}
}

func (s *solver) predictAndCorrect() error {
	b := &s.barrier
	if err := s.begin(false, s.tether()); err != nil {
		return err
	}
	accuracy := clip(b.estimate.Complementarity, b.error()*b.error(), loosestStep)
	if err := s.solveChange(accuracy); err != nil {
		return err
	}
	if b.finite > 0 {
		b.centre = max(b.mu*b.centring(s.sweep((*solver).predict)), min(b.mu/2, misfitShare*b.misfit))
		s.sweep((*solver).correct)
		copy(b.predicted, s.change)
		if err := s.solveChange(correctorAccuracy * accuracy); err != nil {
			return err
		}
	}
	b.excess = math.Sqrt(min(1, b.estimate.Complementarity))
	t := s.sweep((*solver).direct)
	floats.Add(s.change, b.predicted)
	s.primalStep, s.dualStep = stepLength(t.most[0], t.most[2]), stepLength(t.most[1], t.most[3])
	if err := s.advance((*solver).placeInterior, s.supply, t.sum[0]); err != nil {
		return err
	}
	s.sweep((*solver).moveBounds)
	return nil
}

// tether returns a proximal term for the potentials. Where the supplies force an arc onto a bound
// there is no interior, and without it the potentials would grow until rounding drowned the costs.
func (s *solver) tether() []float64 {
	b, reach := &s.barrier, tetherPrices*s.price
	mu := max(b.mu, goals[1]*s.price*s.length) // or rounding would set the components adrift
	for i := range b.ground {
		if b.ground[i] = mu / reach / reach; i >= s.nodes {
			b.ground[i] *= s.side.size[i-s.nodes] * s.side.size[i-s.nodes]
		}
	}
	return b.ground
}

// centring is the cube of the part of the gap that the predictor would leave.
func (b *barrier) centring(t tally) float64 {
	primal, dual, gap := 1/max(1, t.most[0]), 1/max(1, t.most[1]), b.mu*float64(b.finite)
	ratio := (gap + primal*t.sum[0] + dual*t.sum[1] + primal*dual*t.sum[2]) / gap
	return clip(ratio*ratio*ratio, leastCentring, 1)
}

// stepLength is the part of a step to take, given the reciprocals of the parts that reach a bound
// and that pass one by as much as can be tolerated. The latter is the ratio test of Harris.
func stepLength(blocking, tolerated float64) float64 {
	safe := (1 - keptShare) / max(1-keptShare, blocking)
	return min(safe+overreach*(1-safe), 1/tolerated)
}

// The passes of one iteration follow, in order. Summed over an arc's two bounds,
//
//	weight = 1 / (curvature + z/r)
//	push   = -weight (reduced cost)                  for the predictor
//	push   = (predicted step) + weight sign t/r      for the corrector
//	step   = push + weight (change of drop)

// weighInterior sets the weights and spreads the predictor's pushes, which aim at zero.
// It tallies the gap, the dual residuals times their flows, and the largest relative dual residual.
func (s *solver) weighInterior(from, to int, l *lane) {
	weight, push, residual := s.weight[from:to], s.push[from:to], s.step[from:to]
	gradient, lower, upper := s.gradient[from:to], s.lower[from:to], s.upper[from:to]
	s.drops(push, s.potential, from)
	floats.Sub(push, gradient)
	floats.ScaleTo(residual, -1, push)
	copy(weight, s.curvature[from:to])
	for k := range s.barrier.bounds {
		l.tally.add(s.barrier.bounds[k].stiffen(from, weight, residual))
	}
	x, misfit, worst := s.x[from:to], 0.0, l.tally.most[0]
	length, price := s.units(from)
	for j, stiffness := range weight {
		if lower[j] == upper[j] {
			weight[j], push[j] = 0, 0
			continue
		}
		weight[j] = length / vec.Max(leastCurvature*price, stiffness*length)
		push[j] *= weight[j]
		size := math.Abs(residual[j])
		if misfit += size * math.Abs(x[j]); size > worst*price {
			worst = vec.Max(worst, size/vec.Max(price, math.Abs(gradient[j])))
		}
	}
	l.tally.add(0, misfit)
	l.tally.raise(worst)
	s.spread(s.push, from, to, l)
}

func (s *solver) predict(from, to int, l *lane) {
	s.findSteps(from, to)
	for k := range s.barrier.bounds {
		s.barrier.bounds[k].predict(from, s.step[from:to], &l.tally)
	}
}

// correct spreads the corrector's pushes.
func (s *solver) correct(from, to int, l *lane) {
	b, push := &s.barrier, s.push[from:to]
	clear(push)
	for k := range b.bounds {
		b.bounds[k].correct(from, push, b.centre)
	}
	weight, step := s.weight[from:to], s.step[from:to]
	for j, force := range push {
		push[j] = step[j] + weight[j]*force
	}
	s.spread(s.push, from, to, l)
}

func (s *solver) direct(from, to int, l *lane) {
	l.tally.add(s.findSteps(from, to))
	length, price := s.units(from)
	for k := range s.barrier.bounds {
		s.barrier.bounds[k].direct(from, s.step[from:to], s.barrier.excess*length, s.barrier.excess*price, &l.tally)
	}
}

// placeInterior leaves each arc's move in push.
func (s *solver) placeInterior(from, to int, l *lane) {
	move, trial, lower, upper := s.push[from:to], s.trial[from:to], s.lower[from:to], s.upper[from:to]
	floats.ScaleTo(move, s.primalStep, s.step[from:to])
	for k := range s.barrier.bounds {
		s.barrier.bounds[k].restrain(from, move)
	}
	for j, x := range s.x[from:to] {
		trial[j] = clip(x+move[j], lower[j], upper[j])
	}
	s.evaluateArcs(from, to, l)
}

func (s *solver) moveBounds(from, to int, _ *lane) {
	for k := range s.barrier.bounds {
		s.barrier.bounds[k].follow(from, s.push[from:to], s.dualStep)
	}
}

// snap puts on its bound each arc whose barrier is stiffer than its cost.
func (s *solver) snap(from, to int, _ *lane) {
	length, price := s.units(from)
	for j := from; j < to; j++ {
		stiffest := vec.Max(s.curvature[j], price/vec.Min(length, s.upper[j]-s.lower[j]))
		for k := range s.barrier.bounds {
			if b := &s.barrier.bounds[k]; b.multiplier[j] > stiffest*b.room[j] {
				stiffest, s.x[j] = b.multiplier[j]/b.room[j], s.limits(b.sign)[j]
			}
		}
	}
}

// limits returns the lower bounds for a positive sign, and otherwise the upper ones.
func (s *solver) limits(sign float64) []float64 {
	if sign > 0 {
		return s.lower
	}
	return s.upper
}
