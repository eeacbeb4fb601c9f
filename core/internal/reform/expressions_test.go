package reform_test

import (
	"math"
	"slices"
	"testing"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/reform"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// The rows are x0 + 5 = 6, which is linear, and x1 + exp(x1) <= 4, whose linear part is the caller's own.
func TestExpressionsBecomeLinearRowsAndFunctions(t *testing.T) {
	e := model.NewExpressions(2)
	five, _ := e.Record(model.Operation{Name: "constant", Count: 1, Values: []float64{5}})
	exp, _ := e.Record(model.Operation{Name: "exp", Count: 1, Operands: [][]int{{1}}})
	e.Rows, e.RowNodes = []int{1, 0, 0}, []int{exp, 0, five}
	p := &model.Problem{
		Lower: []float64{0, 0}, Upper: []float64{9, 9}, RowLower: []float64{6, math.Inf(-1)}, RowUpper: []float64{6, 4}, Expressions: e,
		Linear: &model.Matrix{Pattern: model.Pattern{Rows: []int{1}, Cols: []int{1}}, Values: []float64{1}},
	}
	step, constant, err := reform.Expressions(p, model.DefaultOptions(), linalg.Limits{})
	if err != nil || constant != 0 {
		t.Fatal(constant, err)
	}
	r, values := step.Problem(), make([]float64, 2)
	if err := r.Rows([]float64{1, 0}, values); err != nil || !slices.Equal(values, []float64{0, 1}) {
		t.Errorf("the nonlinear parts are %v: %v", values, err)
	}
	if !slices.Equal(r.RowUpper, []float64{1, 4}) || !slices.Equal(r.Linear.Rows, []int{1, 0}) || !slices.Equal(r.JacobianPattern.Rows, []int{1}) {
		t.Errorf("the limits are %v, the linear rows %v and the pattern %v", r.RowUpper, r.Linear, r.JacobianPattern)
	}
	if r.Expressions != nil || r.Objective != nil || r.Terms != nil || p.RowUpper[0] != 6 || len(p.Linear.Rows) != 1 {
		t.Error("the new problem has a part too many, or the old one has changed")
	}
	point := &run.Point{X: []float64{1, 2}, Multipliers: []float64{3, -4}}
	if back := step.Back(&run.Outcome{Point: *step.Forward(point)}); !slices.Equal(back.X, point.X) || !slices.Equal(back.Multipliers, point.Multipliers) {
		t.Errorf("the round trip gives %v", back.Point)
	}
}
