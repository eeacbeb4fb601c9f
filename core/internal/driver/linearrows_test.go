package driver_test

import (
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

func TestPtnAndAuglagMeetLinearSideRowsAtEveryIterate(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		laws := rapid.SampledFrom([][]string{{""}, {"power"}, {"", "power"}}).Draw(t, "laws")
		n := testnet.Random(seed, 15, laws...).AddSides(seed, 3, false)
		want := solveWith(t, n.Problem(), "method=barrier")
		options := testnet.Options("method="+rapid.SampledFrom([]string{"ptn", "auglag"}).Draw(t, "method"), "linear_solver="+rapid.SampledFrom([]string{"auto", "tree"}).Draw(t, "form"))
		options.Callback = func(iterate *model.Iterate) error {
			if err := n.VerifyFlow(iterate.X, 1e-8); err != nil && want.Status.Success() {
				t.Errorf("iterate %d: %v", iterate.Iteration, err)
			}
			return nil
		}
		result, err := core.Solve(n.Problem(), options)
		if err != nil {
			t.Fatal(err)
		}
		if want.Status.Success() != result.Status.Success() || (!want.Status.Success() && result.Status != want.Status) {
			t.Fatalf("%s, and by the barrier %s", result.Message, want.Message)
		}
		if want.Status.Success() && math.Abs(result.Objective-want.Objective) > 1e-6*(1+math.Abs(want.Objective)) {
			t.Fatalf("%v, and by the barrier %v", result.Objective, want.Objective)
		}
	})
}

func TestPtnAndAuglagTakeGains(t *testing.T) {
	for seed := range uint64(20) {
		p, _ := lossy(seed)
		want := solveWith(t, p, "method=barrier")
		for _, method := range []string{"ptn", "auglag"} {
			if result := solveWith(t, p, "method="+method); !result.Status.Success() || math.Abs(result.Objective-want.Objective) > 1e-6*(1+math.Abs(want.Objective)) {
				t.Errorf("seed %d by %s: %s at %v, want %v", seed, method, result.Message, result.Objective, want.Objective)
			}
		}
	}
}

// Hock and Schittkowski's problem 35 has the least value 1/9.
func hs035(order int) *model.Problem {
	p := polynomialProgram{size: 3, upper: unlimited, objective: polynomial{
		times(9), times(-8, 0), times(-6, 1), times(-4, 2), times(2, 0, 0), times(2, 1, 1), times(1, 2, 2), times(2, 0, 1), times(2, 0, 2),
	}}.problem(order)
	p.Linear, p.RowLower, p.RowUpper = new(model.Matrix), []float64{-unlimited, -unlimited}, []float64{3, 9}
	for j, entry := range []float64{1, 1, 2} {
		addEntry(p.Linear, 0, j, entry)
		addEntry(p.Linear, 1, j, entry*entry+float64(j))
	}
	return p
}

func TestPtnSolvesLinearRowsWithAnyDerivatives(t *testing.T) {
	for order := range 3 {
		result := solveWith(t, hs035(order), "method=ptn")
		if !result.Status.Success() || result.Method != "ptn" || math.Abs(result.Objective-1.0/9) > 1e-8 || math.Abs(result.Multipliers[0]+2.0/9) > 1e-5 {
			t.Errorf("with %d derivatives: %s at %v, with multipliers %v", order, result.Message, result.X, result.Multipliers)
		}
	}
}

func TestAuglagKeepsLinearRowsInsideItsSubproblems(t *testing.T) {
	p := hs035(1)
	p.RowLower, p.RowUpper = append(p.RowLower, -unlimited), append(p.RowUpper, 0.25)
	p.Rows = func(x, values []float64) error { copy(values, []float64{0, 0, x[1] * x[1]}); return nil }
	p.JacobianPattern = &model.Pattern{Rows: []int{2}, Cols: []int{1}}
	p.Jacobian = func(x, values []float64) error { values[0] = 2 * x[1]; return nil }
	for _, update := range []string{"auto", "uo", "us1h", "us2d"} {
		options := testnet.Options("method=auglag", "multiplier_update="+update)
		options.Callback = func(iterate *model.Iterate) error {
			if x := iterate.X; x[0]+x[1]+2*x[2] > 3+1e-12 {
				t.Errorf("%s: iterate %d is %v", update, iterate.Iteration, x)
			}
			return nil
		}
		// With the second variable at 1/2 this is their problem 35 as modified by Maros and Mészáros, whose least value is 1/4.
		if result, err := core.Solve(p, options); err != nil || result.Status != model.Optimal || math.Abs(result.Objective-0.25) > 1e-7 {
			t.Errorf("%s: %v, %+v", update, err, result)
		}
	}
	for _, method := range []string{"ptn", "simplex"} {
		if _, err := core.Solve(p, testnet.Options("method="+method)); err == nil || !strings.Contains(err.Error(), "only linear") {
			t.Errorf("%s: %v", method, err)
		}
	}
}
