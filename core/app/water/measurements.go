package water

import (
	"slices"
	"strings"

	"nlpnet/core/internal/format/table"
	"nlpnet/core/internal/format/text"
)

// ReadTests reads a table of measurements. It has the columns kind (pressure, flow or draw), id and value,
// and if there are several tests, test. Rows above the header are a title.
func ReadTests(path string) ([]FieldTest, error) {
	sheet, err := table.Read(path, "")
	if err != nil {
		return nil, err
	}
	for at, row := range sheet.Rows {
		column := func(name string) int {
			return slices.IndexFunc(row.Cells, func(cell string) bool { return strings.EqualFold(cell, name) })
		}
		if columns := (measurementColumns{column("test"), column("kind"), column("id"), column("value")}); min(columns.kind, columns.id, columns.value) >= 0 {
			return columns.read(sheet, sheet.Rows[at+1:])
		}
	}
	return nil, sheet.Errorf(0, "no row is a header with the columns kind, id and value")
}

type measurementColumns struct{ test, kind, id, value int }

func (c measurementColumns) read(sheet *table.Sheet, rows []table.Row) (tests []FieldTest, err error) {
	index := map[string]int{}
	for _, row := range rows {
		name, id := row.Cell(c.test), row.Cell(c.id)
		if _, seen := index[name]; !seen {
			index[name] = len(tests)
			tests = append(tests, FieldTest{name, map[string]float64{}, map[string]float64{}, map[string]float64{}})
		}
		test, kind := &tests[index[name]], strings.ToLower(row.Cell(c.kind))
		values := map[string]map[string]float64{"draw": test.Draws, "pressure": test.Pressures, "flow": test.Flows}[kind]
		if values == nil {
			return nil, sheet.Errorf(row.Line, "the kind is %s, but must be pressure, flow or draw", text.Quote(row.Cell(c.kind)))
		}
		if _, twice := values[id]; twice {
			return nil, sheet.Errorf(row.Line, "the %s at %s is given twice; name each test in a column \"test\"", kind, text.Quote(id))
		}
		values[id], err = sheet.Finite(row, c.value, "the value")
		if err != nil {
			return nil, err
		}
	}
	return tests, nil
}
