package kkt

import (
	"math"

	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// rounding is the relative error allowed in a computed sum: 32 rounding units.
	rounding = 32 * 0x1p-53
	// cancelling is the weight of terms that cancel one another. They limit what can be
	// resolved, but in full they would hide errors that users can see in their own units.
	cancelling = 1e-4
	// quietNode is the least throughput credited to a node, as a part of the busiest node's.
	quietNode = 1e-3
	// mostPull caps the credit for cancelling multipliers, in units of the largest gradient,
	// so that huge multipliers on dependent rows excuse nothing.
	mostPull = 100
	// mostSensitivity caps the credit for the rounding of x, in units of the gradient at the
	// start, so that a run that drifts to infinity excuses nothing.
	mostSensitivity = 1e-8
	// mostPotential caps the credit for the rounding of potentials, relative to an arc's terms.
	mostPotential = 1e-6
	// mostSkew caps a network's mean price, in units of the geometric mean, so that a few arcs
	// with a penalty for a cost do not excuse all the others.
	mostSkew = 1e3
)

// floors are the least sizes that a residual is divided by, at one point.
type floors struct {
	price, length float64
	// meanPrice is a network's price with its dearest arcs counted in full, which sets the size of its potentials.
	meanPrice float64
	// work bounds price*|x|, so that a slope that fades only because x grows does not pass.
	work        float64
	pull, noise float64
}

func (c *Checker) residuals(p *Point) model.Residuals {
	floor := c.floors(p)
	r := c.measureVariables(p, floor)
	if len(p.Rows) > 0 {
		c.measureRows(p, &floor, &r)
	}
	for _, residual := range [...]*float64{&r.Feasibility, &r.Stationarity, &r.Complementarity} {
		if math.IsNaN(*residual) {
			*residual = math.Inf(1)
		}
	}
	return r
}

// measureVariables measures the balances and each variable, on several threads where they are many.
func (c *Checker) measureVariables(p *Point, floor floors) model.Residuals {
	const share = 8192 // variables that repay a thread's start
	if c.functions.Threads < 2 || len(p.X) < 2*share {
		return c.measureRange(p, &floor, 0, len(p.X))
	}
	parts, point, shared := make([]model.Residuals, (len(p.X)+share-1)/share), *p, floor
	parallel.Run(c.functions.Threads, len(parts), func(k, _ int) {
		parts[k] = c.measureRange(&point, &shared, k*share, min((k+1)*share, len(point.X)))
	})
	var r model.Residuals
	for _, part := range parts {
		vec.Raise(&r.Feasibility, part.Feasibility)
		vec.Raise(&r.Stationarity, part.Stationarity)
		vec.Raise(&r.Complementarity, part.Complementarity)
	}
	return r
}

// measureRange measures some variables. The first range takes the balances too.
func (c *Checker) measureRange(p *Point, floor *floors, from, to int) (r model.Residuals) {
	if from == 0 && c.problem.Network != nil {
		r.Feasibility = c.nodeImbalance(p.X)
	}
	for j := from; j < to; j++ {
		c.measureVariable(p, j, floor, &r)
	}
	return r
}

func (c *Checker) floors(p *Point) floors {
	var flow, spend, steepest, paying, octaves float64
	gentlest := math.Inf(1)
	for j, x := range p.X {
		x, slope := math.Abs(x), math.Abs(p.Gradient[j])
		own := slope * x
		if p.Arcs != nil {
			own += vec.Min(math.Abs(p.Arcs.Curvature[j]*x*x), math.Abs(p.Arcs.Value[j]))
		}
		flow, spend = flow+x, spend+own
		if own > 0 {
			paying, octaves = paying+x, octaves+x*float64(octave(own)-octave(x))
		}
		vec.Raise(&steepest, slope)
		if slope > 0 && slope < gentlest {
			gentlest = slope
		}
	}
	s := c.scale
	f := floors{work: math.Inf(1), noise: math.Inf(1)}
	if c.problem.Network != nil {
		usual := 0.0
		if paying > 0 {
			f.meanPrice = spend / flow
			usual = min(f.meanPrice, mostSkew*math.Exp2(octaves/paying))
		}
		f.price, f.length = max(usual, min(1, s.gradient)), flow/float64(len(p.X))
	} else {
		f.price = max(cancelling*c.meanPull(p, flow), min(1, max(s.gradient, steepest)))
		f.length = min(1, max(c.ownLength(), vec.LargestFinite(p.X)))
	}
	if f.price == 0 {
		f.price = min(1, gentlest)
	}
	if s.gradient > 0 {
		f.noise = mostSensitivity * s.gradient
		// The flows of a network share one unit, but other variables each have their own.
		stated := max(s.work, f.price*min(1, s.start))
		if c.problem.Network != nil {
			stated = max(s.gradient, f.price) * s.start
		}
		f.work = max(stated, math.Abs(p.Objective), cancelling*spend)
	}
	f.pull = mostPull * max(steepest, f.price)
	return f
}

// octave is the binary exponent of a number that is not negative, plus a constant.
func octave(value float64) int { return int(math.Float64bits(value) >> 52) }

