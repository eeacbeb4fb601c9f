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

func solved(t interface{ Fatal(...any) }, table *Table, method string) *model.Result {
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
		if result := solved(t, table, method); result.Status != model.Optimal || floats.Distance(result.X, want, math.Inf(1)) > 5e-5 {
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
			want[cell] = prior * math.Pow(factors[i]*factors[m+j], math.Copysign(1, prior))
			if prior != 0 {
				objective += math.Abs(want[cell]) * (math.Log(want[cell]/prior) - 1)
			}
			table.RowTotals[i] += want[cell]
			table.ColTotals[j] += want[cell]
		}
		for _, method := range []string{"auto", "ptn"} {
			result := solved(t, table, method)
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
		"only row totals":            {Table{Prior: []float64{1, 3, 2, 2}, RowTotals: []float64{8, unknown}}, []float64{2, 6, 2, 2}},
		"a total of zero":            {Table{Prior: ones, RowTotals: []float64{0, 10}, ColTotals: five}, []float64{0, 0, 5, 5}},
		"a cell forced to zero":      {Table{Prior: []float64{1, 1, 0, 1}, RowTotals: five, ColTotals: five}, []float64{5, 0, 0, 5}},
		"an upper bound":             {Table{Prior: ones, RowTotals: five, ColTotals: five, Upper: []float64{1, 9, 9, 9}}, []float64{1, 4, 4, 1}},
		"a block":                    {Table{Prior: ones, RowTotals: five, ColTotals: five, Blocks: []Block{{[]int{0, 0}, []int{1}, 3}}}, []float64{2, 3, 3, 2}},
		"accounts":                   {Table{Prior: []float64{3, 2, 8, 0}, Accounts: true}, []float64{3, 4, 4, 0}},
		"an account's total":         {Table{Prior: []float64{3, 2, 8, 0}, Accounts: true, RowTotals: []float64{unknown, 6}}, []float64{3, 6, 6, 0}},
		"least squares":              {Table{Prior: ones, RowTotals: []float64{-2, 2}, LeastSquares: true, Weights: []float64{1, 3, 1, 1}}, []float64{-2, 0, 1, 1}},
		"a fixed cell that was zero": {Table{Prior: []float64{0, 1, 1, 1}, RowTotals: five, ColTotals: five, FixedCells: []int{0}, FixedValues: []float64{2}}, []float64{2, 3, 3, 2}},
		"weights under entropy":      {Table{Prior: ones, RowTotals: []float64{6, 2}, Weights: []float64{1, 2, 1, 1}}, []float64{4, 2, 1, 1}},
		"a total that gives":         {Table{Prior: ones, RowTotals: []float64{8, 6}, RowWeights: []float64{1, math.Inf(1)}}, []float64{2, 2, 3, 3}},
		"a total of no weight":       {Table{Prior: ones, RowTotals: []float64{8, 16}, RowWeights: []float64{0, 2}}, []float64{1, 1, 4, 4}},
		"least squares that gives":   {Table{Prior: ones, RowTotals: []float64{5, 0}, RowWeights: []float64{1, 0.5}, LeastSquares: true}, []float64{2, 2, 0.5, 0.5}},
		"a subnormal prior":          {Table{Prior: []float64{1e-320, 1, 0, 1}, RowTotals: five, ColTotals: []float64{2, 8}}, []float64{2, 3, 0, 5}},
		"only subnormal priors":      {Table{Prior: []float64{5e-324, 2e-323, 2e-323, 5e-324}, RowTotals: five, ColTotals: five}, []float64{1, 4, 4, 1}},
		"sparse": {
			Table{Prior: []float64{1, 1, 1}, RowStart: []int{0, 2, 3}, Columns: []int{1, 0, 1}, RowTotals: five, ColTotals: []float64{2, 8}},
			[]float64{3, 2, 5},
		},
	} {
		c.table.Rows, c.table.Cols = 2, 2
		for _, method := range []string{"auto", "barrier"} {
			if result := solved(t, &c.table, method); result.Status != model.Optimal || !floats.EqualApprox(result.X, c.want, 1e-8) {
				t.Errorf("%s by %s: %s, %v", name, method, result.Status, result.X)
			}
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
		result := solved(t, &table, "auto")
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
		"must be finite and above 0":    func(t *Table) { t.Weights = []float64{0} },
		`column "1" has -1`:             func(t *Table) { t.ColWeights = []float64{1, -1} },
		`fixed: the cell in row "1"`:    func(t *Table) { t.FixedCells, t.FixedValues = []int{2}, []float64{unknown} },
		"fixed[0] is 4":                 func(t *Table) { t.FixedCells, t.FixedValues = []int{4}, []float64{1} },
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

func TestASmallTotalIsNotExcusedByAHugeOne(t *testing.T) {
	for _, huge := range []float64{1e9, 1e15, 1e30, 1e100} {
		for _, method := range []string{"auto", "ptn", "barrier"} {
			table := &Table{
				Rows: 3, Cols: 3, Prior: []float64{huge, 0, 0, 0, 1, 4, 0, 4, 1},
				RowTotals: []float64{2 * huge, 10, 10}, ColTotals: []float64{2 * huge, 10, 10},
			}
			if result := solved(t, table, method); result.Status != model.Optimal || !floats.EqualApprox(result.X[4:], []float64{2, 8, 0, 8, 2}, 1e-8) {
				t.Errorf("%g by %s: %s, %v", huge, method, result.Status, result.X)
			}
			table.ColTotals[2] = 10.1
			if result := solved(t, table, method); result.Status != model.Infeasible || math.Abs(result.Infeasibility.Shortfall-0.1) > 1e-3 {
				t.Errorf("%g by %s, with totals that disagree: %s, %s", huge, method, result.Status, result.Message)
			}
		}
	}
}

func TestAnInfeasibleTableComesAsNearAsItCan(t *testing.T) {
	for name, c := range map[string]struct {
		table Table
		want  []float64
	}{
		"totals that disagree": {Table{Prior: []float64{1, 1, 1, 1}, RowTotals: []float64{50, 50}, ColTotals: []float64{51, 51}}, []float64{25.25, 25.25, 25.25, 25.25}},
		"zeros in the way":     {Table{Prior: []float64{1, 1, 0, 1}, RowTotals: []float64{4, 6}, ColTotals: []float64{6, 4}}, []float64{5, 0, 0, 5}},
		"bounds in the way":    {Table{Prior: []float64{1, 1, 1, 1}, RowTotals: []float64{9, 3}, Upper: []float64{2}}, []float64{2, 2, 1.5, 1.5}},
		"an account's totals":  {Table{Prior: []float64{1, 0, 0, 1}, RowTotals: []float64{4, 6}, ColTotals: []float64{6, 4}, Accounts: true}, nil},
	} {
		c.table.Rows, c.table.Cols = 2, 2
		result := solved(t, &c.table, "auto")
		if result.Status != model.Infeasible || c.want != nil && floats.Distance(result.X, c.want, math.Inf(1)) > 0.01 || len(result.Infeasibility.Nodes) == 0 {
			t.Errorf("%s: %s, %v, %s", name, result.Status, result.X, result.Message)
		}
	}
}

// ring is a table on which sweeps are slow: each row meets only its own column and the next.
func ring(size int) *Table {
	t := &Table{Rows: size, Cols: size, RowStart: []int{0}, RowTotals: make([]float64, size), ColTotals: make([]float64, size)}
	for i := range size {
		for k, j := range []int{i, (i + 1) % size} {
			cell := 2 + float64(k)*math.Sin(2*math.Pi*float64(i)/float64(size))
			t.Prior, t.Columns = append(t.Prior, 1), append(t.Columns, j)
			t.RowTotals[i], t.ColTotals[j] = t.RowTotals[i]+cell, t.ColTotals[j]+cell
		}
		t.RowStart = append(t.RowStart, len(t.Prior))
	}
	return t
}

func TestOneBudgetCoversTheSweepsAndTheNetwork(t *testing.T) {
	table, options, seen := ring(2000), model.DefaultOptions(), 0
	cells := make([]float64, len(table.Prior))
	options.Callback = func(iterate *model.Iterate) error {
		if iterate.Iteration < seen || len(iterate.X) != len(cells) {
			t.Errorf("iterate %d of %d cells follows iterate %d", iterate.Iteration, len(iterate.X), seen)
		}
		seen = iterate.Iteration
		return nil
	}
	whole, err := Solve(table, cells, options)
	if err != nil || whole.Status != model.Optimal || whole.Method == sweepMethod || whole.Iterations != seen || seen <= 2*window {
		t.Fatalf("%v: %s by %s in %d iterations, of which %d were seen", err, whole.Status, whole.Method, whole.Iterations, seen)
	}
	options.Callback = nil
	for _, limit := range []int{0, 1, 2 * window, 2*window + 1} {
		options.MaxIter = limit
		result, err := Solve(table, cells, options)
		if err != nil || result.Status != model.IterationLimit || result.Iterations != limit || floats.Min(cells) <= 0 {
			t.Errorf("with max_iter %d: %v, %s after %d", limit, err, result.Status, result.Iterations)
		}
	}
}
