package ptn

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core/cost"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// spanned draws a network, a vector on its arcs, and a basis that spans it.
func spanned(t *rapid.T) (*tree, []float64) {
	net := newNetwork(testnet.Random(rapid.Uint64().Draw(t, "seed"), 20, "").Problem())
	b, arcs := newTree(nil, net), len(net.tail)
	b.forest.Grow(slices.Repeat([]float64{1}, arcs), 0)
	return b, rapid.SliceOfN(rapid.Float64Range(-1, 1), arcs, arcs).Draw(t, "vector")
}

func TestABasisCompletesCirculationsAndPricesItsArcs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b, v := spanned(t)
		byNode, circulation := make([]float64, len(b.net.supply)), slices.Clone(v)
		b.circulate(circulation)
		b.net.divergence(circulation, byNode)
		if vec.Largest(byNode) > 1e-13 {
			t.Fatal("the divergence is ", byNode)
		}
		b.price(v, byNode)
		for j := range v {
			if held := b.forest.Holds(j); held && math.Abs(b.net.tension(j, byNode)-v[j]) > 1e-13 || !held && circulation[j] != v[j] {
				t.Fatal("arc ", j)
			}
		}
	})
}

func TestEveryTracedCycleIsACirculation(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b, v := spanned(t)
		z, divergence := newCycleBasis(b.net), make([]float64, len(b.net.supply))
		z.trace(slices.Repeat([]float64{1}, len(v)), 0)
		if len(z.superbasic)+len(z.forest.Order) != len(v) {
			t.Fatal(len(z.superbasic), " cycles")
		}
		for k := range z.superbasic {
			clear(v)
			for _, entry := range z.cycle(k) {
				v[entry.arc] += entry.sign
			}
			b.net.divergence(v, divergence)
			if vec.Largest(divergence) != 0 {
				t.Fatal("cycle ", k)
			}
		}
	})
}

// startedAt returns a solver with its model built at a feasible flow.
func startedAt(t *testing.T, problem *model.Problem, setting string, x ...float64) *Solver {
	problem.Start = x
	task, err := method.NewTask(problem, testnet.Options(setting))
	if err != nil {
		t.Fatal(err)
	}
	s, err := New(task, NewObjective(task, task.Options.Hessian), task.Monitor)
	if err == nil {
		err = s.Start()
	}
	if err == nil {
		_, _, err = s.Refresh()
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestAProjectionBringsArcsToTheirBounds(t *testing.T) {
	s := startedAt(t, parallel(3, []float64{2, 9, 9}, cost.Quadratic(one(1))), "linear_solver=direct", 1, 1, 1)
	y := make([]float64, 3)
	s.projection.aimAlong(s.model, 1, []float64{4, 0, -4}, s.model.box)
	if found, err := s.projection.solve(y, nil, 1e-6); !found || err != nil || !floats.EqualApprox(y, []float64{2, 1, 0}, 1e-12) {
		t.Error(found, err, y)
	}
}

func TestEveryFormSolvesTheReducedNewtonSystem(t *testing.T) {
	for _, variant := range variants {
		s := startedAt(t, parallel(7, []float64{9, 9, 9}, cost.Quadratic([]float64{1, 2, 4})), variant, 1, 3, 3)
		reduced, err := s.Reduce(nil, true)
		if err != nil {
			t.Fatal(err)
		}
		step := make([]float64, 3)
		if definite, err := reduced.Solve(s.point.gradient, step); !definite || err != nil || !floats.EqualApprox(step, []float64{-3, 1, 2}, 1e-6) {
			t.Error(variant, definite, err, step)
		}
	}
}

func TestALineSearchShortensAndLengthensAStep(t *testing.T) {
	for _, move := range []float64{0.01, 1, 8} { // the least point is a move of one away
		s := startedAt(t, parallel(20, []float64{99, 99}, cost.Quadratic(one(1))), "linear_solver=tree", 9, 11)
		copy(s.search.target, []float64{9 + move, 11 - move})
		found, err := s.search.run(s.point, s.model)
		if left := math.Abs(1 - found.length*move); err != nil || left > flattening {
			t.Error(move, found, err)
		}
	}
}

func TestARunStallsOnlyWhenNeitherTheValueNorTheResidualFalls(t *testing.T) {
	for _, c := range []struct {
		value, residual float64 // the factors at each step
		spent           bool
	}{{1, 1, true}, {0.99, 1, false}, {1, 0.9, false}} {
		var record termination
		record.reset(1e-8, 100, sizeRecords{})
		at := point{value: 1}
		for range stallLimit + 1 {
			record.observe(&at)
			at.value, record.residual = c.value*at.value, c.residual*record.residual
		}
		if record.isSpent() != c.spent {
			t.Errorf("%+v", c)
		}
	}
}
