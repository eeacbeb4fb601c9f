package quadratic_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core"
	"nlpnet/core/app"
	"nlpnet/core/cost"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

var inf = math.Inf(1)

func add(a *model.Matrix, i, j int, value float64) {
	a.Rows, a.Cols, a.Values = append(a.Rows, i), append(a.Cols, j), append(a.Values, value)
}

// program is a problem with its linear costs apart, and the objective at its optimum.
type program struct {
	model.Problem
	costs []float64
	best  float64
}

// side draws limits for a value, and a multiplier that they allow: fixed, at either limit, inside, or free.
func side(random *rand.Rand, value float64) (lower, upper, multiplier float64) {
	lower, upper = value-float64(1+random.IntN(4)), value+float64(1+random.IntN(4))
	if random.IntN(2) == 0 {
		lower, upper = -inf, inf
	}
	size := float64(random.IntN(4))
	switch random.IntN(6) {
	case 0:
		return value, value, size - 2
	case 1, 2:
		return value, upper, size
	case 3:
		return lower, value, -size
	}
	return lower, upper, 0
}

// planted chooses the costs that make a point optimal. Its rows are short and degenerate, so that every reduction has its turn.
func planted(seed uint64, curved bool, decades int) *program {
	random := rand.New(rand.NewPCG(seed, 0))
	n, m := 1+random.IntN(25), random.IntN(25)
	unit := func() float64 { return math.Exp2(math.Round(3.3 * float64(decades) * (2*random.Float64() - 1))) }
	p := &program{Problem: model.Problem{Linear: new(model.Matrix), Quadratic: new(model.Matrix)}}
	x, units := make([]float64, n), make([]float64, n)
	for j := range x {
		x[j], units[j] = float64(random.IntN(9)-4), unit()
		lower, upper, reduced := side(random, x[j])
		p.Lower, p.Upper, p.costs = append(p.Lower, lower*units[j]), append(p.Upper, upper*units[j]), append(p.costs, reduced)
	}
	for i := range m {
		cols, value, scale := random.Perm(n)[:min(n, random.IntN(5))], 0.0, unit()
		entries := make([]float64, len(cols))
		for k, j := range cols {
			entries[k] = float64(random.IntN(7) - 3)
			value += entries[k] * x[j]
			add(p.Linear, i, j, entries[k]*scale/units[j])
		}
		lower, upper, y := side(random, value)
		p.RowLower, p.RowUpper = append(p.RowLower, lower*scale), append(p.RowUpper, upper*scale)
		for k, j := range cols {
			p.costs[j] += y * entries[k]
		}
	}
	for k := 0; curved && k < n; k++ { // adds (x[i] - x[j])²/2
		if i, j := random.IntN(n), random.IntN(n); i != j {
			add(p.Quadratic, i, i, 1/(units[i]*units[i]))
			add(p.Quadratic, j, j, 1/(units[j]*units[j]))
			add(p.Quadratic, i, j, -1/(units[i]*units[j]))
			apart := x[i] - x[j]
			p.costs[i], p.costs[j], p.best = p.costs[i]-apart, p.costs[j]+apart, p.best+apart*apart/2
		}
	}
	p.best += floats.Dot(p.costs, x)
	floats.Div(p.costs, units)
	p.Terms = []model.Term{cost.Linear(p.costs)}
	return p
}

// solve also reports whether the general barrier had to take over.
func solve(t rapid.TB, p *model.Problem, warm *model.Result) (result *model.Result, handedOver bool) {
	var log bytes.Buffer
	options := model.DefaultOptions()
	options.Method, options.Verbose, options.Log, options.WarmStart = "barrier", true, &log, warm
	result, err := core.Solve(p, options)
	if err != nil {
		t.Fatal(err)
	}
	return result, strings.Contains(log.String(), "going on with")
}

func TestPlantedProgramsInAnyUnits(t *testing.T) {
	const count = 1500
	handOvers, iterations := 0, 0
	for seed := range uint64(count) {
		p := planted(seed, seed%2 == 0, int(seed%3)*2)
		result, handedOver := solve(t, &p.Problem, nil)
		if !result.Status.Success() || math.Abs(result.Objective-p.best) > 1e-6*(1+math.Abs(p.best)) {
			t.Errorf("seed %d: %s at %.10g, want %g", seed, result.Status, result.Objective, p.best)
		}
		iterations += result.Iterations
		if handedOver {
			handOvers++
		}
	}
	if handOvers > count/100 || iterations > 12*count {
		t.Errorf("%d of %d were handed over, and they took %d iterations", handOvers, count, iterations)
	}
}

