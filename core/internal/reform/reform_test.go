package reform_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core"
	"nlpnet/core/internal/deriv/difference"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/recognise"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

func newTask(t *rapid.T, p *model.Problem) *method.Task {
	task, err := method.NewTask(p, model.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	return task
}

// solution solves a problem tightly, and passes over a draw that has no optimum.
func solution(t *rapid.T, p *model.Problem) *run.Outcome {
	r, err := core.Solve(p, testnet.Options("tol=1e-10"))
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != model.Optimal {
		t.Skip(r.Status)
	}
	point := run.Point{X: r.X, Potentials: r.Potentials, Multipliers: r.Multipliers, ReducedCosts: r.ReducedCosts}
	return &run.Outcome{Point: point, Reason: run.Converged, Checked: true}
}

func requireOptimal(t *rapid.T, what string, p *model.Problem, point *run.Point) {
	task := newTask(t, p)
	task.Warm = point
	_, residuals, err := task.Checker.Check(task.NewOutcome().X, point.Potentials, point.Multipliers)
	if err != nil || residuals.Max() > 1e-6 {
		t.Fatalf("%s has the residuals %+v (%v)", what, residuals, err)
	}
}

// roundTrip holds a step to its contract: solutions stay solutions both ways, and a point comes back as it left.
func roundTrip(t *rapid.T, p *model.Problem, step reform.Step) {
	original := solution(t, p)
	forward := step.Forward(&original.Point)
	requireOptimal(t, "the solution carried forward", step.Problem(), forward)
	back := step.Back(&run.Outcome{Point: *forward})
	for k, values := range [][]float64{back.X, back.Potentials, back.Multipliers, back.ReducedCosts} {
		if want := [][]float64{original.X, original.Potentials, original.Multipliers, original.ReducedCosts}[k]; !floats.EqualApprox(values, want, 1e-12) {
			t.Fatalf("part %d left as %v and came back as %v", k, want, values)
		}
	}
	requireOptimal(t, "the solution carried back", p, &step.Back(solution(t, step.Problem())).Point)
}

// network draws a feasible network with strictly convex costs.
func network(t *rapid.T) (*testnet.Network, uint64) {
	seed := rapid.Uint64().Draw(t, "seed")
	n := testnet.Random(seed, 8, "power")
	// One forced flow gives the network a scale, where all the others vanish.
	n.Arcs = append(n.Arcs, testnet.Arc{Tail: len(n.Supply), Head: len(n.Supply) + 1, Upper: 2, Law: "power", A: 1})
	n.Supply = append(n.Supply, 1, -1)
	for j := range n.Arcs {
		n.Arcs[j].B = 2
	}
	return n, seed
}

func TestNetworkAsRows(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, seed := network(t)
		p := n.AddSides(seed, 1, seed%2 == 0).Problem()
		step := reform.NetworkAsRows(p)
		if step.Problem().Network != nil || step.Back(solution(t, step.Problem())).Checked {
			t.Fatal("the network is still there, or the outcome passes for checked")
		}
		roundTrip(t, p, step)
	})
}

func TestRowsAsNetworkAfterSeparatingTheObjective(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, seed := network(t)
		p := testnet.AsRows(testnet.Couple(n, seed, 0, 1, true).Problem("entries"))
		for k, i := range p.Linear.Rows {
			p.Linear.Values[k] *= float64(2*i - 3)
		}
		for i := range p.RowLower {
			p.RowLower[i] *= float64(2*i - 3)
			p.RowUpper[i] = p.RowLower[i] + float64(i%2) // a range, which needs a slack arc
		}
		found := recognise.For(p, testnet.Options("method=auglag"))
		if found == nil {
			t.Skip("no rows")
		}
		terms := reform.SeparableObjective(p)
		step := reform.Chain(terms, reform.RowsAsNetwork(terms.Problem(), found))
		if step.Problem().Objective != nil || step.Problem().Network == nil {
			t.Fatal("that is no separable network")
		}
		roundTrip(t, p, step)
	})
}

