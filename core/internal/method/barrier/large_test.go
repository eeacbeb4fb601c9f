package barrier_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"nlpnet/core/model"
)

// recorder writes a problem as expressions, one node at a time.
type recorder struct {
	*model.Problem
	t *testing.T
}

func newRecorder(t *testing.T, variables int) recorder {
	free := func(bound float64) []float64 { return slices.Repeat([]float64{bound}, variables) }
	return recorder{&model.Problem{Lower: free(-inf), Upper: free(inf), Start: free(0), Expressions: model.NewExpressions(variables)}, t}
}

func (r recorder) record(operation model.Operation) int {
	operation.Count = 1
	node, err := r.Expressions.Record(operation)
	if err != nil {
		r.t.Fatal(err)
	}
	return node
}

func (r recorder) times(a, b int) int {
	return r.record(model.Operation{Name: "multiply", Operands: [][]int{{a}, {b}}})
}

func (r recorder) sum(nodes []int, weights ...float64) int {
	return r.record(model.Operation{Name: "sum", Weights: &model.Matrix{Pattern: model.Pattern{Rows: make([]int, len(nodes)), Cols: nodes}, Values: weights}})
}

func (r recorder) require(lower float64, node int, upper float64) {
	e := r.Expressions
	e.Rows, e.RowNodes = append(e.Rows, len(r.RowLower)), append(e.RowNodes, node)
	r.RowLower, r.RowUpper = append(r.RowLower, lower), append(r.RowUpper, upper)
}

// pushedMass is CUTE's optmass: a force of at most 1 takes a mass far from the origin of a plane, but leaves it slow.
func pushedMass(t *testing.T, steps int) *model.Problem {
	r, h := newRecorder(t, 6*steps+4), 1/float64(steps)
	for k := range steps {
		for x := 6 * k; x < 6*k+2; x++ {
			v, force := x+2, x+4
			r.require(0, r.sum([]int{x + 6, x, v, force}, -1, 1, h, h*h/2), 0)
			r.require(0, r.sum([]int{v + 6, v, force}, -1, 1, h), 0)
		}
		r.require(-inf, r.sum([]int{r.times(6*k+4, 6*k+4), r.times(6*k+5, 6*k+5)}, 1, 1), 1)
	}
	copy(r.Lower, []float64{0, 0, 0.01, 0})
	copy(r.Upper, r.Lower[:4])
	var squares []int
	for j := 6 * steps; j < 6*steps+4; j++ {
		squares = append(squares, r.times(j, j))
	}
	r.Expressions.Objective = []int{r.sum(squares, -1, -1, 0.335, 0.335)}
	return r.Problem
}

func TestALongNonconvexControlProblemOnAnyThreads(t *testing.T) {
	const steps = 1500
	// The best force is 1 for some steps and then -1.
	least := 0.0
	for k := range steps {
		ahead := float64(k) / steps
		back, speed := 1-ahead, 0.01+ahead
		x, v := 0.01*ahead+ahead*ahead/2+speed*back-back*back/2, speed-back
		least = min(least, 0.335*v*v-x*x)
	}
	one, two := solve(t, pushedMass(t, steps), "threads=1"), solve(t, pushedMass(t, steps), "threads=3")
	if one.Status != model.Optimal || math.Abs(one.Objective-least) > 1e-6 || one.Iterations > 50 {
		t.Errorf("%s at %v after %d iterations, want %v", one.Status, one.Objective, one.Iterations, least)
	}
	if !slices.Equal(one.X, two.X) {
		t.Error("the threads changed the answer")
	}
}

func TestALargeContradictionIsFoundSoon(t *testing.T) {
	const n = 1200
	r, random := newRecorder(t, n), rand.New(rand.NewPCG(1, 2))
	all, squares, combined, limit := make([]int, n), make([]int, n), make([]float64, n), -1.0
	for j := range all {
		all[j], squares[j], r.Lower[j], r.Start[j] = j, r.times(j, j), 0, 1
		combined[j] = max(0, random.Float64()-0.7)
	}
	// The last row is a combination of the others, with more in each coefficient and less in its limit.
	for i := 0; i+7 < n; i += 2 {
		cols, weights, y, value := []int{i, i + 1, i + 3, i + 7}, make([]float64, 4), random.NormFloat64(), 0.0
		for k, j := range cols {
			weights[k] = random.NormFloat64()
			combined[j], value = combined[j]+y*weights[k], value+weights[k]*(1+math.Sin(float64(j)))
		}
		r.require(value, r.sum(cols, weights...), value)
		limit += y * value
	}
	r.require(-inf, r.sum(all, combined...), limit)
	r.Expressions.Objective = squares
	if result := solve(t, r.Problem, "line_search=filter"); result.Status != model.Infeasible || result.Iterations > 150 {
		t.Errorf("%s after %d iterations", result.Status, result.Iterations)
	}
}

func TestAHugeConstantHidesNoProgress(t *testing.T) {
	s := small{start: slices.Repeat([]float64{-1.2, 1}, 10), objective: func(x []number) (total number) {
		for j := range len(x) - 1 {
			total = sum(total, times(100, square(minus(x[j+1], square(x[j])))), square(plus(-1, x[j])))
		}
		return plus(1e12, total)
	}}
	for _, hessian := range []string{"exact", "quasi_newton"} {
		if result := solve(t, s.problem(t), "hessian="+hessian); result.Status != model.Optimal || math.Abs(result.X[19]-1) > 1e-4 {
			t.Errorf("%s: %s at %v", hessian, result.Status, result.X)
		}
	}
}
