package driver_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"nlpnet/core"
	"nlpnet/core/cost"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

// asRows hides a network: its balances become rows among the side rows, shuffled, each times
// its own factor, and perhaps without the first.
func asRows(p *model.Problem, random *rand.Rand, dropOne bool) *model.Problem {
	g, sides := *p, len(p.RowLower)
	g.Network, g.Linear, g.RowLower, g.RowUpper = nil, &model.Matrix{}, slices.Clone(p.RowLower), slices.Clone(p.RowUpper)
	if p.Linear != nil {
		g.Linear.Rows, g.Linear.Cols, g.Linear.Values = slices.Clone(p.Linear.Rows), slices.Clone(p.Linear.Cols), slices.Clone(p.Linear.Values)
	}
	row, factor := make([]int, len(p.Network.Supply)), make([]float64, len(p.Network.Supply))
	for _, node := range random.Perm(len(row)) {
		if node > 0 || !dropOne {
			row[node], factor[node] = len(g.RowLower), [...]float64{1, -1, 0.3, -40}[random.IntN(4)]
			level := factor[node] * p.Network.Supply[node]
			g.RowLower, g.RowUpper = append(g.RowLower, level), append(g.RowUpper, level)
		}
	}
	for j, tail := range p.Network.Tail {
		for end, node := range [...]int{tail, p.Network.Head[j]} {
			if factor[node] != 0 {
				addEntry(g.Linear, row[node], j, float64(1-2*end)*factor[node])
			}
		}
	}
	if p.Rows != nil {
		g.Rows = func(x, values []float64) error { clear(values); return p.Rows(x, values[:sides]) }
	}
	return &g
}

func addEntry(a *model.Matrix, i, j int, value float64) {
	a.Rows, a.Cols, a.Values = append(a.Rows, i), append(a.Cols, j), append(a.Values, value)
}

// notAsProgram rules out the predictor-corrector, which auto prefers for a small program with side rows or gains.
const notAsProgram = "line_search=filter"

// solveLogged also reports whether the answer came from the network, with no general run after it.
func solveLogged(t *testing.T, problem *model.Problem, settings ...string) (result *model.Result, asNetwork bool) {
	t.Helper()
	var log strings.Builder
	options := testnet.Options(append(settings, "verbose=yes")...)
	options.Log = &log
	options.Callback = func(iterate *model.Iterate) error {
		if len(iterate.X) != len(problem.Lower) {
			t.Errorf("an iterate has %d variables", len(iterate.X))
		}
		return nil
	}
	result, err := core.Solve(problem, options)
	if err != nil {
		t.Fatal(err)
	}
	return result, strings.Contains(log.String(), "found a network") && !strings.Contains(log.String(), "starting again")
}

func TestHiddenNetworksAreFound(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for k, family := range testnet.Families {
		network := testnet.Family(family, 1200, 1)
		want, hidden := solveWith(t, network.Problem()), asRows(network.Problem(), random, k%2 == 0)
		got, asNetwork := solveLogged(t, hidden)
		if !asNetwork || got.Status != model.Optimal || math.Abs(got.Objective/want.Objective-1) > 1e-7 || len(got.Potentials) > 0 {
			t.Errorf("%s: as a network %v, %s at %v; want %v", family, asNetwork, got.Status, got.Objective, want.Objective)
		}
	}
}

func TestAwkwardNetworksKeepTheirStatus(t *testing.T) {
	for seed := range uint64(300) {
		network := testnet.Random(seed, 12, "", "power")
		if seed%3 == 0 {
			network = network.Unbalance(5)
		}
		hidden := asRows(network.Problem(), rand.New(rand.NewPCG(seed, 1)), seed%2 == 0)
		if len(hidden.RowLower) == 0 {
			continue
		}
		want, got := solveWith(t, network.Problem()), solveWith(t, hidden, "method=ptn")
		if seed%6 == 0 {
			continue // the row left out may have been the only one that could not be met
		}
		if got.Status != want.Status || (want.Status == model.Optimal && math.Abs(got.Objective-want.Objective) > 1e-6*(1+math.Abs(want.Objective))) {
			t.Errorf("seed %d: %s at %v (%+v), want %s at %v", seed, got.Status, got.Objective, got.Residuals, want.Status, want.Objective)
		}
		if got.Status == model.Infeasible && (len(got.Infeasibility.Rows) == 0 || got.Infeasibility.Nodes != nil) {
			t.Errorf("seed %d: %+v", seed, got.Infeasibility)
		}
	}
}

