package flow

import (
	"testing"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

type fataler interface{ Fatal(...any) }

// solveAlone runs the method with no other to fall back on. The cache may be nil.
func solveAlone(t fataler, problem *model.Problem, options *model.Options, cache map[string]any) *model.Result {
	task, err := method.NewTask(problem, options)
	if err != nil {
		t.Fatal(err)
	}
	if cache != nil {
		task.Cache = cache
	}
	result, err := Solve(task)
	if err == nil {
		result, err = task.Finish(result)
	}
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestTheFamiliesAreSolvedExactlyByEitherLinearSolver(t *testing.T) {
	for _, family := range testnet.Families {
		for _, solver := range []string{"direct", "iterative"} {
			n, options := testnet.Family(family, 4000, 1), model.DefaultOptions()
			options.LinearSolver = solver
			result := solveAlone(t, n.Problem(), options, nil)
			if err := n.Verify(result, 1e-7); err != nil || result.Iterations > 25 || n.Sides == nil && result.Residuals.Feasibility > 1e-12 {
				t.Errorf("%s, %s: %v after %d iterations, with %+v", family, solver, err, result.Iterations, result.Residuals)
			}
			for j, a := range n.Arcs {
				if room := min(result.X[j]-a.Lower, a.Upper-result.X[j]); a.Law != "entropy" && room > 0 && room < 1e-7 {
					t.Errorf("%s, %s: arc %d is %g from its bound", family, solver, j, room)
				}
			}
		}
	}
}