func TestAWarmStartReachesTheColdAnswerInFewerSteps(t *testing.T) {
	var coldSteps, warmSteps int
	rapid.Check(t, func(t *rapid.T) {
		p := planted(rapid.Uint64().Draw(t, "seed"), true, 0)
		for j := range p.costs {
			add(p.Quadratic, j, j, 1)
		}
		first, _ := solve(t, &p.Problem, nil)
		if again, _ := solve(t, &p.Problem, first); first.Status == model.Optimal && again.Iterations > 0 {
			t.Fatalf("the same program took %d more iterations", again.Iterations)
		}
		floats.AddConst(0.01, p.costs)
		cold, _ := solve(t, &p.Problem, nil)
		warm, _ := solve(t, &p.Problem, first)
		if !warm.Status.Success() || !floats.EqualApprox(warm.X, cold.X, 1e-3) {
			t.Fatalf("%s at %v, want %v", warm.Status, warm.X, cold.X)
		}
		coldSteps, warmSteps = coldSteps+cold.Iterations, warmSteps+warm.Iterations
	})
	if 4*warmSteps > 3*coldSteps {
		t.Errorf("%d warm iterations against %d cold", warmSteps, coldSteps)
	}
}

func TestProgramsWithoutASolutionHaveCertificates(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := planted(rapid.Uint64().Draw(t, "seed"), rapid.Bool().Draw(t, "curved"), 0)
		n, m := len(p.Lower), len(p.RowLower)
		p.Lower, p.Upper = append(p.Lower, 0, 0), append(p.Upper, inf, inf)
		p.RowLower, p.RowUpper, p.Terms = append(p.RowLower, 1), append(p.RowUpper, 1), []model.Term{cost.Linear(append(p.costs, 1, -2))}
		add(p.Linear, m, n, 1)
		add(p.Linear, m, n+1, -1)
		want := model.Unbounded
		if rapid.Bool().Draw(t, "contradicted") {
			p.RowLower, p.RowUpper, want = append(p.RowLower, -inf), append(p.RowUpper, 0.5), model.Infeasible
			add(p.Linear, m+1, n, 1)
			add(p.Linear, m+1, n+1, -1)
		}
		if result, _ := solve(t, &p.Problem, nil); result.Status != want || result.Iterations > 200 {
			t.Fatalf("%s after %d iterations, want %s", result.Status, result.Iterations, want)
		}
	})
}

// x² + y² + 4xy has a positive diagonal and a saddle at the centre of the box.
func TestAProgramThatIsNotConvexEndsAtAMinimum(t *testing.T) {
	for _, pairs := range []int{1, 80} {
		p := &model.Problem{Lower: slices.Repeat([]float64{-1}, 2*pairs), Upper: slices.Repeat([]float64{1}, 2*pairs), Quadratic: new(model.Matrix)}
		for k := range pairs {
			add(p.Quadratic, 2*k, 2*k, 2)
			add(p.Quadratic, 2*k+1, 2*k+1, 2)
			add(p.Quadratic, 2*k, 2*k+1, 4)
		}
		if result, _ := solve(t, p, nil); result.Status != model.Optimal || math.Abs(result.Objective/float64(pairs)+2) > 1e-6 {
			t.Errorf("%d pairs: %s at %g", pairs, result.Status, result.Objective)
		}
	}
}

// The optima are those that Netlib lists. That of e226 has the constant in its file added.
func TestNetlibOptima(t *testing.T) {
	for name, want := range map[string]float64{
		"adlittle": 2.2549496316e5, "boeing1": -3.3521356751e2, "capri": 2.6900129138e3, "e226": -18.751929066 + 7.113,
		"forplan": -6.6421896127e2, "recipe": -2.66616e2, "seba": 1.57116e4, "25fv47": 5.5018458883e3,
	} {
		file, err := app.Open(testenv.Data(t, "netlib", name+".mps.gz"), nil)
		if err != nil {
			t.Fatal(err)
		}
		report, err := file.Solve(nil)
		if err != nil {
			t.Fatal(err)
		}
		if r := report.Result; r.Status != model.Optimal || math.Abs(r.Objective/want-1) > 1e-7 || r.Iterations > 40 {
			t.Errorf("%s: %s at %.11g after %d iterations", name, r.Status, r.Objective, r.Iterations)
		}
	}
}
