package driver_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"nlpnet/core"
	"nlpnet/core/model"
)

// Minimise exp(x0) + exp(x1) subject to x0 + 2 x1 = 5 log 2.
func ExampleEvaluate() {
	e := model.NewExpressions(2)
	exp, _ := e.Record(model.Operation{Name: "exp", Count: 2, Operands: [][]int{{0, 1}}})
	weights := &model.Matrix{Pattern: model.Pattern{Rows: []int{0, 0}, Cols: []int{0, 1}}, Values: []float64{1, 2}}
	row, _ := e.Record(model.Operation{Name: "sum", Count: 1, Weights: weights})
	e.Objective, e.Rows, e.RowNodes = []int{exp, exp + 1}, []int{0}, []int{row}

	limit := []float64{5 * math.Ln2}
	problem := &model.Problem{Lower: []float64{-9, -9}, Upper: []float64{9, 9}, RowLower: limit, RowUpper: limit, Expressions: e}
	result, _ := core.Solve(problem, nil)
	values := make([]float64, 2)
	_ = core.Evaluate(e, result.X, e.Objective, values, nil, nil)
	fmt.Printf("%s %.5f %.5f\n", result.Status, result.Objective, values)
	// Output: optimal 6.00000 [2.00000 4.00000]
}

func TestMalformedOperationsAreNamed(t *testing.T) {
	sum := func(row, node int, weights ...float64) *model.Matrix {
		return &model.Matrix{Pattern: model.Pattern{Rows: []int{row}, Cols: []int{node}}, Values: weights}
	}
	for want, operation := range map[string]model.Operation{
		"count is -1":                           {Name: "constant", Count: -1},
		"values has 0 entries":                  {Name: "constant", Count: 1},
		`name is "Exp", but must be one of abs`: {Name: "Exp", Count: 1, Operands: [][]int{{0}}},
		"add takes the operands (a, b), but":    {Name: "add", Count: 1, Operands: [][]int{{0}}},
		"operand b has 2 entries":               {Name: "add", Count: 3, Operands: [][]int{{0}, {0, 1}}},
		"a[1] is 3, but must be a node before":  {Name: "exp", Count: 2, Operands: [][]int{{0, 3}}},
		"sum has no weights":                    {Name: "sum", Count: 1},
		"sums[0] is 1":                          {Name: "sum", Count: 1, Weights: sum(1, 0, 1)},
		"nodes[0] is 2":                         {Name: "sum", Count: 1, Weights: sum(0, 2, 1)},
		"weights has 0 entries":                 {Name: "sum", Count: 1, Weights: sum(0, 0)},
	} {
		e := model.NewExpressions(2)
		if _, err := e.Record(operation); err == nil || !strings.Contains(err.Error(), want) || e.Nodes() != 2 {
			t.Errorf("got %v with %d nodes, want %q", err, e.Nodes(), want)
		}
	}
}

func TestCompilingStopsAtTheTimeLimit(t *testing.T) {
	const n = 100_000
	e, all := model.NewExpressions(n), make([]int, n)
	for j := range all {
		all[j] = j
	}
	first, _ := e.Record(model.Operation{Name: "cosh", Count: n, Operands: [][]int{all}})
	for j := range all {
		e.Objective = append(e.Objective, first+j)
	}
	options := model.DefaultOptions()
	options.TimeLimit = 1e-9
	result, err := core.Solve(&model.Problem{Lower: make([]float64, n), Upper: slices.Repeat([]float64{1}, n), Expressions: e}, options)
	if err != nil || result.Status != model.TimeLimit || !strings.Contains(result.Message, "compiling") {
		t.Errorf("got %v and %v", result, err)
	}
}

// hostile turns bytes into the numbers, often wrong, of a record.
type hostile []byte

func (h *hostile) below(limit int) (value int) {
	if len(*h) > 0 {
		value, *h = int((*h)[0]), (*h)[1:]
	}
	return value % limit
}

func (h *hostile) indices(count, limit int) []int {
	indices := make([]int, count)
	for k := range indices {
		indices[k] = h.below(max(limit, 1))
		if h.below(64) == 63 {
			indices[k] = []int{-1, limit, limit + 1, math.MaxInt, math.MinInt}[h.below(5)]
		}
	}
	return indices
}

func (h *hostile) numbers(count int) []float64 {
	odd := []float64{0, 1, -1, 2, 0.5, -2.5, 3, 0.1, 7, 1e-3, 1e308, -1e-320, math.Inf(1), math.Inf(-1), math.NaN()}
	numbers := make([]float64, count)
	for k := range numbers {
		numbers[k] = odd[h.below(1+h.below(len(odd)))]
	}
	return numbers
}

func (h *hostile) operation(nodes int) model.Operation {
	names := strings.Fields(`constant sum constant sum add subtract multiply divide power xlogy logaddexp maximum fmod less logical_or
		arctan2 where negative square reciprocal sqrt exp log log1p ndtri erfinv log_ndtr gamma gammaln digamma j1 absolute sign tan nameless`)
	o := model.Operation{Name: names[h.below(len(names))], Count: h.below(4)}
	entries := h.below(12)
	o.Values = h.numbers(o.Count)
	o.Weights = &model.Matrix{Pattern: model.Pattern{Rows: h.indices(entries, o.Count), Cols: h.indices(entries, nodes)}, Values: h.numbers(entries)}
	for range 1 + h.below(3) {
		o.Operands = append(o.Operands, h.indices([]int{o.Count, o.Count, 1, 2}[h.below(4)], nodes+h.below(2)))
	}
	return o
}

// Whatever is recorded, a solve ends with a result or a plain error, and an optimum has the record's own value.
func FuzzRecord(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		seed := make([]byte, 2000)
		for k := range seed {
			seed[k] = byte(random.Uint32())
		}
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		h := hostile(data)
		n, m := 1+h.below(3), h.below(3)
		e := model.NewExpressions(n)
		for range 24 {
			_, _ = e.Record(h.operation(e.Nodes())) // many are refused
		}
		entries := m * h.below(3)
		e.Objective, e.Rows, e.RowNodes = h.indices(h.below(4), e.Nodes()), h.indices(entries, m), h.indices(entries, e.Nodes())
		p := &model.Problem{
			Lower: slices.Repeat([]float64{float64(-h.below(2))}, n), Upper: slices.Repeat([]float64{2}, n),
			RowLower: slices.Repeat([]float64{-1}, m), RowUpper: slices.Repeat([]float64{1}, m), Expressions: e,
		}
		if h.below(2) == 1 {
			p.Network = &model.Network{Tail: make([]int, n), Head: slices.Repeat([]int{1}, n), Supply: []float64{1, -1}}
		}
		options := model.DefaultOptions()
		options.MaxIter = 20
		result, err := core.Solve(p, options)
		if errors.Is(err, core.ErrInternal) {
			t.Fatal(err)
		}
		values, bounds, x := make([]float64, len(e.Objective)), make([]float64, len(e.Objective)), h.numbers(n)
		if err == nil {
			x = result.X
		}
		if core.Evaluate(e, x, e.Objective, values, bounds, make([]float64, n)) != nil || err != nil || !result.Status.Success() {
			return
		}
		total, allowed := 0.0, 1e-9
		for k, value := range values {
			total, allowed = total+value, allowed+1e-9*math.Abs(value)+1e3*bounds[k]
		}
		if math.Abs(total-result.Objective) > allowed && !math.IsInf(total, 0) {
			t.Errorf("the objective is %v, but the record gives %v", result.Objective, total)
		}
	})
}