// shipping sends at most 5 and 9 from two plants, and at least 4, 3 and 5 to three towns. Its
// first row is a side row that looks like a balance.
func shipping(withSide bool) *model.Problem {
	p, infinity := boxed(6, 0, math.Inf(1)), math.Inf(1)
	p.Terms, p.Linear = []model.Term{cost.Linear([]float64{1, 2, 3, 4, 3, 5})}, &model.Matrix{}
	p.RowLower, p.RowUpper = []float64{-infinity, -infinity, -infinity, 4, 3, 5}, []float64{infinity, 5, 9, infinity, infinity, infinity}
	if withSide {
		p.RowUpper[0] = 6
	}
	for j := range 6 {
		addEntry(p.Linear, 1+j/3, j, 1)
		addEntry(p.Linear, 3+j%3, j, 1)
		if j%4 == 0 {
			addEntry(p.Linear, 0, j, 1)
		}
	}
	return p
}

func TestInequalitiesBecomeSlackArcs(t *testing.T) {
	for _, withSide := range []bool{false, true} {
		want := solveWith(t, shipping(withSide), "method=barrier")
		got, asNetwork := solveLogged(t, shipping(withSide), notAsProgram)
		if !asNetwork || got.Status != model.Optimal || math.Abs(got.Objective-want.Objective) > 1e-6 || (!withSide && got.Method != "simplex") {
			t.Errorf("as a network %v, %s by %s at %v; want %v", asNetwork, got.Status, got.Method, got.Objective, want.Objective)
		}
		for i, y := range want.Multipliers {
			if math.Abs(got.Multipliers[i]-y) > 1e-5 {
				t.Errorf("the multipliers are %v, want %v", got.Multipliers, want.Multipliers)
			}
		}
	}
}

func TestCallbackObjectivesOnHiddenNetworks(t *testing.T) {
	problem := func(coupling float64) *model.Problem {
		p := shipping(false)
		p.Terms = nil
		p.Objective = func(x []float64) (total float64, _ error) {
			for j, flow := range x {
				total += float64(j+1) * math.Exp(flow/4)
			}
			return total + coupling*x[0]*x[1], nil
		}
		p.Gradient = func(x, g []float64) error {
			for j, flow := range x {
				g[j] = float64(j+1) * math.Exp(flow/4) / 4
			}
			g[0], g[1] = g[0]+coupling*x[1], g[1]+coupling*x[0]
			return nil
		}
		return p
	}
	for _, c := range []struct {
		coupling float64
		method   string
		want     bool
	}{{0, "auto", true}, {0.01, "auto", false}, {0.01, "ptn", true}, {0, "barrier", false}} {
		want := solveWith(t, problem(c.coupling), "method=ngtn")
		got, asNetwork := solveLogged(t, problem(c.coupling), "method="+c.method)
		if asNetwork != c.want || got.Status != model.Optimal || math.Abs(got.Objective-want.Objective) > 1e-6 {
			t.Errorf("%+v: as a network %v, %s at %v; want %v", c, asNetwork, got.Status, got.Objective, want.Objective)
		}
	}
}

// The rows of a triangle of sums cannot be signed to make a network, so one is left outside.
func TestOddCycleLeavesASideRow(t *testing.T) {
	p := boxed(3, 0, 9)
	p.Terms, p.Linear, p.RowLower, p.RowUpper = []model.Term{cost.Quadratic([]float64{1})}, &model.Matrix{}, []float64{3, 5, 4}, []float64{3, 5, 4}
	for i := range 3 {
		addEntry(p.Linear, i, i, 1)
		addEntry(p.Linear, i, (i+1)%3, 1)
	}
	if got, asNetwork := solveLogged(t, p, notAsProgram); !asNetwork || got.Status != model.Optimal || math.Abs(got.Objective-14) > 1e-6 {
		t.Errorf("as a network %v, %s at %v", asNetwork, got.Status, got.X)
	}
}

func TestReSolveSeesChangedCoefficients(t *testing.T) {
	var solver core.Solver
	p, options := shipping(false), model.DefaultOptions()
	for _, coefficient := range []float64{1, 1, -1, 2} {
		p.Linear.Values[0] = coefficient
		got, err := solver.Solve(p, options)
		if want := solveWith(t, p, "method=barrier"); err != nil || got.Status != model.Optimal || math.Abs(got.Objective-want.Objective) > 1e-6 {
			t.Fatalf("with %v: got %+v (%v), want %v", coefficient, got, err, want.Objective)
		}
		options.WarmStart = got
	}
}
