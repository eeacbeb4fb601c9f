package reform_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core"
	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

// The elastic objective is the violation of the point that comes back, and the multipliers are its derivatives.
func TestElasticRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		n := testnet.Random(seed, 10, "power").AddSides(seed, 3, rapid.Bool().Draw(t, "curved"))
		p := n.Problem()
		measure := reform.Violation{Squared: rapid.Bool().Draw(t, "squared"), Units: []float64{2, 0.5, 4}, Price: rapid.SampledFrom([]float64{0, 1}).Draw(t, "price")}
		step := reform.Elastic(p, measure, nil)
		solved := solution(t, step.Problem())
		back, task := step.Back(solved), newTask(t, p)
		rows, total := make([]float64, len(p.RowLower)), 0.0
		if err := task.Functions.Rows(back.X, rows); err != nil || len(back.X) != len(p.Lower) || back.Checked {
			t.Fatal(err, back)
		}
		for i, value := range rows {
			short := (max(0, p.RowLower[i]-value) - max(0, value-p.RowUpper[i])) / measure.Units[i]
			cost, slope := math.Abs(short), math.Copysign(1, short)
			if measure.Squared {
				cost, slope = short*short, 2*short
			}
			total += cost
			if math.Abs(short) > 1e-4 && math.Abs(back.Multipliers[i]*measure.Units[i]-slope) > 1e-5 {
				t.Fatalf("row %d is short by %v, with multiplier %v", i, short, back.Multipliers[i])
			}
		}
		// The arcs' costs are a constant, which the potentials that were taken out account for.
		objective, err := newTask(t, step.Problem()).Functions.Objective(solved.X)
		objective -= floats.Dot(n.Supply, solved.Potentials) - floats.Dot(n.Supply, back.Potentials)
		n.Sides = nil
		if err != nil || math.Abs(objective-total) > 1e-6*(1+total) || n.VerifyFlow(back.X, 1e-7) != nil {
			t.Fatalf("the objective is %v and the violation %v: %v", objective, total, err)
		}
	})
}

// A direction of the cone comes back as one that keeps a feasible flow feasible, at the same cost. It gains
// exactly when the original is unbounded.
func TestRecessionRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		n := testnet.Random(seed, 10, "", "", "power").AddSides(seed, 1, false)
		if len(n.Sides) == 0 || len(n.Supply) < 2 {
			t.Skip("too small")
		}
		n.Arcs = append(n.Arcs, testnet.Arc{Head: 1, Upper: math.Inf(1), Linear: -3}, testnet.Arc{Tail: 1, Upper: math.Inf(1), Linear: rapid.SampledFrom([]float64{1, 30}).Draw(t, "price")})
		side := &n.Sides[0]
		side.Arcs, side.Linear, side.Square = append(side.Arcs, len(n.Arcs)-1), append(side.Linear, rapid.SampledFrom([]float64{-1, 1}).Draw(t, "entry")), append(side.Square, 0)
		side.Upper = math.Inf(1)
		p := n.Problem()
		whole, err := core.Solve(p, nil)
		if err != nil || whole.Status != model.Optimal && whole.Status != model.Unbounded {
			t.Skip(err)
		}
		terms := newTask(t, p).Functions.Cost
		cone := reform.NewRecessionCone(p, terms.Linear, terms.Curved(), new(eval.RowTangent))
		best := solution(t, cone.Problem())
		ray := cone.Back(&run.Outcome{Ray: best.X}).Ray
		gain, moved := -floats.Dot(cone.Prices, best.X), floats.AddScaledTo(slices.Clone(ray), whole.X, 100, ray)
		for j, a := range n.Arcs {
			moved[j] = min(max(moved[j], a.Lower), a.Upper)
		}
		fall := n.Objective(whole.X) - n.Objective(moved)
		if err := n.VerifyFlow(moved, 1e-6); err != nil || (gain > 1e-6) != (whole.Status == model.Unbounded) || math.Abs(fall-100*gain) > 1e-5 {
			t.Fatalf("%s, with a gain of %v and a fall of %v: %v", whole.Status, gain, fall, err)
		}
	})
}
