package barrier

import (
	"math"
	"slices"
	"testing"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// chain is: minimise x[n-1] + the sum of x[j]^4 over the first curved variables, with x >= 0
// and each pair of neighbours summing to at least 1.
func chain(t *testing.T, n, curved int, hessian string) *multistart {
	p := &model.Problem{
		Lower: floats(n), Upper: slices.Repeat([]float64{math.Inf(1)}, n), Linear: &model.Matrix{}, HessianPattern: &model.Pattern{},
		RowLower: slices.Repeat([]float64{1}, n-1), RowUpper: slices.Repeat([]float64{math.Inf(1)}, n-1),
	}
	for i := range n - 1 {
		a := p.Linear
		a.Rows, a.Cols, a.Values = append(a.Rows, i, i), append(a.Cols, i, i+1), append(a.Values, 1, 1)
	}
	for j := range curved {
		p.HessianPattern.Rows, p.HessianPattern.Cols = append(p.HessianPattern.Rows, j), append(p.HessianPattern.Cols, j)
	}
	p.Objective = func(x []float64) (float64, error) {
		total := x[n-1]
		for _, v := range x[:curved] {
			total += v * v * v * v
		}
		return total, nil
	}
	p.Gradient = func(x, gradient []float64) error {
		clear(gradient)
		for j, v := range x[:curved] {
			gradient[j] = 4 * v * v * v
		}
		gradient[n-1]++
		return nil
	}
	options := model.DefaultOptions()
	options.Hessian = hessian
	task, err := method.NewTask(p, options)
	if err != nil {
		t.Fatal(err)
	}
	return newMultistart(task)
}

func TestUpdatesCoverTheNonlinearVariablesAlone(t *testing.T) {
	for curved, dense := range map[int]bool{3: true, mostDense + 1: false} {
		r := chain(t, 2*mostDense, curved, "quasi_newton")
		status, err := r.solve()
		if status != run.Converged || err != nil || len(r.plan.approximated) != curved || r.plan.dense != dense {
			t.Errorf("%d nonlinear variables: %s (%v) with %d approximated", curved, status, err, len(r.plan.approximated))
		}
	}
}

func TestIterationsAllocateNothing(t *testing.T) {
	for _, hessian := range []string{"quasi_newton", "limited_memory"} {
		allocations := func(iterations int) float64 {
			return testing.AllocsPerRun(1, func() {
				r := chain(t, 30, 10, hessian)
				r.progress.mostIterations = iterations
				if status, err := r.solve(); status != run.IterationLimit || err != nil {
					t.Fatal(status, err)
				}
			})
		}
		// The factor's storage may grow once or twice, when pivots are delayed.
		if few, more := allocations(2), allocations(11); more-few >= 11-2 {
			t.Errorf("%s: %v allocations in 2 iterations, and %v in 11", hessian, few, more)
		}
	}
}

func TestPowellsWeightsLeadTheMultipliersAndFallSlowly(t *testing.T) {
	at, d, weights := &point{y: []float64{1, -1}}, &step{y: []float64{3, -1}}, l1Penalty{2, 10}
	if got := [2]float64{weights.nextWeight(0, at, d), weights.nextWeight(1, at, d)}; got != [2]float64{6, 6} {
		t.Errorf("the weights are %v", got)
	}
}
