package app

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"nlpnet/core/app/balance"
	"nlpnet/core/internal/format/table"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// openTable reads the main table of a file, which the options sheet and cells pick out.
func (o readerOptions) openTable(path string) (*table.Sheet, error) {
	return table.Open(path, table.Source{Decimal: o["decimal"], Sheet: o["sheet"], Cells: o["cells"]})
}

// openSecond reads the table that an option names, or that option's sheet of the main workbook. It is nil if neither is given.
func (o readerOptions) openSecond(name, mainPath string) (*table.Sheet, error) {
	path, sheet := o[name], o[name+"_sheet"]
	if path == "" && sheet == "" {
		return nil, nil
	}
	return table.Open(cmp.Or(path, mainPath), table.Source{Decimal: o["decimal"], Sheet: sheet})
}

// numbers returns an option's list of numbers, which may be infinite, or nil if it was not given.
// It may be in brackets, as Python prints a pair.
func (o readerOptions) numbers(name, form string, least, most int) (values []float64, err error) {
	given, ok := o[name]
	if !ok {
		return nil, nil
	}
	for field := range strings.SplitSeq(strings.Trim(given, "()[]"), ",") {
		value, isNumber := text.ParseNumber(strings.TrimSpace(field))
		values, ok = append(values, value), ok && isNumber && value >= 0
	}
	if !ok || len(values) < least || len(values) > most {
		return nil, fmt.Errorf("option %s is %q, but must be %s, and none below 0", name, given, form)
	}
	return values, nil
}

// openBalance reads a table to balance, with its totals in the margins.
func openBalance(path string, options readerOptions) (*File, error) {
	totals, objective := cmp.Or(options["totals"], "margins"), cmp.Or(options["objective"], "entropy")
	if totals != "margins" && totals != "none" {
		return nil, fmt.Errorf("option totals is %q, but must be margins or none", totals)
	}
	if objective != "entropy" && objective != "least_squares" {
		return nil, fmt.Errorf("option objective is %q, but must be entropy or least_squares", objective)
	}
	give, err := options.numbers("total_weights", "one number, or those of the rows and the columns such as 100,inf", 1, 2)
	if err != nil {
		return nil, err
	}
	sheet, err := options.openTable(path)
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
	if t.Accounts && !m.HasAccounts() {
		return nil, fmt.Errorf("%s: a table of accounts needs the same labels, in the same order, on its rows and its columns", path)
	}
	if give != nil {
		t.RowWeights, t.ColWeights = give[:1], give[len(give)-1:]
	}
	weights, err := options.openSecond("cell_weights", path)
	if weights != nil && err == nil {
		t.Weights, err = m.ParseWeights(weights)
	}
	if err != nil {
		return nil, err
	}
	return &File{solve: func(options *model.Options) (*Report, error) {
		result, err := t.Balance(make([]float64, len(t.Prior)), options)
		if err != nil {
			return nil, err
		}
		return balanceReport(m, result), nil
	}}, nil
}

// balanceReport lays the answer out as the file was, with the sums reached in the margins.
func balanceReport(m *table.Matrix, result *balance.Result) *Report {
	rows, cols, laid := len(m.RowNames), len(m.ColNames), &Table{Name: "table", header: m.Header}
	for k, labels := range m.Labels {
		name := m.Names[k]
		if name == "" && k > 0 {
			name = fmt.Sprint("label ", k+1) // columns are found by their names
		}
		laid.Columns = append(laid.Columns, Column{Name: name, Labels: labels})
	}
	for j, name := range m.ColNames {
		numbers := make([]float64, rows+1)
		for i := range rows {
			numbers[i] = result.X[i*cols+j]
		}
		numbers[rows] = result.ColTotals[j]
		laid.Columns = append(laid.Columns, Column{Name: name, Numbers: numbers[:len(m.Labels[0])]})
	}
	if m.RowTotals != nil {
		laid.Columns = append(laid.Columns, Column{Name: m.Names[len(m.Names)-1], Numbers: append(result.RowTotals, math.NaN())})
	}
	matrix := make([][]float64, rows)
	for i := range matrix {
		matrix[i] = result.X[i*cols : (i+1)*cols]
	}
	report := &Report{Result: result.Result, Tables: []*Table{laid}, Values: []Value{
		{"rows", m.RowNames}, {"columns", m.ColNames}, {"matrix", matrix}, {"row_totals", result.RowTotals}, {"col_totals", result.ColTotals},
	}}
	if found := result.Infeasibility; found != nil {
		split := 0
		for split < len(found.Nodes) && found.Nodes[split] < rows {
			split++
		}
		names := vec.Gather(append(m.RowNames[:rows:rows], m.ColNames...), found.Nodes)
		report.Values = append(report.Values, Value{"infeasibility", []Value{{"rows", names[:split]}, {"columns", names[split:]}, {"shortfall", found.Shortfall}}})
	}
	return report
}
