package routing

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"nlpnet/core/cost"
	"nlpnet/core/model"
)

// town is a congested grid of two-way streets, with a zone at every fifth node.
func town(side int) (*model.Problem, *model.Demand) {
	random, n := rand.New(rand.NewPCG(1, 2)), &model.Network{Supply: make([]float64, side*side)}
	d := &model.Demand{Classes: make([]model.Trips, 1)}
	var times []float64
	for node := range n.Supply {
		for _, next := range []int{node + 1, node + side} {
			if next < side*side && (next == node+side || next%side > 0) {
				n.Tail, n.Head = append(n.Tail, node, next), append(n.Head, next, node)
				times = append(times, 1+random.Float64(), 1+random.Float64())
			}
		}
		if node%5 == 0 {
			d.Zones = append(d.Zones, node)
		}
	}
	for range len(d.Zones) * len(d.Zones) {
		d.Classes[0].Values = append(d.Classes[0].Values, random.ExpFloat64())
	}
	return &model.Problem{
		Network: n, Lower: make([]float64, len(times)), Upper: slices.Repeat([]float64{math.Inf(1)}, len(times)),
		Terms: []model.Term{cost.Conical(times, []float64{float64(len(d.Zones))}, []float64{4})},
	}, d
}

func solved(t *testing.T, p *model.Problem, d *model.Demand, threads int, warm *Routes) *Routes {
	t.Helper()
	options := model.DefaultOptions()
	options.Threads = threads
	r, err := Solve(p, d, options, warm)
	if err != nil || r.Status != model.Optimal {
		t.Fatalf("%+v, %v", r, err)
	}
	return r
}

func TestAllOriginsSplitAlikeWhateverTheThreads(t *testing.T) {
	p, d := town(16)
	one, three := solved(t, p, d, 1, nil), solved(t, p, d, 3, nil)
	if share, imbalance := disproportion(t, p.Network, one, 10); !(share < 1e-6 && imbalance < 1e-9) {
		t.Errorf("%.1e of the flow is out of proportion, and the totals are off by %.1e", share, imbalance)
	}
	first, _ := one.OriginFlows(0, 7)
	second, _ := three.OriginFlows(0, 7)
	if !slices.Equal(one.X, three.X) || !slices.Equal(first, second) {
		t.Error("the threads changed the flows")
	}
}

func TestEveryKindOfClosureStartsWarm(t *testing.T) {
	const arc = 300
	for name, closeArc := range map[string]func(*model.Problem, *model.Demand){
		"by its bound": func(p *model.Problem, _ *model.Demand) { p.Upper[arc] = 0 },
		"to the class": func(p *model.Problem, d *model.Demand) {
			d.Classes[0].Toll = make([]float64, len(p.Upper))
			d.Classes[0].Toll[arc] = math.Inf(1)
		},
		"by its absence": func(p *model.Problem, _ *model.Demand) {
			n, times := p.Network, &p.Terms[0].Parameters[0]
			n.Tail, n.Head, *times = slices.Delete(n.Tail, arc, arc+1), slices.Delete(n.Head, arc, arc+1), slices.Delete(*times, arc, arc+1)
			p.Lower, p.Upper = p.Lower[1:], p.Upper[1:]
		},
	} {
		p, d := town(13)
		d.Turns = []model.Turn{{From: 0, To: 1, Penalty: 1}}
		open := solved(t, p, d, 1, nil)
		closeArc(p, d)
		cold, warm := solved(t, p, d, 1, nil), solved(t, p, d, 1, open)
		if open.X[arc] == 0 || warm.Iterations >= cold.Iterations-2 || math.Abs(warm.Objective/cold.Objective-1) > 1e-7 {
			t.Errorf("%s: %d iterations to %v, and cold %d to %v", name, warm.Iterations, warm.Objective, cold.Iterations, cold.Objective)
		}
	}
}
