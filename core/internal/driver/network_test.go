package driver_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core"
	"nlpnet/core/cost"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

var unlimited = math.Inf(1)

func solveWith(t interface{ Fatal(...any) }, problem *model.Problem, settings ...string) *model.Result {
	result, err := core.Solve(problem, testnet.Options(settings...))
	if err != nil {
		t.Fatal(settings, err)
	}
	return result
}

func linearArc(tail, head int, upper, price float64) testnet.Arc {
	return testnet.Arc{Tail: tail, Head: head, Upper: upper, Linear: price}
}

func twoWayLine(supply []float64, prices ...float64) *testnet.Network {
	n := &testnet.Network{Supply: supply}
	for i, price := range prices {
		n.Arcs = append(n.Arcs, linearArc(i, i+1, unlimited, price), linearArc(i+1, i, unlimited, price))
	}
	return n
}

var linearMethods = []string{"auto", "simplex", "ptn", "barrier", "auglag"}

func TestSmallNetworksThatTripSolvers(t *testing.T) {
	third, single := -1.0/3, float64(float32(-1.0/3))
	for name, c := range map[string]struct {
		network *testnet.Network
		want    float64
	}{
		"costs that are not whole":      {twoWayLine([]float64{2, -1, -1}, 0.9, 0.9), 2.7},
		"supplies in thirds":            {twoWayLine([]float64{1, third, third, third}, 1, 11, 21), 46.0 / 3},
		"thirds in single precision":    {twoWayLine([]float64{1, single, single, single}, 1, 11, 21), 46.0 / 3},
		"a bounded negative cycle":      {&testnet.Network{Supply: []float64{0, 0}, Arcs: []testnet.Arc{linearArc(0, 1, 1, -1), linearArc(1, 0, 1, -1)}}, -2},
		"costs that overflow 32 bits":   {twoWayLine([]float64{2, 0, -2}, 1<<30, 1<<30), 1 << 32},
		"one node and no arcs":          {twoWayLine([]float64{0}), 0},
		"no nodes":                      {twoWayLine(nil), 0},
		"nothing to send":               {twoWayLine([]float64{0, 0}, 1), 0},
		"a self-loop and a spare node":  {&testnet.Network{Supply: []float64{0, 0}, Arcs: []testnet.Arc{linearArc(1, 1, 3, -2)}}, -6},
		"a cost that dwarfs the others": {&testnet.Network{Supply: []float64{1, -1}, Arcs: []testnet.Arc{linearArc(0, 1, 1, 1e15), linearArc(0, 1, 1, 2), linearArc(0, 1, 1, 1)}}, 1},
	} {
		for _, method := range linearMethods {
			result := solveWith(t, c.network.Problem(), "method="+method)
			if result.Status != model.Optimal || math.Abs(result.Objective-c.want) > 1e-7*math.Abs(c.want) {
				t.Errorf("%s by %s: %s (%s) at %v, want %v", name, method, result.Status, result.Message, result.Objective, c.want)
			}
		}
	}
}

func TestInfeasibleNetworksNameTheirCut(t *testing.T) {
	short := &testnet.Network{Supply: []float64{7, 0, -2, -5}, Arcs: []testnet.Arc{linearArc(0, 1, 7, 1), linearArc(1, 2, 5, 1), linearArc(1, 3, 4, 1)}}
	for _, method := range append(linearMethods, "ngtn") {
		for network, want := range map[*testnet.Network]model.Infeasibility{
			short:                           {Nodes: []int{3}, Arcs: []int{2}, Shortfall: 1, Multipliers: []float64{}, Potentials: []float64{0, 0, 0, -1}},
			twoWayLine([]float64{2, -1}, 1): {Nodes: []int{0, 1}, Shortfall: 1, Multipliers: []float64{}, Potentials: []float64{1, 1}},
		} {
			result := solveWith(t, network.Problem(), "method="+method)
			if result.Status != model.Infeasible || !reflect.DeepEqual(*result.Infeasibility, want) || len(result.X) != len(network.Arcs) {
				t.Errorf("%s: %s with %+v, want %+v", method, result.Status, result.Infeasibility, want)
			}
		}
	}
}

