package reform

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/cost"
	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// separation is how far above the typical size a flow or a potential must be for its rounding to show in the others.
	separation = 1e6
	// keptBits of a huge flow are taken out. They are few enough to add up exactly at a node.
	keptBits = 40
)

// remainder is a network less its huge flows and its huge potentials. Over flows that balance, that changes the
// objective by a constant.
type remainder struct {
	problem         model.Problem
	flow, potential []float64 // what was taken out
}

// Remainder takes unlimited supplies and paid penalties out of a network, given a point that has them about right and the
// typical flow and price of the other arcs. terms is the problem's, compiled. It returns nil if nothing is huge, or there are gains.
func Remainder(p *model.Problem, terms *law.Sum, near *run.Point, flow, price float64) Step {
	hugeFlows := p.Objective == nil && p.Rows == nil && vec.Largest(p.Network.Supply) > separation*flow
	hugePrices := vec.Largest(near.Potentials) > separation*price
	if !hugeFlows && !hugePrices || p.Network.Gain != nil {
		return nil
	}
	r := &remainder{problem: *p, flow: make([]float64, len(near.X)), potential: make([]float64, len(near.Potentials))}
	r.problem.Lower, r.problem.Upper, r.problem.Start = slices.Clone(p.Lower), slices.Clone(p.Upper), nil
	if hugePrices {
		r.shiftPotentials(near, math.Sqrt(price*vec.Largest(near.Potentials)))
	}
	if hugeFlows {
		r.shiftFlows(near.X, terms.Curved(), math.Sqrt(flow*vec.Largest(near.X)))
	}
	if !hugePrices && vec.Largest(r.flow) == 0 {
		return nil
	}
	if p.Start != nil {
		r.problem.Start = minus(p.Start, r.flow)
	}
	return r
}

// shiftPotentials gives one shift to each region of nodes whose potentials are not far apart, so that the costs inside it
// keep every bit. An arc that carries a penalty between regions is left with a small cost, and one that is far from
// paying is held on its bound at no cost.
func (r *remainder) shiftPotentials(near *run.Point, far float64) {
	p, regions := &r.problem, graph.NewSets(len(near.Potentials))
	tail, head := p.Network.Tail, p.Network.Head
	for j := range tail {
		if math.Abs(near.Potentials[tail[j]]-near.Potentials[head[j]]) <= far {
			regions.Join(int32(tail[j]), int32(head[j]))
		}
	}
	for i := range r.potential {
		r.potential[i] = near.Potentials[regions.Find(int32(i))]
	}
	rebate := make([]float64, len(tail))
	for j, reduced := range near.ReducedCosts {
		rebate[j] = r.potential[head[j]] - r.potential[tail[j]]
		if reduced > far {
			p.Upper[j], rebate[j] = p.Lower[j], rebate[j]-reduced
		} else if reduced < -far {
			p.Lower[j], rebate[j] = p.Upper[j], rebate[j]-reduced
		}
	}
	p.Terms = append(slices.Clip(p.Terms), cost.Linear(rebate))
}

// shiftFlows measures each huge flow from about where it is, unless a curved law or a side row would notice.
func (r *remainder) shiftFlows(x []float64, noticed []bool, huge float64) {
	p := &r.problem
	if p.Linear != nil {
		for _, j := range p.Linear.Cols {
			noticed[j] = true
		}
	}
	_, exponent := math.Frexp(vec.Largest(x))
	grain, outflow := math.Ldexp(1, exponent-keptBits), make([]float64, len(r.potential))
	for j, flow := range x {
		if math.Abs(flow) > huge && !noticed[j] {
			r.flow[j] = grain * math.Round(flow/grain)
			p.Lower[j] -= r.flow[j]
			p.Upper[j] -= r.flow[j]
			outflow[p.Network.Tail[j]] += r.flow[j]
			outflow[p.Network.Head[j]] -= r.flow[j]
		}
	}
	p.Network = &model.Network{Tail: p.Network.Tail, Head: p.Network.Head, Supply: minus(p.Network.Supply, outflow)}
}

func minus(a, b []float64) []float64 { return floats.SubTo(make([]float64, len(a)), a, b) }

func (r *remainder) Problem() *model.Problem { return &r.problem }

func (r *remainder) Forward(start *run.Point) *run.Point {
	moved := *start
	moved.X, moved.Potentials = minus(start.X, r.flow), minus(start.Potentials, r.potential)
	return &moved
}

func (r *remainder) Back(outcome *run.Outcome) *run.Outcome {
	back := unchecked(outcome, outcome.Point)
	back.X, back.Potentials = slices.Clone(outcome.X), slices.Clone(outcome.Potentials)
	floats.Add(back.X, r.flow)
	floats.Add(back.Potentials, r.potential)
	return back
}
