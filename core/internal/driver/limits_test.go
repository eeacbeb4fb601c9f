package driver_test

import (
	"fmt"
	"testing"

	"nlpnet/core"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

// statements returns one network as each kind of problem that the driver may have to run more than once.
func statements(seed uint64) map[string]*model.Problem {
	n := testnet.Random(seed, 12, "", "power", "entropy")
	values := testnet.Couple(n, seed, 2, 1, true).Problem("gradient")
	values.Gradient = nil
	return map[string]*model.Problem{
		"network": n.Problem(), "rows": testnet.AsRows(n.Problem()), "values": values,
		"sides": testnet.Random(seed, 12, "power").AddSides(seed, 2, true).Problem(),
	}
}

func TestOneLimitCoversEveryRestart(t *testing.T) {
	for seed := range uint64(60) {
		for kind, problem := range statements(seed) {
			for _, method := range []string{"auto", "barrier", "ngtn"} {
				needed := solveWith(t, problem, "method="+method, "max_iter=200").Iterations
				for _, limit := range []int{0, needed / 2, max(0, needed-1)} {
					options, shown := testnet.Options("method="+method, fmt.Sprint("max_iter=", limit)), 0
					options.Callback = func(iterate *model.Iterate) error {
						if iterate.Iteration < shown {
							t.Errorf("%s %d by %s: iteration %d follows %d", kind, seed, method, iterate.Iteration, shown)
						}
						shown = iterate.Iteration
						return nil
					}
					result, err := core.Solve(problem, options)
					if err != nil {
						t.Fatal(err)
					}
					if result.Iterations > limit || shown > result.Iterations {
						t.Errorf("%s %d by %s: %d iterations, and %d shown, with max_iter %d", kind, seed, method, result.Iterations, shown, limit)
					}
				}
			}
		}
	}
}

// The network barrier hands over when a caller's law turns out to be concave.
func TestTheResultNamesTheMethodThatFoundIt(t *testing.T) {
	p := (&testnet.Network{Supply: []float64{1, -1}, Arcs: []testnet.Arc{linearArc(0, 1, 1, 0.1), linearArc(0, 1, 1, 0)}}).Problem()
	p.Terms = append(p.Terms, model.Term{Law: "separable", HasCurvature: true, Function: func(x, value, slope, curvature []float64) error {
		for j, flow := range x {
			value[j], slope[j], curvature[j] = -flow*flow, -2*flow, -2
		}
		return nil
	}})
	if result := solveWith(t, p, "method=barrier"); result.Status != model.Optimal || result.Method != "ptn" {
		t.Errorf("%s by %s", result.Status, result.Method)
	}
}

func TestAResumedSolveSharesTheLimitsAndTheCounts(t *testing.T) {
	problem, solver := testnet.Family("grid_congested", 400, 1).Problem(), new(core.Solver)
	options := testnet.Options("max_iter=5")
	options.Callback = func(iterate *model.Iterate) error {
		if iterate.Iteration == 2 {
			return model.ErrStop
		}
		return nil
	}
	first, err := solver.Solve(problem, options)
	if err != nil || first.Status != model.Interrupted {
		t.Fatal(first, err)
	}
	resumed, err := solver.Resume(problem, testnet.Options("max_iter=5"))
	if err != nil {
		t.Fatal(err)
	}
	rest, err := solver.Solve(problem, testnet.Options("max_iter=3"))
	if err != nil {
		t.Fatal(err)
	}
	if resumed.Iterations != 5 || rest.Iterations != 3 || resumed.Objective != rest.Objective ||
		resumed.Evaluations != first.Evaluations+rest.Evaluations || resumed.Seconds < first.Seconds {
		t.Errorf("resumed: %d iterations and %d evaluations, after %d and %d", resumed.Iterations, resumed.Evaluations, first.Iterations, first.Evaluations)
	}
}
