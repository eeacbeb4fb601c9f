package flow

import (
	"nlpnet/core/internal/method/barrier/flow/loops"
	"nlpnet/core/internal/vec"
)

const (
	// farthest is the room beyond which a bound counts as infinite, since its multiplier could underflow.
	farthest = 1e100
	// mostCorrection bounds the second-order term, in units of the bound's own product. Where the
	// predictor passes far through a bound, the full term would throw the corrector the other way.
	mostCorrection = 2
	// keptShare is the least part of a room or a multiplier that a step leaves.
	keptShare = 0.01
	// overreach is how far a step goes past the first arc to block it, as a part of what is left
	// of the full step. Among a million arcs a few always block early; they alone are held back.
	overreach = 0.7
	// leastCentring keeps a nearly perfect predictor from ending all centring.
	leastCentring = 1e-4
)

// bound is the barrier's state for the lower bounds, or for the upper ones. Package loops has its formulas.
// An infinite bound, or one of a fixed arc, has multiplier zero and the farthest room.
type bound struct {
	sign float64
	// room is the distance to the bound. It is kept apart from x, which cannot resolve it.
	room, multiplier []float64
}

// newBound gives the product mu to each finite bound of one side, and counts those.
func newBound(p *problem, x []float64, sign, mu float64) (side bound, finite int) {
	side = bound{sign, p.net.arcArray(), p.net.arcArray()}
	for j, limit := range p.limits(sign) {
		side.room[j] = farthest
		if room := vec.Max(sign*(x[j]-limit), 1/farthest); room < farthest && p.lower[j] < p.upper[j] {
			side.room[j], side.multiplier[j] = room, mu/room
			finite++
		}
	}
	return side, finite
}

// corrector is what the corrected step aims at.
type corrector struct {
	centre float64   // the mean product room*multiplier
	flow   []float64 // the predictor's step, which gives each bound's second-order term
}

// in returns a block's arrays, and the products that the step aims at. Those take less time to find again than to read.
func (s *bound) in(b block, aim corrector) (room, multiplier, target []float64) {
	room, multiplier, target = b.of(s.room), b.of(s.multiplier), b.lane.target[:b.to-b.from]
	loops.Aim(s.sign, aim.centre, mostCorrection, target, b.of(aim.flow), room, multiplier)
	return room, multiplier, target
}

// linearise adds the barrier's curvature to the arcs', takes the multipliers from their
// dual residuals, and returns the gap.
func (s *bound) linearise(b block, curvature, residual []float64) (gap float64) {
	return loops.Linearise(s.sign, b.of(s.room), b.of(s.multiplier), curvature, residual)
}

// prediction is the tally of the predictor's step.
type prediction struct {
	// Steps of lengths a and b change the gap by a byPrimal + b byDual + a b byBoth.
	byPrimal, byDual, byBoth float64
	// primalRatio and dualRatio are the reciprocals of the longest steps.
	primalRatio, dualRatio float64
}

func (t prediction) merge(u prediction) prediction {
	return prediction{
		t.byPrimal + u.byPrimal, t.byDual + u.byDual, t.byBoth + u.byBoth,
		max(t.primalRatio, u.primalRatio), max(t.dualRatio, u.dualRatio),
	}
}

// centring is Mehrotra's sigma: the cube of the part of the gap that the predictor would leave.
func (t prediction) centring(gap float64) float64 {
	primal, dual := 1/max(1, t.primalRatio), 1/max(1, t.dualRatio)
	ratio := (gap + primal*t.byPrimal + dual*t.byDual + primal*dual*t.byBoth) / gap
	return vec.Clamp(ratio*ratio*ratio, leastCentring, 1)
}

// predict tallies a step that aims at zero.
func (s *bound) predict(b block, step []float64, t *prediction) {
	var own prediction
	own.byPrimal, own.byDual, own.byBoth, own.primalRatio, own.dualRatio = loops.Predict(s.sign, step, b.of(s.room), b.of(s.multiplier))
	*t = t.merge(own)
}

// correct adds sign t/r to each arc's entry of gradient.
func (s *bound) correct(b block, gradient []float64, aim corrector) {
	room, _, target := s.in(b, aim)
	loops.AddQuotient(s.sign, gradient, target, room)
}

// ratioTest has the reciprocals of two step lengths: that which reaches a bound, and that
// which passes the kept share by as much as is tolerated. The latter is the test of Harris.
type ratioTest struct{ blocking, tolerated float64 }

func (r ratioTest) merge(s ratioTest) ratioTest {
	return ratioTest{max(r.blocking, s.blocking), max(r.tolerated, s.tolerated)}
}

// length is the part of the step to take.
func (r ratioTest) length() float64 {
	safe := (1 - keptShare) / max(1-keptShare, r.blocking)
	return min(safe+overreach*(1-safe), 1/r.tolerated)
}

// ratioTests is the tally of the corrected step.
type ratioTests struct {
	primal, dual ratioTest
	energy       float64
}

func (t ratioTests) merge(u ratioTests) ratioTests {
	return ratioTests{t.primal.merge(u.primal), t.dual.merge(u.dual), t.energy + u.energy}
}

// testRatios tests a step, which may take a room or a multiplier below zero by the tolerated flow or price.
func (s *bound) testRatios(b block, step []float64, aim corrector, tolerated scale, t *ratioTests) {
	room, multiplier, target := s.in(b, aim)
	var own ratioTests
	own.primal.blocking, own.primal.tolerated, own.dual.blocking, own.dual.tolerated = loops.Ratios(s.sign, keptShare, tolerated.flow, tolerated.price, step, room, multiplier, target)
	*t = t.merge(own)
}

// restrain cuts each move that would leave less than keptShare of its room.
func (s *bound) restrain(b block, move []float64) {
	loops.Restrain(s.sign, keptShare, move, b.of(s.room))
}

// advance takes the arcs' moves, and the given part of the multipliers' steps that go with their whole steps.
func (s *bound) advance(b block, step, move []float64, aim corrector, dualLength float64) {
	room, multiplier, target := s.in(b, aim)
	loops.Advance(s.sign, dualLength, keptShare, move, step, room, multiplier, target)
}
