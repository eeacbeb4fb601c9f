package kkt

import (
	"math"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// An arc with less than idleFlow of the least length says nothing of the network's prices but its linear cost.
	idleFlow = 1e-3
	// mostRounding caps what the rounding of multipliers excuses, as a part of the prices that are paid.
	// Multipliers far above those, as on dependent rows or behind an idle penalty, are not the problem's own.
	mostRounding = 1e-6
	// mostDrift caps the same by the variable's own price. Unlike a network's potentials, the multipliers
	// of dependent rows have no reference, and can drift as far as another part of the problem pays.
	mostDrift = 1e-3
)

// scale has the sizes that residuals are relative to, at one point.
type scale struct {
	problem *model.Problem
	// byLaws says that the problem is a network with built-in laws, which need no sampling. linear is their linear part.
	byLaws bool
	linear []float64

	// stated is the length that the data suggest: a network's typical supply or capacity, or else the largest start or bound.
	stated float64
	// floor is the least length of a variable, unless its range or noticed is less.
	floor float64
	// noticed is the least change in each variable that is as large as one of its rows. It is nil without rows.
	noticed []float64

	// price is the size of each variable's slope and of the terms in it. It is zero for a variable that costs nothing.
	price []float64
	// typical is the typical price of a network's arcs, or else the typical product of a price and a length.
	typical float64
	// paid is the mean of the same, by what the variables carry. objective is the size of the objective's terms.
	paid, objective float64
}

func newScale(p *model.Problem, f *eval.Functions) *scale {
	s := &scale{problem: p, linear: f.Cost.Linear, price: linalg.Large[float64](len(p.Lower))}
	s.byLaws = p.Network != nil && f.IsSeparable() && !f.Cost.HasCallbacks()
	if len(p.RowLower) > 0 {
		s.noticed = make([]float64, len(p.Lower))
		vec.Fill(s.noticed, math.Inf(1))
	}
	if p.Network == nil {
		s.stated = max(vec.LargestFinite(p.Start), vec.LargestFinite(p.Lower), vec.LargestFinite(p.Upper))
	} else {
		s.stated = s.typicalFlow()
	}
	s.setFloor(p.Start)
	return s
}

// typicalFlow is the typical supply, or the typical capacity if that is less. A supply that was computed
// as a difference may be no more than the rounding of the largest.
func (s *scale) typicalFlow() float64 {
	p := s.problem
	var histogram sizes
	histogram.reset()
	for _, supply := range p.Network.Supply {
		histogram.add(math.Abs(supply))
	}
	supply := histogram.typical(rounding * vec.LargestFinite(p.Network.Supply))
	histogram.reset()
	for j, upper := range p.Upper {
		histogram.add(upper - p.Lower[j])
	}
	capacity := histogram.typical(rounding * supply)
	if supply == 0 || capacity == 0 {
		return max(supply, capacity)
	}
	return min(supply, capacity)
}

// setFloor never passes 1, since a bound, a start or a supply may stand for "unlimited".
func (s *scale) setFloor(x []float64) {
	reached := vec.LargestFinite(x)
	s.floor = max(s.stated, reached)
	if s.problem.Network != nil && min(s.stated, reached) > 0 {
		s.floor = min(s.stated, reached)
	}
	if s.floor == 0 || s.floor > 1 {
		s.floor = 1
	}
}

// length returns the size of variable j at a value. It is zero only for a variable that is fixed at zero.
func (s *scale) length(j int, value float64) float64 {
	least := vec.Min(s.floor, s.problem.Upper[j]-s.problem.Lower[j])
	if s.noticed != nil {
		least = vec.Min(least, s.noticed[j])
	}
	return vec.Max(math.Abs(value), least)
}

