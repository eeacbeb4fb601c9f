package revised

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core/cost"
	"nlpnet/core/internal/method/simplex"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

var solve = testnet.Alone(Solve)

// planted returns a degenerate program in mixed units, and its least cost, which a chosen point and multipliers prove.
func planted(seed uint64, variables int) (p *model.Problem, least float64) {
	random, open := rand.New(rand.NewPCG(seed, 3)), math.Inf(1)
	// sides returns limits about a value, and a multiplier that they allow.
	sides := func(value, unit float64) (lower, upper, multiplier float64) {
		size := float64(random.IntN(3)) / unit
		choices := [][3]float64{{value, open, size}, {value - unit, value, -size}, {value, value, size - 1/unit}, {value - unit, value + 2*unit, 0}, {-open, open, 0}}
		picked := choices[random.IntN(len(choices))]
		return picked[0], picked[1], picked[2]
	}
	p = &model.Problem{Linear: new(model.Matrix), Lower: make([]float64, variables), Upper: make([]float64, variables)}
	x, unit, costs := make([]float64, variables), make([]float64, variables), make([]float64, variables)
	for j := range x {
		unit[j] = math.Ldexp(1, random.IntN(21)-10)
		x[j] = unit[j] * float64(random.IntN(5)-1)
		p.Lower[j], p.Upper[j], costs[j] = sides(x[j], unit[j])
	}
	for i := range random.IntN(2 * variables) {
		row, rowUnit := make([]float64, variables), math.Ldexp(1, random.IntN(21)-10)
		for range 1 + random.IntN(5) { // a position may come twice
			j := random.IntN(variables)
			entry := float64(random.IntN(7)-3) * rowUnit / unit[j]
			row[j] += entry
			p.Linear.Rows, p.Linear.Cols, p.Linear.Values = append(p.Linear.Rows, i), append(p.Linear.Cols, j), append(p.Linear.Values, entry)
		}
		lower, upper, multiplier := sides(floats.Dot(row, x), rowUnit)
		p.RowLower, p.RowUpper = append(p.RowLower, lower), append(p.RowUpper, upper)
		floats.AddScaled(costs, multiplier, row)
	}
	p.Terms = []model.Term{cost.Linear(costs)}
	return p, floats.Dot(costs, x)
}

func TestPlantedProgramsFromAnyStart(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, least := planted(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(1, 60).Draw(t, "variables"))
		for _, size := range []float64{0, 1, 1e6} {
			p.Start = make([]float64, len(p.Lower))
			for j := range p.Start {
				p.Start[j] = size * math.Sin(float64(j))
			}
			if result := solve(t, p, testnet.Options()); result.Status != model.Optimal || math.Abs(result.Objective-least) > 1e-6 {
				t.Fatalf("from %v: %s at %v, want %v", size, result.Message, result.Objective, least)
			}
		}
	})
}

func TestNetworksAsRowsEndAsTheyDoOnATree(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := testnet.Random(rapid.Uint64().Draw(t, "seed"), 30, "")
		if len(n.Arcs) > 0 && rapid.Bool().Draw(t, "overloaded") {
			n.Send(0, 5)
		}
		want, got := testnet.Alone(simplex.Solve)(t, n.Problem(), testnet.Options()), solve(t, testnet.AsRows(n.Problem()), testnet.Options())
		if got.Status != want.Status || (want.Status == model.Optimal && math.Abs(got.Objective-want.Objective) > 1e-9*(1+math.Abs(want.Objective))) {
			t.Fatalf("%s at %v, want %s at %v", got.Status, got.Objective, want.Status, want.Objective)
		}
	})
}

// Every flow between two vertices of an assignment problem is optimal when all costs are equal.
func TestAnInteriorAnswerCrossesOverToAVertex(t *testing.T) {
	const size = 12
	n := &testnet.Network{Supply: slices.Concat(slices.Repeat([]float64{1}, size), slices.Repeat([]float64{-1}, size))}
	for k := range size * size {
		n.Arcs = append(n.Arcs, testnet.Arc{Tail: k / size, Head: size + k%size, Upper: math.Inf(1), Linear: 1})
	}
	options := testnet.Options()
	options.WarmStart = &model.Result{
		X: slices.Repeat([]float64{1.0 / size}, size*size), ReducedCosts: make([]float64, size*size), Multipliers: make([]float64, 2*size),
	}
	result := solve(t, testnet.AsRows(n.Problem()), options)
	if result.Status != model.Optimal || slices.ContainsFunc(result.X, func(flow float64) bool { return flow != 0 && flow != 1 }) {
		t.Errorf("%s at %v", result.Status, result.X)
	}
}

func TestAChangedProgramTakesFewPivotsFromItsLastVertex(t *testing.T) {
	n, options := testnet.Family("random_quadratic", 600, 1), testnet.Options()
	for j := range n.Arcs {
		n.Arcs[j].Law = ""
	}
	cold := solve(t, testnet.AsRows(n.Problem()), options)
	options.WarmStart = cold
	if again := solve(t, testnet.AsRows(n.Problem()), options); again.Status != model.Optimal || again.Iterations > 0 {
		t.Errorf("its own answer is %s after %d pivots", again.Status, again.Iterations)
	}
	n.Send(0, 1)
	n.Arcs[7].Linear /= 2
	if warm := solve(t, testnet.AsRows(n.Problem()), options); warm.Status != model.Optimal || 20*warm.Iterations > cold.Iterations {
		t.Errorf("%s after %d pivots, and %d from cold", warm.Status, warm.Iterations, cold.Iterations)
	}
	if cut := solve(t, testnet.AsRows(n.Problem()), testnet.Options("max_iter=5")); cut.Status != model.IterationLimit || cut.Iterations != 5 {
		t.Errorf("%s after %d pivots", cut.Status, cut.Iterations)
	}
}
