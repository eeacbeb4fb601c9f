package flow

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/method/barrier/flow/loops"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// residualGapShare keeps the gap from closing far ahead of the reduced costs, which steep laws slow down.
	residualGapShare = 0.1
	// proximalReach, in typical prices, is about how far a potential may move in a step that no arc resists.
	proximalReach = 1e4
	// lastCurvature is as low as the least curvature can go before the factor loses the curved arcs in its rounding.
	lastCurvature = 1e-11
	// A start that is out of balance by more than farImbalance needs larger products, up to mostBoost times, or its first steps are short.
	farImbalance, mostBoost = 10, 10
	// With gains or rows, a few dear arcs often set the price of much flow that costs nothing itself, as a thermal plant does
	// for stored water. The mean price misses that, so the first products are at least slopeBoost times the slopes' root mean square.
	slopeBoost = 3
	// dualLag is the part of the primal step below which the dual step is too short to keep the products centred.
	dualLag = 0.8
)

// path is the state of the interior phase. Summed over an arc's two bounds, with room r, multiplier z and target t,
//
//	weight = 1 / (curvature + z/r)
//	offset = -weight (reduced cost)                for the predictor
//	offset = (predicted step) + weight sign t/r    for the corrector
type path struct {
	ending
	bounds []bound // lower and upper, without a side that is infinite throughout
	finite int     // how many bounds are
	start  scale   // that of the first point

	mu          float64 // the mean of room*multiplier
	residualGap float64 // the mean of |dual residual * flow|
	estimate    model.Residuals

	aim       corrector
	predicted []float64 // the predictor's change of the potentials
	proximal  []float64 // the proximal weight of each potential
	saved     snapshot  // where the path was last left
}

// newPath gives each finite bound the multiplier that makes its product a typical cost, or more far from balance.
func newPath(p *problem, at *point) *path {
	net, price := p.net, vec.Clamp(at.feasibility(p)/farImbalance, 1, mostBoost)*at.scale.price
	if !net.isPure() {
		price = max(price, slopeBoost*floats.Norm(at.slope, 2)/math.Sqrt(float64(net.arcs)))
	}
	mu := price * at.scale.flow
	c := &path{
		start: at.scale, aim: corrector{flow: net.arcArray()}, predicted: net.nodeArray(), proximal: net.nodeArray()[:net.nodes+net.rows],
		saved: snapshot{x: net.arcArray(), potential: net.nodeArray()},
	}
	c.guessesBounds = !net.isPure() && p.isMostlyLinear()
	for _, sign := range [...]float64{1, -1} {
		if slices.ContainsFunc(p.limits(sign), func(limit float64) bool { return math.Abs(limit) < farthest }) {
			side, finite := newBound(p, at.x, sign, mu)
			c.bounds, c.finite = append(c.bounds, side), c.finite+finite
		}
	}
	return c
}

// pathResiduals is the tally of a linearisation.
type pathResiduals struct {
	gap, residualGap float64 // the sums of room*multiplier, and of |dual residual * flow|
	stationarity     float64 // the largest relative dual residual
}

func (r pathResiduals) merge(s pathResiduals) pathResiduals {
	return pathResiduals{r.gap + s.gap, r.residualGap + s.residualGap, max(r.stationarity, s.stationarity)}
}

// linearise finds the residuals and the weights, and spreads the predictor's offsets, which aim at a gap of zero.
func (c *path) linearise(p *problem, at *point, d *step) {
	c.record(p, at, sweep((*path).lineariseBlock, c, p, at, d))
}

func (c *path) record(p *problem, at *point, r pathResiduals) {
	c.mu, c.residualGap = r.gap/float64(max(c.finite, 1)), r.residualGap/float64(len(at.x))
	if c.guessesBounds {
		c.decidedGap = decidedProduct * min(1, p.typicalCost/at.scale.price)
	}
	gapScale := max(at.scale.price*at.scale.flow, vanished*(c.start.price*c.start.flow))
	c.estimate = model.Residuals{Feasibility: at.feasibility(p), Stationarity: r.stationarity, Complementarity: c.mu / gapScale}
}

func (c *path) lineariseBlock(p *problem, at *point, d *step, b block, r *pathResiduals) {
	offset, gradient := b.of(d.offset), b.of(at.gradient)
	residual, curvature := b.scratch()
	p.net.drops(b, offset, at.potential)
	kernel.Axpy(-1, gradient, offset)
	loops.ScaleTo(-1, residual, offset)
	copy(curvature, b.of(at.curvature))
	var own pathResiduals
	for k := range c.bounds {
		own.gap += c.bounds[k].linearise(b, curvature, residual)
	}
	unit := p.scaleOf(b.from, at.scale)
	own.residualGap, own.stationarity = loops.Weigh(c.leastCurvature(), unit.flow, unit.price,
		b.of(d.weight), offset, curvature, residual, gradient, b.of(at.x), b.of(p.lower), b.of(p.upper))
	*r = r.merge(own)
	p.spreadOffsets(b, d)
}

// leastCurvature falls with the gap near the end of the path. Otherwise a cycle whose cost is
// far below the mean price, as losses of a part in a thousand compound to, would hardly move.
func (c *path) leastCurvature() float64 {
	if c.mu == 0 {
		return leastCurvature
	}
	return vec.Clamp(c.estimate.Complementarity, lastCurvature, leastCurvature)
}

