package app

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"nlpnet/core/app/balance"
	"nlpnet/core/internal/format/table"
	"nlpnet/core/model"
)

// openBalance reads a table to balance, with its totals in the margins.
func openBalance(path string, options readerOptions) (*File, error) {
	totals, objective := cmp.Or(options["totals"], "margins"), cmp.Or(options["objective"], "entropy")
	if totals != "margins" && totals != "none" {
		return nil, fmt.Errorf("option totals is %q, but must be margins or none", totals)
	}
	if objective != "entropy" && objective != "least_squares" {
		return nil, fmt.Errorf("option objective is %q, but must be entropy or least_squares", objective)
	}
	sheet, err := table.Read(path, options["decimal"])
	if err != nil {
		return nil, err
	}
	m, err := table.ParseMatrix(sheet, totals == "margins")
	if err != nil {
		return nil, err
	}
	t := &balance.Table{
		Rows: len(m.RowNames), Cols: len(m.ColNames), Prior: m.Cells, RowTotals: m.RowTotals, ColTotals: m.ColTotals,
		Accounts: totals == "none", LeastSquares: objective == "least_squares", RowNames: m.RowNames, ColNames: m.ColNames,
	}
	if t.Accounts && !slices.Equal(m.RowNames, m.ColNames) {
		return nil, fmt.Errorf("%s: a table of accounts needs the same labels, in the same order, on its rows and its columns", path)
	}
	return &File{solve: func(options *model.Options) (*Report, error) {
		result, err := balance.Solve(t, make([]float64, len(t.Prior)), options)
		if err != nil {
			return nil, err
		}
		return balanceReport(m, result), nil
	}}, nil
}

// balanceReport lays the answer out as the file was, with the sums reached in the margins.
func balanceReport(m *table.Matrix, result *model.Result) *Report {
	rows, cols := len(m.RowNames), len(m.ColNames)
	columns := []Column{{Name: m.Corner, Labels: m.RowNames}}
	sums, matrix := make([]float64, rows+1), make([][]float64, rows)
	for j, name := range m.ColNames {
		numbers := make([]float64, rows+1)
		for i := range rows {
			numbers[i] = result.X[i*cols+j]
			numbers[rows], sums[i], matrix[i] = numbers[rows]+numbers[i], sums[i]+numbers[i], result.X[i*cols:(i+1)*cols]
		}
		if m.RowTotals == nil {
			numbers = numbers[:rows]
		}
		columns = append(columns, Column{Name: name, Numbers: numbers})
	}
	if m.RowTotals != nil {
		sums[rows] = math.NaN()
		columns[0].Labels = append(slices.Clip(m.RowNames), cmp.Or(m.TotalRow, "total"))
		columns = append(columns, Column{Name: cmp.Or(m.TotalColumn, "total"), Numbers: sums})
	}
	return &Report{
		Result: result, Tables: []*Table{{Name: "table", Columns: columns}},
		Values: []Value{{"rows", m.RowNames}, {"columns", m.ColNames}, {"matrix", matrix}},
	}
}
