package barrier_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"nlpnet/core/model"
)

func TestThePenaltyMethodTakesItsParametersAndPrintsItsCounts(t *testing.T) {
	s := small{objective: func(x []number) number { return minus(times(0.5, square(x[0])), times(3, x[0])) }, start: []float64{0}, upper: []float64{2}}
	run := func(parameters string) (first float64, outer, inner int) {
		var log strings.Builder
		o := options(t, "line_search=penalty", "verbose=1")
		if err := o.Set("parameters", parameters); err != nil {
			t.Fatal(err)
		}
		o.Log, o.Callback = &log, func(iterate *model.Iterate) error {
			if iterate.Iteration == 1 {
				first = iterate.X[0]
			}
			return nil
		}
		result := solveWith(t, s.problem(t), o)
		_, counts, _ := strings.Cut(log.String(), "outer iterations")
		if _, err := fmt.Sscanf(counts, " %d, inner iterations %d", &outer, &inner); err != nil || inner != result.Iterations || math.Abs(result.X[0]-2) > 1e-7 {
			t.Fatalf("%s: %v at %v, and the log is\n%s", parameters, err, result.X, &log)
		}
		return first, outer, inner
	}
	usual, _, _ := run("auto")
	if first, _, _ := run("eta=0.1"); !(usual > 0.4) || math.Abs(first-0.2) > 1e-12 {
		t.Errorf("the first step reaches %g, and %g with eta = 0.1", usual, first)
	}
	if first, _, _ := run("mu0=1e-6"); !(first > usual) {
		t.Errorf("the first step reaches %g, and %g with a small mu0", usual, first)
	}
	if _, outer, inner := run("mu0=1e-6,nsub=1"); outer < inner-1 {
		t.Errorf("with nsub = 1 there are %d outer iterations in %d", outer, inner)
	}
}
