package traffic

import "math"

// law is the cost that routes are chosen by: fixed + scale (x / capacity)^power.
type law struct{ fixed, scale, perCapacity, power float64 }

// newLaw returns a link's cost to a traveller or, for the system optimum, to everyone:
// the derivative of x cost(x).
func newLaw(l Link, marginal bool) law {
	switch {
	case l.Beta == 0:
		return law{fixed: l.Time*(1+l.Alpha) + l.Charge, power: 1}
	case !l.congests():
		return law{fixed: l.Time + l.Charge, power: 1}
	case marginal:
		return law{l.Time + l.Charge, l.Time * l.Alpha * (l.Beta + 1), 1 / l.Capacity, l.Beta}
	}
	return law{l.Time + l.Charge, l.Time * l.Alpha, 1 / l.Capacity, l.Beta}
}

// emptyLoad is the load at which the slope of an empty link is taken. At zero, a power
// below one has an infinite slope, and Newton's method would never move.
const emptyLoad = 1e-12

// at returns the cost and its derivative.
func (l *law) at(flow float64) (cost, slope float64) {
	load := flow * l.perCapacity
	var lower float64 // load^(power-1)
	switch {
	case l.power == 4:
		lower = load * load * load
	case l.power == 1:
		lower = 1
	case load == 0:
		lower = math.Exp((l.power - 1) * math.Log(emptyLoad))
	default:
		lower = math.Exp((l.power - 1) * math.Log(load))
	}
	return l.fixed + l.scale*lower*load, l.scale * l.power * lower * l.perCapacity
}

// integral returns the area under the cost up to the flow.
func (l *law) integral(flow float64) float64 {
	cost, _ := l.at(flow)
	return flow * (l.fixed + (cost-l.fixed)/(l.power+1))
}

// roads is the network with the flow of all origins together. Links are sorted by tail.
type roads struct {
	first             []int32 // the links out of node v are first[v] to first[v+1]
	tail, head, given []int32 // given is a link's index in the problem
	firstThrough      int32
	laws              []law
	flow, cost, slope []float64
}

func newRoads(p *Problem) *roads {
	m := len(p.Links)
	r := &roads{
		first: make([]int32, p.Nodes+2), firstThrough: int32(min(max(p.FirstThrough, 0), p.Nodes)),
		tail: make([]int32, m), head: make([]int32, m), given: make([]int32, m), laws: make([]law, m),
		flow: make([]float64, m), cost: make([]float64, m), slope: make([]float64, m),
	}
	for _, link := range p.Links {
		r.first[link.Tail+2]++
	}
	for v := range p.Nodes {
		r.first[v+2] += r.first[v+1]
	}
	for k, link := range p.Links {
		a := r.first[link.Tail+1]
		r.first[link.Tail+1]++
		r.tail[a], r.head[a], r.given[a] = int32(link.Tail), int32(link.Head), int32(k)
		r.laws[a] = newLaw(link, p.SystemOptimum)
		r.setFlow(a, 0)
	}
	r.first = r.first[:p.Nodes+1]
	return r
}

func (r *roads) setFlow(a int32, flow float64) {
	r.flow[a] = flow
	r.cost[a], r.slope[a] = r.laws[a].at(flow)
}

// load sums the flows of the bushes afresh, which clears the rounding of many small shifts.
func (r *roads) load(bushes []bush) {
	clear(r.flow)
	for k := range bushes {
		for _, b := range bushes[k].branches {
			r.flow[b.link] += b.flow
		}
	}
	for a, flow := range r.flow {
		r.setFlow(int32(a), flow)
	}
}