func TestLinearObjective(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, seed := network(t)
		var slopes []float64
		for j := range n.Arcs {
			n.Arcs[j].Law, slopes = "", append(slopes, n.Arcs[j].Linear)
		}
		p := testnet.Couple(n, seed, 0, 1, true).Problem("gradient")
		roundTrip(t, p, reform.LinearObjective(p, slopes))
	})
}

func TestDifferencedDerivatives(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, seed := network(t)
		p := testnet.Couple(n, seed, 2, 1, true).Problem("gradient")
		task, values := newTask(t, p), *p
		values.Gradient = nil
		first, err := difference.NewFirst(&values, task.NewOutcome().X, difference.Entries, task.Limits)
		if err != nil {
			t.Fatal(err)
		}
		point := &solution(t, p).Point
		want, got := make([]float64, len(p.Lower)), make([]float64, len(p.Lower))
		step := reform.FirstDerivatives(first)
		if err := step.Problem().Gradient(step.Forward(point).X, got); err != nil || p.Gradient(point.X, want) != nil {
			t.Fatal(err)
		}
		for j := range want {
			if p.Lower[j] < p.Upper[j] && math.Abs(got[j]-want[j]) > 1e-5*(1+math.Abs(want[j])) {
				t.Fatalf("the gradient is %v, and by differences %v", want, got)
			}
		}
		second, err := difference.NewSecond(difference.Source{Problem: p, Start: point.X, Evaluations: new(int)}, false, math.MaxInt)
		if err != nil {
			t.Fatal(err)
		}
		roundTrip(t, p, reform.SecondDerivatives(p, second))
	})
}

func TestBalanceSupplies(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := testnet.Family("grid_congested", 40, rapid.Uint64().Draw(t, "seed"))
		if p := n.Problem(); reform.BalanceSupplies(p, newTask(t, p).Checker.SupplyTotals(), 1e-8) != nil {
			t.Fatal("supplies that agree were moved")
		}
		n.Supply[0] += 1e-10 * floats.Norm(n.Supply, 1)
		p := n.Problem()
		step := reform.BalanceSupplies(p, newTask(t, p).Checker.SupplyTotals(), 1e-8)
		moved := step.Problem().Network.Supply
		if math.Abs(floats.Sum(moved)) > 1e-14*floats.Norm(moved, 1) || slices.Equal(moved, n.Supply) || step.Back(solution(t, p)).Checked {
			t.Fatalf("the supplies %v became %v", n.Supply, moved)
		}
		roundTrip(t, p, step)
	})
}

func TestRemainder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := testnet.Family("grid_congested", 40, rapid.Uint64().Draw(t, "seed"))
		nodes, flow, price := len(n.Supply), math.Pow10(rapid.IntRange(8, 12).Draw(t, "flow")), math.Pow10(rapid.IntRange(8, 12).Draw(t, "price"))
		if p := n.Problem(); reform.Remainder(p, newTask(t, p).Functions.Cost, &solution(t, p).Point, 10, 1) != nil {
			t.Fatal("there is a remainder, though nothing is huge")
		}
		n.Supply = append(n.Supply, flow, -flow)
		n.Arcs = append(n.Arcs, testnet.Arc{Tail: nodes, Head: nodes + 1, Upper: math.Inf(1), Linear: price},
			testnet.Arc{Tail: nodes, Head: nodes + 1, Upper: 5, Linear: 1})
		p := n.Problem()
		near := solution(t, p)
		step := reform.Remainder(p, newTask(t, p).Functions.Cost, &near.Point, 10, 1)
		if rest := solution(t, step.Problem()); max(floats.Norm(rest.X, math.Inf(1)), floats.Norm(rest.Potentials, math.Inf(1))) > 1e4 {
			t.Fatalf("the remainder has the flows %v and the potentials %v", rest.X, rest.Potentials)
		}
		roundTrip(t, p, step)
	})
}
