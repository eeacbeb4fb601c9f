package app

import (
	"fmt"
	"math"
	"strings"
	"text/tabwriter"
	"unicode"
)

// A summary shows this much of each table, which with two tables fills one screen.
const summaryRows, summaryColumns = 12, 9

// Summary describes the run for a person, with the start of each table.
func (r *Report) Summary() string {
	var summary strings.Builder
	out, result := tabwriter.NewWriter(&summary, 0, 0, 2, ' ', 0), r.Result
	line := func(cells ...string) { _, _ = fmt.Fprintln(out, strings.Join(cells, "\t")) }
	line("status", fmt.Sprintf("%s: %s", result.Status, result.Message))
	if !math.IsNaN(result.Objective) {
		line("objective", fmt.Sprintf("%.12g", result.Objective))
	}
	line("method", fmt.Sprintf("%s, %d iterations in %.3g s", result.Method, result.Iterations, result.Seconds))
	for _, value := range r.Values {
		if value.Name == warningsKey {
			for _, warning := range value.Value.([][]Value) {
				line("warning", describe(warning[1].Value))
			}
		} else if shown := describe(value.Value); shown != "" {
			line(strings.ReplaceAll(value.Name, "_", " "), shown)
		}
	}
	// Numbers that solve nothing would mislead at a glance; the JSON and the tables still have them.
	for k, table := range r.Tables {
		// Of several tables of one shape, such as a run's, the first stands for them all.
		if !result.Status.Success() || table.Len() == 0 || table.isBackground || table.Key != "" && k > 0 {
			continue
		}
		line()
		if table.Key != "" {
			line(table.Name)
		}
		for row := -1; row < min(summaryRows, table.Len()); row++ {
			line(table.describeRow(row)...)
		}
		if more := table.Len() - summaryRows; more > 0 {
			line(fmt.Sprintf("... and %d more rows", more))
		}
	}
	_ = out.Flush()
	return summary.String()
}

// describeRow takes row -1 for the header.
func (t *Table) describeRow(row int) (cells []string) {
	for k, column := range t.Columns {
		switch {
		case k == summaryColumns:
			return append(cells, "...")
		case row < 0:
			cells = append(cells, describe(column.Name))
		case column.Labels != nil:
			cells = append(cells, describe(column.Labels[row]))
		default:
			cells = append(cells, describe(column.Numbers[row]))
		}
	}
	return cells
}

func describe(value any) string {
	switch value := value.(type) {
	case float64:
		if math.IsNaN(value) {
			return "-"
		}
		return fmt.Sprintf("%.8g", value+0)
	case string:
		// A label must not move the cursor.
		return strings.Join(strings.FieldsFunc(value, unicode.IsControl), " ")
	case []string:
		return describeList(value, func(label string) string { return describe(label) })
	case []float64:
		return describeList(value, func(number float64) string { return describe(number) })
	case [][]float64:
		return "" // a table shows it better
	case []Value:
		return describeList(value, func(part Value) string {
			if shown := describe(part.Value); shown != "" {
				return part.Name + ": " + shown
			}
			return part.Name + ": none"
		})
	}
	return fmt.Sprint(value)
}

func describeList[T any](items []T, describeItem func(T) string) string {
	var parts []string
	for _, item := range items[:min(summaryRows, len(items))] {
		parts = append(parts, describeItem(item))
	}
	if len(items) > summaryRows {
		parts = append(parts, "...")
	}
	return strings.Join(parts, ", ")
}