// updateProximalWeights sets and returns a proximal term for the potentials. Where the supplies force an arc onto
// a bound there is no interior, and without it the potentials would grow until the costs were lost in their rounding.
func (c *path) updateProximalWeights(p *problem, at *point) []float64 {
	reach := proximalReach * at.scale.price
	mu := max(c.mu, goals[1]*at.scale.price*at.scale.flow) // or rounding would shift each component's potentials
	vec.Fill(c.proximal, mu/reach/reach)
	if p.side != nil {
		for i, norm := range p.side.jacobian.norm {
			c.proximal[p.net.nodes+i] *= norm * norm
		}
	}
	return c.proximal
}

// correct takes the predictor's change of potentials, and spreads the corrector's offsets.
func (c *path) correct(p *problem, at *point, d *step) {
	predicted := sweep((*path).predictBlock, c, p, at, d)
	c.aim.centre = max(c.mu*predicted.centring(c.mu*float64(c.finite)), min(c.mu/2, residualGapShare*c.residualGap))
	sweep((*path).correctBlock, c, p, at, d)
	c.predicted, d.potential = d.potential, c.predicted
}

func (c *path) predictBlock(p *problem, _ *point, d *step, b block, t *prediction) {
	d.findFlows(p, b, c.aim.flow)
	for k := range c.bounds {
		c.bounds[k].predict(b, b.of(c.aim.flow), t)
	}
}

func (c *path) correctBlock(p *problem, _ *point, d *step, b block, _ *nothing) {
	gradient, _ := b.scratch()
	clear(gradient)
	for k := range c.bounds {
		c.bounds[k].correct(b, gradient, c.aim)
	}
	loops.AddProduct(b.of(d.offset), b.of(c.aim.flow), b.of(d.weight), gradient)
	p.spreadOffsets(b, d)
}

// completeStep takes the corrector's change of potentials, and finds the whole step and its lengths.
func (c *path) completeStep(p *problem, at *point, d *step) {
	t := sweep((*path).completeBlock, c, p, at, d)
	kernel.Axpy(1, c.predicted, d.potential)
	// The multipliers keep up with the flows, and those that would change sign are held back. Otherwise an arc that
	// the supplies force onto a bound loses its room while its multiplier stays small, and blocks every later step.
	d.energy, d.primalLength, d.dualLength = t.energy, t.primal.length(), t.dual.length()
	if d.dualLength < dualLag*d.primalLength {
		d.dualLength = d.primalLength
	}
}

func (c *path) completeBlock(p *problem, at *point, d *step, b block, t *ratioTests) {
	d.findFlows(p, b, d.flow)
	t.energy += loops.Energy(b.of(d.flow), b.of(d.weight))
	unit, share := p.scaleOf(b.from, at.scale), math.Sqrt(min(1, c.estimate.Complementarity))
	for k := range c.bounds {
		c.bounds[k].testRatios(b, b.of(d.flow), c.aim, scale{share * unit.flow, share * unit.price}, t)
	}
}

// moves returns a block's changes of flow, in its scratch space: the step, cut short where a bound is near.
func (c *path) moves(d *step, b block) []float64 {
	move, _ := b.scratch()
	loops.ScaleTo(d.primalLength, move, b.of(d.flow))
	for k := range c.bounds {
		c.bounds[k].restrain(b, move)
	}
	return move
}

func (c *path) move(p *problem, at *point, d *step, b block, sums *costSums) {
	move, t := c.moves(d, b), &at.trial
	loops.AddWithin(b.of(t.x), b.of(at.x), move, b.of(p.lower), b.of(p.upper))
	if b.from >= p.net.arcs || !p.hasConstantCurvature() {
		at.evaluateBlock(p, d, b, sums)
		return
	}
	at.spreadTrial(p, b)
	var own costSums
	own.objective, own.flow, own.spending, own.slopeRise = loops.SumQuadratics(p.hugeFlow, b.of(t.slope), b.of(t.x), b.of(p.cost.Linear), b.of(at.curvature), move, b.of(d.flow))
	*sums = sums.merge(own)
}

func (*path) baseImbalance(p *problem, _ *point) []float64 { return p.supply }

// advance moves the rooms and the multipliers by the step that the point has taken, and linearises there.
func (c *path) advance(p *problem, at *point, d *step) {
	before := c.mu
	c.record(p, at, sweep((*path).advanceBlock, c, p, at, d))
	c.fall, c.wasLeft = c.mu/before, false
}

func (c *path) advanceBlock(p *problem, at *point, d *step, b block, r *pathResiduals) {
	move := c.moves(d, b)
	for k := range c.bounds {
		c.bounds[k].advance(b, b.of(d.flow), move, c.aim, d.dualLength)
	}
	c.lineariseBlock(p, at, d, b, r)
}

// roundToBounds puts on its bound each arc whose barrier has more curvature than its cost.
func (c *path) roundToBounds(p *problem, at *point) { sweep((*path).roundBlock, c, p, at, nil) }

func (c *path) roundBlock(p *problem, at *point, _ *step, b block, _ *nothing) {
	unit := p.scaleOf(b.from, at.scale)
	for j := b.from; j < b.to; j++ {
		largest := vec.Max(at.curvature[j], unit.price/vec.Min(unit.flow, p.upper[j]-p.lower[j]))
		for k := range c.bounds {
			if side := &c.bounds[k]; side.multiplier[j] > largest*side.room[j] {
				largest, at.x[j] = side.multiplier[j]/side.room[j], p.limits(side.sign)[j]
			}
		}
	}
}