func TestAwkwardNetworksAreSolvedInAnyUnits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		laws := rapid.SampledFrom([][]string{{""}, {"power"}, {"", "power"}, {"entropy"}, {"", "power", "entropy"}}).Draw(t, "laws")
		n := testnet.Random(rapid.Uint64().Draw(t, "seed"), 30, laws...)
		n.Unbalance(rapid.SampledFrom([]float64{0, 0, 0, 2}).Draw(t, "moved"))
		unit := rapid.SampledFrom([]float64{1e-6, 1e6}).Draw(t, "unit")
		var statuses []model.Status
		for _, network := range []*testnet.Network{n, n.Rescaled(unit, unit)} {
			for _, method := range []string{"auto", "ptn", "barrier"} {
				result := solveWith(t, network.Problem(), "method="+method)
				if err := network.Verify(result, 1e-6); err != nil {
					t.Fatal(method, ": ", err)
				}
				statuses = append(statuses, result.Status)
			}
		}
		if len(slices.Compact(statuses)) != 1 {
			t.Fatal("the statuses differ: ", statuses)
		}
	})
}

func TestADearArcHidesNoUnboundedCycle(t *testing.T) {
	for price, want := range map[float64]model.Status{-2: model.Unbounded, -0.5: model.Optimal} {
		n := &testnet.Network{Supply: []float64{1, -1, 0}, Arcs: []testnet.Arc{
			linearArc(0, 1, unlimited, 1e13), linearArc(0, 2, unlimited, 1), linearArc(2, 0, unlimited, price),
			{Tail: 0, Head: 2, Upper: 1, Law: "power", A: 1, B: 3},
		}}
		for _, method := range []string{"auto", "ptn", "barrier", "auglag"} {
			result := solveWith(t, n.Problem(), "method="+method)
			if err := n.Verify(result, 1e-6); err != nil || result.Status != want {
				t.Errorf("%s at a price of %v: %s, %v", method, price, result.Status, err)
			}
		}
	}
}

func TestAPenaltyDoesNotExcuseTheOtherFlows(t *testing.T) {
	for _, arcs := range []int{400, 4000} {
		n := testnet.Family("grid_congested", arcs, 1)
		want, spare := solveWith(t, n.Problem()).X, len(n.Supply)
		n.Supply = append(n.Supply, 50, -50)
		n.Arcs = append(n.Arcs, linearArc(spare, spare+1, unlimited, 1e12))
		if result := solveWith(t, n.Problem()); result.Status != model.Optimal || floats.Distance(result.X[:len(want)], want, unlimited) > 0.01 {
			t.Errorf("%d arcs: %s, with a flow off by %v", arcs, result.Status, floats.Distance(result.X[:len(want)], want, unlimited))
		}
	}
}

// So many arcs to a node suggest the simplex method, but on a long band its trees are deep.
func TestTheBarrierTakesOverFromADeepSimplexRun(t *testing.T) {
	const nodes, degree = 8000, 24
	random, n := rand.New(rand.NewPCG(1, 0)), &testnet.Network{Supply: make([]float64, nodes)}
	for j := range nodes * degree {
		tail, jump := j/degree, []int{1, 2, 20, 40, 60, 80, 100, 120}[j%8]
		upper := 1 + 60/(1+jump/20)/(1+jump/20)
		n.Arcs = append(n.Arcs, linearArc(tail, min(tail+jump, nodes-1), float64(upper), float64(1+random.IntN(999)*min(jump, 20))))
		n.Send(j, float64(random.IntN(upper+1)))
	}
	result := solveWith(t, n.Problem())
	if err := n.Verify(result, 1e-9); err != nil || result.Method != "barrier" || result.Iterations < nodes {
		t.Errorf("%v by %s after %d iterations", err, result.Method, result.Iterations)
	}
}

