package app

import (
	"bufio"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// fields lists everything in the report but its tables.
func (r *Report) fields() []Value {
	result := r.Result
	fields := []Value{
		{"status", string(result.Status)},
		{"success", result.Status.Success()},
		{"message", result.Message},
		{"method", result.Method},
		{"objective", result.Objective},
		{"iterations", result.Iterations},
		{"evaluations", result.Evaluations},
		{"seconds", result.Seconds},
		{"residuals", []Value{
			{"feasibility", result.Residuals.Feasibility},
			{"stationarity", result.Residuals.Stationarity},
			{"complementarity", result.Residuals.Complementarity},
		}},
	}
	if result.Status == model.Infeasible || result.Status == model.Unbounded {
		fields = append(fields, Value{"unproven", result.Unproven})
	}
	if result.Ray != nil {
		fields = append(fields, Value{"ray", result.Ray})
	}
	return append(fields, r.Values...)
}

// BriefJSON returns the report's JSON object without the columns of its tables.
func (r *Report) BriefJSON() string { return string(appendJSON(nil, r.fields())) }

// SaveJSON writes what WriteJSON does to a file, atomically.
func (r *Report) SaveJSON(path string) error {
	return text.WriteAtomic(path, func(out *bufio.Writer) error { return r.WriteJSON(out) })
}

// WriteJSON writes the report as one object on one line, in ASCII. A number that is not finite is null.
func (r *Report) WriteJSON(w io.Writer) error {
	out := appendJSON(nil, r.fields())
	out = out[:len(out)-1]
	for _, table := range r.Tables {
		if table.Key != "" {
			out = appendTable(append(appendString(append(out, ','), table.Key), ':'), table)
		}
		for _, column := range table.Columns {
			if column.Key != "" {
				out = appendColumn(append(appendString(append(out, ','), column.Key), ':'), table, column)
			}
		}
	}
	_, err := w.Write(append(out, "}\n"...))
	return err
}

// appendTable writes an object with an array for each column but the first, which names the rows.
func appendTable(out []byte, table *Table) []byte {
	columns := table.Columns[1:]
	return appendList(out, "{}", len(columns), func(out []byte, k int) []byte {
		return appendJSON(append(appendString(out, columns[k].Name), ':'), columns[k].Numbers)
	})
}

func appendColumn(out []byte, table *Table, column Column) []byte {
	brackets := "[]"
	if table.Keyed {
		brackets = "{}"
	}
	return appendList(out, brackets, table.Len(), func(out []byte, row int) []byte {
		if table.Keyed {
			out = append(appendString(out, table.Columns[0].Labels[row]), ':')
		}
		if column.Labels != nil {
			return appendString(out, column.Labels[row])
		}
		return appendNumber(out, column.Numbers[row])
	})
}

// appendJSON stands in for encoding/json, which has no null for NaN and no ordered object.
func appendJSON(out []byte, value any) []byte {
	switch value := value.(type) {
	case string:
		return appendString(out, value)
	case float64:
		return appendNumber(out, value)
	case int, bool:
		return fmt.Append(out, value)
	case []string:
		return appendList(out, "[]", len(value), func(out []byte, k int) []byte { return appendString(out, value[k]) })
	case []float64:
		return appendList(out, "[]", len(value), func(out []byte, k int) []byte { return appendNumber(out, value[k]) })
	case [][]float64:
		return appendList(out, "[]", len(value), func(out []byte, k int) []byte { return appendJSON(out, value[k]) })
	case [][]Value:
		return appendList(out, "[]", len(value), func(out []byte, k int) []byte { return appendJSON(out, value[k]) })
	case []Value:
		return appendList(out, "{}", len(value), func(out []byte, k int) []byte {
			return appendJSON(append(appendString(out, value[k].Name), ':'), value[k].Value)
		})
	}
	return append(out, "null"...)
}

func appendList(out []byte, brackets string, length int, item func(out []byte, k int) []byte) []byte {
	out = append(out, brackets[0])
	for k := range length {
		if k > 0 {
			out = append(out, ',')
		}
		out = item(out, k)
	}
	return append(out, brackets[1])
}

func appendNumber(out []byte, value float64) []byte {
	if !vec.IsFinite(value) {
		return append(out, "null"...)
	}
	return text.AppendNumber(out, value)
}

// appendString escapes all but ASCII, so that a pipe reads the same under any locale.
func appendString(out []byte, label string) []byte {
	out = append(out, '"')
	for _, r := range label {
		switch {
		case r == '"' || r == '\\':
			out = append(out, '\\', byte(r))
		case r >= ' ' && r < utf8.RuneSelf:
			out = append(out, byte(r))
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				out = fmt.Appendf(out, `\u%04x`, unit)
			}
		}
	}
	return append(out, '"')
}
