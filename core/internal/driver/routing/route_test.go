package routing

import (
	"math"
	"slices"
	"testing"

	"nlpnet/core/cost"
	"nlpnet/core/internal/graph/roads"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/model"
)

// bridges has 4 trips over two parallel arcs that cost 1 and 3, of which the first takes at most 3.
func bridges() (*model.Problem, *model.Demand) {
	return &model.Problem{
			Network: &model.Network{Tail: []int{0, 0}, Head: []int{1, 1}, Supply: make([]float64, 2)},
			Lower:   make([]float64, 2), Upper: []float64{3, 9}, Terms: []model.Term{cost.Linear([]float64{1, 3})},
		},
		&model.Demand{Classes: []model.Trips{{Values: []float64{0, 4, 0, 0}}}}
}

func TestTheCheckPassesOnlyTheSolution(t *testing.T) {
	p, d := bridges()
	task, err := newTask(p, d, model.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		flows, tolls []float64
		passes       bool
	}{
		"the solution":           {[]float64{3, 1}, []float64{2, 0}, true},
		"no toll":                {[]float64{3, 1}, []float64{0, 0}, false},
		"a toll on a slack arc":  {[]float64{2, 2}, []float64{2, 0}, false},
		"an arc above its bound": {[]float64{4, 0}, []float64{0, 0}, false},
		"trips left behind":      {[]float64{3, 0.5}, []float64{2, 0}, false},
		"no flow":                {nil, []float64{2, 0}, false},
		"a negative flow":        {[]float64{-1, 5}, []float64{2, 0}, false},
	} {
		read := func(_ int, out *roads.Flow) { out.Edges, out.Values = []int32{0, 1}[:len(c.flows)], c.flows }
		routing := &kkt.Routing{Graph: task.Graph, Share: 1, Tolls: c.tolls, Reader: func() func(int, *roads.Flow) { return read }}
		found, err := kkt.CheckRouting(routing, task.Functions, task.Run.Limits)
		if err != nil || (found.Residuals.Max() <= 1e-8) != c.passes {
			t.Errorf("%s: %+v, %v", name, found, err)
		}
	}
}

func TestInfeasibleNeedsLengthsThatProveIt(t *testing.T) {
	p, d := bridges()
	task, err := newTask(p, d, model.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		lengths, upper []float64
		shortfall      float64
	}{{[]float64{1, 1}, []float64{1, 2}, 1}, {[]float64{1, 1}, []float64{2, 2}, 0}, {[]float64{1, 0}, []float64{1, 2}, 0}} {
		proof, err := new(kkt.RoutingMeasures).ProveInfeasible(task.Graph, c.lengths, c.upper, task.Run.Limits)
		if err != nil || (proof != nil) != (c.shortfall > 0) || proof != nil && math.Abs(proof.Shortfall-c.shortfall) > 1e-12 {
			t.Errorf("%+v: %+v, %v", c, proof, err)
		}
	}
}

func TestRouteAgainWithAnArcClosed(t *testing.T) {
	p, d := bridges()
	first, err := Solve(p, d, nil, nil)
	if err != nil || first.Status != model.Optimal || math.Abs(first.Objective-6) > 1e-7 || math.Abs(first.ReducedCosts[0]+2) > 1e-6 {
		t.Fatalf("%+v, %v", first, err)
	}
	p.Upper[0] = 0
	if second, err := Solve(p, d, nil, first); err != nil || !slices.Equal(second.X, []float64{0, 4}) {
		t.Errorf("%+v, %v", second, err)
	}
	p.Network.Tail, p.Network.Head, p.Lower, p.Upper, p.Terms = []int{0}, []int{1}, []float64{0}, []float64{9}, []model.Term{cost.Linear([]float64{3})}
	if third, err := Solve(p, d, nil, first); err != nil || third.Objective != 12 {
		t.Errorf("%+v, %v", third, err)
	}
}
