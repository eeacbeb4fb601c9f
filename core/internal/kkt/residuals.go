package kkt

import (
	"math"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// mostCancelling caps what multipliers that cancel add to a variable's size, in units of its price,
	// so that huge ones on dependent rows, or behind a penalty, excuse no more than their rounding.
	mostCancelling = 100
	// nearBound is the relative room within which a bound may carry a multiplier.
	nearBound = 0.5
	// variablesPerPart repay a thread's start.
	variablesPerPart = 8192
)

// errorSums has the largest relative errors so far, and the sum of each multiplier times its slack or violation.
type errorSums struct {
	model.Residuals
	gap float64
	// blurred says that some reduced cost would not even be acceptable, but for the rounding of its multipliers.
	blurred bool
}

func (e *errorSums) add(other errorSums) {
	vec.Raise(&e.Feasibility, other.Feasibility)
	vec.Raise(&e.Stationarity, other.Stationarity)
	vec.Raise(&e.Complementarity, other.Complementarity)
	e.gap += other.gap
	e.blurred = e.blurred || other.blurred
}

// residuals needs the terms of the rows. arcs is read only for a network of built-in laws, and may be nil if they are linear.
func (c *Checker) residuals(p *Point, arcs *eval.ArcCosts) model.Residuals {
	s := c.scale
	var curvature []float64
	if s.byLaws {
		if arcs != nil {
			curvature = arcs.Curvature
		}
		s.priceByLaws(p, arcs)
	} else {
		s.priceBySamples(p, c.sampler)
	}
	if c.problem.Network != nil {
		s.summariseNetwork(p, arcs)
	} else {
		s.summariseGeneral(p)
	}
	found := c.measureVariables(p, curvature)
	if len(p.Rows) > 0 {
		c.measureRows(p, &found)
	}
	vec.Raise(&found.Complementarity, found.gap/s.objective)
	c.blurred = found.blurred
	for _, residual := range [...]*float64{&found.Feasibility, &found.Stationarity, &found.Complementarity} {
		if math.IsNaN(*residual) {
			*residual = math.Inf(1)
		}
	}
	return found.Residuals
}

// measureVariables measures the balances and each variable, on several threads where they are many.
func (c *Checker) measureVariables(p *Point, curvature []float64) (found errorSums) {
	if len(p.X) < 2*variablesPerPart {
		return c.measureRange(p, curvature, 0, len(p.X))
	}
	parts, point := make([]errorSums, (len(p.X)+variablesPerPart-1)/variablesPerPart), *p
	parallel.Run(c.functions.Threads, len(parts), func(k, _ int) {
		parts[k] = c.measureRange(&point, curvature, k*variablesPerPart, min((k+1)*variablesPerPart, len(point.X)))
	})
	for _, part := range parts {
		found.add(part)
	}
	return found
}

// measureRange measures some variables. The first range takes the balances too.
func (c *Checker) measureRange(p *Point, curvature []float64, from, to int) (found errorSums) {
	if from == 0 && c.problem.Network != nil {
		c.nodes.measure(c.problem.Network, p, c.scale, &found)
	}
	network := c.problem.Network
	plain := network != nil && network.Gain == nil && len(p.Rows) == 0
	for j := from; j < to; j++ {
		if plain { // an arc that its reduced cost holds on a bound has no error, and at a vertex most are such
			reduced := p.Gradient[j] - (p.Potentials[network.Tail[j]] - p.Potentials[network.Head[j]])
			if (reduced >= 0 && p.X[j] == c.problem.Lower[j]) || (reduced < 0 && p.X[j] == c.problem.Upper[j]) {
				c.ReducedCosts[j] = reduced
				continue
			}
		}
		noise := 0.0 // what the rounding of x does to the reduced cost
		if curvature != nil {
			noise = rounding * math.Abs(curvature[j]*p.X[j])
		}
		if c.sampler != nil {
			noise = vec.Max(noise, c.sampler.noise[j]) + c.noise.slope(j)
		}
		c.measureVariable(p, j, noise, &found)
	}
	return found
}

// measureVariable judges the reduced cost of variable j. Where it pushes x towards a near
// bound it is that bound's multiplier, and counts in proportion to the room that is left.
func (c *Checker) measureVariable(p *Point, j int, noise float64, found *errorSums) {
	x, lower, upper := p.X[j], c.problem.Lower[j], c.problem.Upper[j]
	if !(x >= lower && x <= upper) {
		found.Feasibility = math.Inf(1)
	}
	length := c.scale.length(j, x)
	price, mostNoise := c.scale.prices(j, length)
	reduced, size, terms := p.Gradient[j], price, 0.0
	if network := c.problem.Network; network != nil {
		from, to := p.Potentials[network.Tail[j]], graph.Gain(network, j)*p.Potentials[network.Head[j]]
		reduced -= from - to
		size, terms = vec.Max(size, math.Abs(from-to)), math.Abs(from)+math.Abs(to)
	}
	if len(p.Rows) > 0 {
		force, forceTerms := c.rows.force[j], c.rows.forceTerms[j]
		reduced -= force
		size = vec.Max(vec.Max(math.Abs(p.Gradient[j]-reduced), price), vec.Min(cancelling*(terms+forceTerms), mostCancelling*price))
		c.rows.size[j], terms = size, terms+forceTerms
	}
	room := x - lower
	if reduced < 0 {
		room = upper - x
	}
	excess := math.Abs(reduced) - noise - vec.Min(rounding*terms, mostNoise)
	c.ReducedCosts[j] = reduced
	switch {
	case room == 0 && !math.IsNaN(reduced):
	case room < nearBound*length:
		vec.Raise(&found.Complementarity, excess/size*room/length)
		found.gap += vec.Max(0, excess) * vec.Max(0, room-rounding*math.Abs(x))
	default:
		c.ReducedCosts[j] = 0
		vec.Raise(&found.Stationarity, excess/size)
		found.blurred = found.blurred || math.Abs(reduced)-noise > AcceptableFactor*c.tol*size
	}
}