// priceByLaws takes the terms of each arc's slope from its law. Curvature counts no further than the value
// bears it out, since beside a pole it dwarfs the slope.
func (s *scale) priceByLaws(p *Point, arcs *eval.ArcCosts) {
	for j, x := range p.X {
		price, flow := vec.Max(math.Abs(p.Gradient[j]), math.Abs(s.linear[j])), math.Abs(x)
		if arcs != nil {
			if bend := math.Abs(arcs.Curvature[j]) * flow; bend > price {
				price = vec.Max(price, vec.Min(bend, math.Abs(arcs.Value[j])/flow))
			}
		}
		s.price[j] = price
	}
}

// priceBySamples takes the terms of each slope from how it varies nearby.
func (s *scale) priceBySamples(p *Point, samples *sampler) {
	for j, x := range p.X {
		s.price[j] = vec.Max(math.Abs(p.Gradient[j]), samples.variation(j, s.length(j, x)))
	}
}

// summariseNetwork finds the sizes that all arcs share, as their flows have one unit.
func (s *scale) summariseNetwork(p *Point, arcs *eval.ArcCosts) {
	var flow, spent, terms float64
	var histogram sizes
	histogram.reset()
	for j, price := range s.price {
		carried := math.Abs(p.X[j])
		flow, spent = flow+carried, spent+price*carried
		if s.byLaws {
			term := math.Abs(s.linear[j]) * carried
			if arcs != nil {
				term = vec.Max(math.Abs(arcs.Value[j]), term)
			}
			terms += term
			if carried < idleFlow*s.floor {
				price = math.Abs(s.linear[j])
			}
		}
		histogram.add(price)
	}
	s.paid = spent / vec.Max(flow, math.SmallestNonzeroFloat64)
	s.typical = typicalBeside(&histogram, s.paid)
	if s.typical == 0 { // nothing that has a price carries flow
		s.typical = vec.Max(s.paid, s.idlePrice(p))
	}
	if !s.byLaws {
		terms = spent
	}
	s.paid, s.objective = vec.Max(s.paid, s.typical), vec.Max(terms, s.typical*s.floor)
}

// typicalBeside returns the typical price in the histogram. It leaves out those that are no more than the
// rounding both of most prices and of what is paid, as is a cost that was computed as a difference.
func typicalBeside(histogram *sizes, paid float64) float64 {
	return histogram.typical(rounding * min(paid, histogram.median()))
}

// idlePrice is the least price that an arc would have at the least length, if its price grew with its flow. It is at most 1.
func (s *scale) idlePrice(p *Point) float64 {
	least := 1.0
	for j, price := range s.price {
		if price > 0 {
			least = vec.Min(least, price*vec.Max(1, s.floor/math.Abs(p.X[j])))
		}
	}
	return least
}

// summariseGeneral finds the same for variables that each have their own unit, and so share only the objective's.
func (s *scale) summariseGeneral(p *Point) {
	var spent, possible float64
	var histogram sizes
	histogram.reset()
	for j, x := range p.X {
		work := s.price[j] * s.length(j, x)
		spent, possible = spent+math.Abs(p.Gradient[j]*x), possible+work
		histogram.add(work)
	}
	spent = max(spent, min(math.Abs(p.Objective), possible))
	s.typical = typicalBeside(&histogram, spent/float64(len(p.X)))
	if s.typical == 0 {
		s.typical = 1
	}
	s.paid, s.objective = max(spent/float64(len(p.X)), s.typical), max(spent, s.typical)
}

// prices returns the least size of variable j's reduced cost, and the most that the rounding of multipliers may excuse in it.
func (s *scale) prices(j int, length float64) (least, mostNoise float64) {
	if s.problem.Network != nil {
		return vec.Max(s.price[j], s.typical), mostRounding * s.paid
	}
	if length == 0 { // even a variable that is fixed at zero must notice its rows' multipliers
		length = s.floor
	}
	least = s.price[j]
	if least == 0 {
		least = s.typical / length
	} else if least*length <= rounding*s.typical { // it may be only rounding, but not if it is large in its own unit
		least = vec.Max(least, vec.Min(1, s.typical/length))
	}
	return least, vec.Min(mostRounding*s.paid/length, mostDrift*vec.Max(least, s.typical/length))
}
