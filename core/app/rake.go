package app

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/app/balance"
	"nlpnet/core/internal/format/table"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

// openRake reads a survey's records, or a table of many axes with a row for each cell, and the totals of its margins.
func openRake(path string, options readerOptions) (*File, error) {
	const ratioForm = "the least and the most, such as 0.5,2.5"
	ratio, err := options.numbers("ratio", ratioForm, 2, 2)
	if err != nil {
		return nil, err
	}
	if ratio != nil && (ratio[0] > ratio[1] || ratio[1] == 0) {
		return nil, errors.New("option ratio must be " + ratioForm)
	}
	records, err := options.openTable(path)
	if err != nil {
		return nil, err
	}
	margins, err := options.openSecond("margins", path)
	if err != nil {
		return nil, err
	}
	if margins == nil {
		return nil, errors.New("raking needs totals: name their file with --margins, or their sheet with --margins-sheet")
	}
	survey, err := table.ParseSurvey(records, margins, options["weights"])
	if err != nil {
		return nil, err
	}
	a := &balance.Array{Prior: survey.Weights, Levels: append([]int{}, survey.Levels...), Names: slices.Clone(survey.Variables)}
	for _, labels := range survey.Labels {
		a.Shape, a.Names = append(a.Shape, len(labels)), append(a.Names, labels...)
	}
	for _, margin := range survey.Margins {
		a.Margins = append(a.Margins, balance.Margin{Axes: margin.Variables, Totals: margin.Totals})
	}
	if ratio != nil {
		a.LeastRatio, a.MostRatio = ratio[0], ratio[1]
	}
	return &File{solve: func(options *model.Options) (*Report, error) {
		result, err := a.Rake(make([]float64, len(a.Prior)), options)
		if err != nil {
			return nil, err
		}
		return rakeReport(survey, result), nil
	}}, nil
}

// rakeReport adds a column to the records.
func rakeReport(survey *table.Survey, result *model.Result) *Report {
	records, name := &Table{Name: "records"}, "raked"
	for column, heading := range survey.Header {
		records.Columns = append(records.Columns, copyColumn(heading, survey.Records, column))
	}
	for slices.Contains(survey.Header, name) {
		name += "_again"
	}
	records.Columns = append(records.Columns, Column{Name: name, Key: "weights", Numbers: result.X})
	ratios := []float64{math.Inf(1), math.Inf(-1)}
	for k, weight := range survey.Weights {
		if weight != 0 {
			ratios[0], ratios[1] = min(ratios[0], result.X[k]/weight), max(ratios[1], result.X[k]/weight)
		}
	}
	return &Report{Result: result, Tables: []*Table{records}, Values: []Value{{"ratios", ratios}}}
}

// copyColumn holds a column as numbers if they would all be written as they were read, and so keeps a code such as 007.
func copyColumn(name string, rows []table.Row, column int) Column {
	labels, numbers := make([]string, len(rows)), make([]float64, len(rows))
	var written []byte
	for k, row := range rows {
		labels[k] = row.Cell(column)
		if numbers == nil {
			continue
		}
		value, isNumber := text.ParseNumber(labels[k])
		if !isNumber {
			value = math.NaN()
		}
		numbers[k], written = value, table.AppendNumber(written[:0], value)
		if string(written) != labels[k] {
			numbers = nil
		}
	}
	if numbers == nil {
		return Column{Name: name, Labels: labels}
	}
	return Column{Name: name, Numbers: numbers}
}