func TestEveryMethodMeetsTheSideRows(t *testing.T) {
	n := testnet.Family("side_constrained", 1600, 1)
	want := solveWith(t, n.Problem()).Objective
	for _, settings := range [][]string{{"method=barrier"}, {"method=auglag"}, {"method=barrier", "hessian=differences"}} {
		result := solveWith(t, n.Problem(), settings...)
		if err := n.Verify(result, 1e-6); err != nil || math.Abs(result.Objective-want) > 1e-7*want {
			t.Errorf("%v: %v, at %v against %v", settings, err, result.Objective, want)
		}
	}
}

func TestTheSameBitsAtAnyThreadCountAndAtOnce(t *testing.T) {
	var group sync.WaitGroup
	for _, family := range testnet.Families {
		problem := testnet.Family(family, 20_000, 2).Problem()
		serial := solveWith(t, problem, "threads=1")
		for _, threads := range []int{2, 5} {
			group.Go(func() {
				options := model.DefaultOptions()
				options.Threads = threads
				result, err := core.Solve(problem, options)
				if err != nil || result.Status != model.Optimal || !slices.Equal(result.X, serial.X) || !slices.Equal(result.Potentials, serial.Potentials) {
					t.Errorf("%s on %d threads differs (%v)", family, threads, err)
				}
			})
		}
	}
	group.Wait()
}

func TestASolverGivesTheColdAnswerWhateverItSolvedBefore(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := testnet.Random(rapid.Uint64().Draw(t, "seed"), 30, "", "power")
		solver, options := new(core.Solver), model.DefaultOptions()
		for range 4 {
			options.Method = rapid.SampledFrom([]string{"auto", "ptn", "barrier"}).Draw(t, "method")
			result, err := solver.Solve(n.Problem(), options)
			if err == nil {
				err = n.Verify(result, 1e-6)
			}
			if err != nil {
				t.Fatal(err)
			}
			options.WarmStart = result
			if len(n.Arcs) == 0 {
				return
			}
			j := rapid.IntRange(0, len(n.Arcs)-1).Draw(t, "arc")
			switch a := &n.Arcs[j]; rapid.IntRange(0, 4).Draw(t, "change") {
			case 0:
				n.Send(j, 0.5)
			case 1:
				a.Linear -= 3
			case 2:
				a.Lower, a.Upper = result.X[j], result.X[j]
			case 3:
				a.Lower, a.Upper = -unlimited, unlimited
			default:
				a.Tail, a.Head = a.Head, 0
			}
		}
	})
}

func TestAPanicBecomesAnError(t *testing.T) {
	problem := twoWayLine([]float64{1, -1}, 1).Problem()
	problem.Terms = append(problem.Terms, cost.Separable(func(_, _, _, _ []float64) error { panic("in the law") }, true))
	if _, err := core.Solve(problem, nil); !errors.Is(err, core.ErrInternal) || !strings.Contains(err.Error(), "in the law") {
		t.Error(err)
	}
}

// Prices that climb without a gap form one group, so the check takes the dearest for typical.
func TestAStaircaseOfPricesHidesNoUnboundedCycle(t *testing.T) {
	n := &testnet.Network{Supply: []float64{1, -1, 0}, Arcs: []testnet.Arc{
		{Tail: 0, Head: 1, Upper: unlimited, Linear: 1e12, Law: "power", A: 1e12, B: 2}, linearArc(0, 2, unlimited, 1), linearArc(2, 0, unlimited, -2),
	}}
	for step := range 40 {
		n.Arcs = append(n.Arcs, linearArc(1, 0, 1, math.Pow10(min(2*step, 12))))
	}
	for _, method := range []string{"auto", "ptn", "barrier", "ngtn"} {
		if result := solveWith(t, n.Problem(), "method="+method); result.Status != model.Unbounded {
			t.Errorf("%s: %s", method, result.Status)
		}
	}
}
