package balance

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"nlpnet/core/internal/testenv"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

var unknown = math.NaN()

func solve(t interface{ Fatal(...any) }, table *Table, method string) *model.Result {
	options := model.DefaultOptions()
	options.Method, options.Tol = method, 1e-10
	result, err := Solve(table, make([]float64, len(table.Prior)), options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestPublishedGRASExample(t *testing.T) {
	table := &Table{
		Rows: 3, Cols: 4, Prior: []float64{7, 3, 5, -3, 2, 9, 8, 0, -2, 0, 2, 0},
		RowTotals: []float64{15, 26, -1}, ColTotals: []float64{9, 16, 17, -2},
	}
	want := []float64{8.4243, 3.3752, 5.2004, -2, 3.0010, 12.6248, 10.3742, 0, -2.4253, 0, 1.4253, 0}
	for _, method := range []string{"auto", "ptn", "barrier"} {
		if result := solve(t, table, method); result.Status != model.Optimal || floats.Distance(result.X, want, math.Inf(1)) > 5e-5 {
			t.Errorf("%s: %s, %v", method, result.Status, result.X)
		}
	}
}

// A table of the form r*prior*s is the answer for its own totals, whichever way it is found.
func TestAPlantedScalingIsRecovered(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, n := rapid.IntRange(1, 6).Draw(t, "rows"), rapid.IntRange(1, 6).Draw(t, "cols")
		factors := rapid.SliceOfN(rapid.Float64Range(0.3, 3), m+n, m+n).Draw(t, "factors")
		table := &Table{Rows: m, Cols: n, RowTotals: make([]float64, m), ColTotals: make([]float64, n)}
		table.Prior = rapid.SliceOfN(rapid.SampledFrom([]float64{0, 1, 2, 7, 30, -1.5}), m*n, m*n).Draw(t, "prior")
		want, objective := make([]float64, m*n), 0.0
		for cell, prior := range table.Prior {
			i, j := cell/n, cell%n
			if want[cell] = prior * math.Pow(factors[i]*factors[m+j], math.Copysign(1, prior)); prior != 0 {
				objective += math.Abs(want[cell]) * (math.Log(want[cell]/prior) - 1)
			}
			table.RowTotals[i] += want[cell]
			table.ColTotals[j] += want[cell]
		}
		for _, method := range []string{"auto", "ptn"} {
			result := solve(t, table, method)
			if result.Status != model.Optimal || !floats.EqualApprox(result.X, want, 1e-7) || math.Abs(result.Objective-objective) > 1e-6 {
				t.Fatalf("%s: %s with %v and %v, want %v and %v", method, result.Status, result.X, result.Objective, want, objective)
			}
		}
	})
}

func TestSmallTablesWithKnownAnswers(t *testing.T) {
	ones, five := []float64{1, 1, 1, 1}, []float64{5, 5}
	for name, c := range map[string]struct {
		table Table
		want  []float64
	}{
		"only row totals":       {Table{Prior: []float64{1, 3, 2, 2}, RowTotals: []float64{8, unknown}}, []float64{2, 6, 2, 2}},
		"a total of zero":       {Table{Prior: ones, RowTotals: []float64{0, 10}, ColTotals: five}, []float64{0, 0, 5, 5}},
		"a cell forced to zero": {Table{Prior: []float64{1, 1, 0, 1}, RowTotals: five, ColTotals: five}, []float64{5, 0, 0, 5}},
		"an upper bound":        {Table{Prior: ones, RowTotals: five, ColTotals: five, Upper: []float64{1, 9, 9, 9}}, []float64{1, 4, 4, 1}},
		"a block":               {Table{Prior: ones, RowTotals: five, ColTotals: five, Blocks: []Block{{[]int{0, 0}, []int{1}, 3}}}, []float64{2, 3, 3, 2}},
		"accounts":              {Table{Prior: []float64{3, 2, 8, 0}, Accounts: true}, []float64{3, 4, 4, 0}},
		"an account's total":    {Table{Prior: []float64{3, 2, 8, 0}, Accounts: true, RowTotals: []float64{unknown, 6}}, []float64{3, 6, 6, 0}},
		"least squares":         {Table{Prior: ones, RowTotals: []float64{-2, 2}, LeastSquares: true, Weights: []float64{1, 3, 1, 1}}, []float64{-2, 0, 1, 1}},
		"sparse": {
			Table{Prior: []float64{1, 1, 1}, RowStart: []int{0, 2, 3}, Columns: []int{1, 0, 1}, RowTotals: five, ColTotals: []float64{2, 8}},
			[]float64{3, 2, 5},
		},
	} {
		c.table.Rows, c.table.Cols = 2, 2
		if result := solve(t, &c.table, "auto"); result.Status != model.Optimal || !floats.EqualApprox(result.X, c.want, 1e-8) {
			t.Errorf("%s: %s, %v", name, result.Status, result.X)
		}
	}
}

func TestInfeasibleTablesAreExplainedByName(t *testing.T) {
	full, corner := []float64{1, 1, 1, 1, 1, 1}, []float64{1, 0, 0, 1, 1, 1}
	for want, table := range map[string]Table{
		"sum to 100, but the column totals to 101": {Prior: full, RowTotals: []float64{40, 60}, ColTotals: []float64{50, 31, 20}},
		"row north and column oil":                 {Prior: corner, RowTotals: []float64{40, 60}, ColTotals: []float64{30, 50, 20}},
		"row north, whose other cells":             {Prior: []float64{0, 0, 0, 1, 1, 1}, RowTotals: []float64{40, 60}},
		"column gas":                               {Prior: full, ColTotals: []float64{1, -1, 1}},
		"block 0":                                  {Prior: full, RowTotals: []float64{4, 6}, Blocks: []Block{{[]int{0}, []int{0}, 5}}},
	} {
		table.Rows, table.Cols, table.RowNames, table.ColNames = 2, 3, []string{"north", "south"}, []string{"oil", "gas", "coal"}
		result := solve(t, &table, "auto")
		if result.Status != model.Infeasible || !strings.Contains(strings.ReplaceAll(result.Message, `"`, ""), want) {
			t.Errorf("%s: %s; want %q", result.Status, result.Message, want)
		}
	}
}

func TestMalformedTablesAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(*Table){
		`row "1" and column "0" is NaN`: func(t *Table) { t.Prior[2] = math.NaN() },
		`column "1" is +Inf`:            func(t *Table) { t.Prior[1] = math.Inf(1) },
		"row_totals has 1 entries":      func(t *Table) { t.RowTotals = []float64{1} },
		"must be finite, or NaN":        func(t *Table) { t.ColTotals[0] = math.Inf(1) },
		"has lower 2 and upper 1":       func(t *Table) { t.Lower, t.Upper = []float64{2}, []float64{1} },
		"keeps its sign":                func(t *Table) { t.Upper = []float64{-1} },
		"only to least squares":         func(t *Table) { t.Weights = []float64{1} },
		"blocks[0] columns[0] is 2":     func(t *Table) { t.Blocks = []Block{{Cols: []int{2}}} },
		"row_start[1] is above":         func(t *Table) { t.RowStart, t.Columns = []int{0, 5, 4}, make([]int, 4) },
	} {
		table := &Table{Rows: 2, Cols: 2, Prior: slices.Repeat([]float64{1}, 4), RowTotals: []float64{2, 2}, ColTotals: []float64{2, 2}}
		spoil(table)
		if _, err := Solve(table, make([]float64, 4), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