// meanPull is the mean slope that the rows answer, weighted by |x|. A slope that a bound takes
// up leaves no rounding in the multipliers, so however steep it excuses no other variable.
func (c *Checker) meanPull(p *Point, flow float64) (mean float64) {
	for j, pull := range c.pull {
		if flow > 0 {
			mean += vec.Min(math.Abs(pull), math.Abs(p.Gradient[j])) * math.Abs(p.X[j]) / flow
		}
	}
	return mean
}

func (c *Checker) nodeImbalance(x []float64) float64 {
	network := c.problem.Network
	for i, supply := range network.Supply {
		c.imbalance[i], c.throughput[i] = -supply, math.Abs(supply)
	}
	for j, flow := range x {
		if tail, head := network.Tail[j], network.Head[j]; tail != head {
			c.imbalance[tail] += flow
			c.imbalance[head] -= flow
			c.throughput[tail] += math.Abs(flow)
			c.throughput[head] += math.Abs(flow)
		}
	}
	return Imbalance(c.imbalance, c.throughput)
}

// Imbalance is a network's feasibility residual, given each node's imbalance and the sum of
// the magnitudes of its supply and flows.
func Imbalance(imbalance, throughput []float64) float64 {
	worst, floor := 0.0, quietNode*vec.LargestFinite(throughput)
	for i, gap := range imbalance {
		if gap != 0 {
			vec.Raise(&worst, math.Abs(gap)/vec.Max(throughput[i], floor))
		}
	}
	return worst
}

// measureVariable judges the reduced cost of variable j. Where it pushes x towards a near
// bound it is that bound's multiplier, and counts in proportion to the room that is left.
func (c *Checker) measureVariable(p *Point, j int, floor *floors, r *model.Residuals) {
	x, lower, upper := p.X[j], c.problem.Lower[j], c.problem.Upper[j]
	if !(x >= lower && x <= upper) {
		r.Feasibility = math.Inf(1)
	}
	size := floor.price
	if size*math.Abs(x) > floor.work {
		size = floor.work / math.Abs(x)
	}
	size = vec.Max(size, math.Abs(p.Gradient[j]))
	reduced, noise := p.Gradient[j], vec.Min(rounding*c.sensitivity[j], floor.noise)
	if network := c.problem.Network; network != nil {
		from, to := p.Potentials[network.Tail[j]], p.Potentials[network.Head[j]]
		reduced -= from - to
		size = vec.Max(size, math.Abs(from-to))
		noise += vec.Min(rounding*(math.Abs(from)+math.Abs(to)), mostPotential*vec.Max(size, floor.meanPrice))
	}
	if len(p.Rows) > 0 {
		reduced -= c.pull[j]
		size = max(size, math.Abs(c.pull[j]), min(cancelling*c.pullSize[j], floor.pull))
		c.size[j] = size
	}
	room := x - lower
	if reduced < 0 {
		room = upper - x
	}
	excess := (math.Abs(reduced) - noise) / size
	if length := vec.Max(math.Abs(x), vec.Min(floor.length, upper-lower)); room == 0 && !math.IsNaN(excess) {
		c.ReducedCosts[j] = reduced
	} else if room < nearBound*length {
		c.ReducedCosts[j] = reduced
		vec.Raise(&r.Complementarity, excess*room/length)
	} else {
		c.ReducedCosts[j] = 0
		vec.Raise(&r.Stationarity, excess)
	}
}

// nearBound is the relative room within which a bound may carry a multiplier.
const nearBound = 0.5

func (c *Checker) measureRows(p *Point, floor *floors, r *model.Residuals) {
	c.findShares(p, floor)
	for i, value := range p.Rows {
		lower, upper := c.problem.RowLower[i], c.problem.RowUpper[i]
		own := max(c.rowTerms[i], c.scale.rows[i], c.rowReach[i]*floor.length)
		if own == 0 {
			own = 1
		}
		size, noise := max(cancelling*c.rowTerms[i], min(1, own)), rounding*c.rowTerms[i]
		relative := func(gap, limit float64) float64 { return max(0, gap-noise) / max(size, math.Abs(limit)) }
		switch {
		case value >= lower && value <= upper:
			c.RowExcess[i] = 0
		case value < lower:
			c.RowExcess[i] = relative(lower-value, lower)
		default:
			c.RowExcess[i] = relative(value-upper, upper)
		}
		vec.Raise(&r.Feasibility, c.RowExcess[i])

		limit, room := lower, value-lower
		if p.Multipliers[i] < 0 {
			limit, room = upper, upper-value
		}
		if math.IsInf(limit, 0) {
			vec.Raise(&r.Complementarity, c.rowShare[i])
		} else if lower < upper {
			vec.Raise(&r.Complementarity, c.rowShare[i]*min(1, relative(room, limit)))
		}
	}
}

// findShares finds the largest part that each multiplier plays in any variable's balance.
func (c *Checker) findShares(p *Point, floor *floors) {
	if !c.functions.HasJacobian() {
		for i, y := range p.Multipliers {
			c.rowShare[i] = min(1, math.Abs(y)*c.rowReach[i]/floor.price)
		}
		return
	}
	clear(c.rowShare)
	pattern := c.functions.JacobianPattern()
	for k, entry := range p.Jacobian {
		i := pattern.Rows[k]
		vec.Raise(&c.rowShare[i], vec.Min(math.Abs(entry*p.Multipliers[i])/c.size[pattern.Cols[k]], 1))
	}
}
