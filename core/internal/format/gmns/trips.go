package gmns

import (
	"math"
	"slices"

	"nlpnet/core/internal/format/road"
	"nlpnet/core/internal/format/table"
	"nlpnet/core/internal/format/text"
)

// listColumns has the ways to name the ends of a list of trips. Single letters count only together, as a matrix may have such zones.
var listColumns = [][][]string{
	{
		{"origin", "o_zone_id", "o_node_id", "origin_zone", "from_zone", "orig", "from", "source"},
		{"destination", "d_zone_id", "d_node_id", "destination_zone", "to_zone", "dest", "to", "target"},
	},
	{{"o"}, {"d"}},
}

var amountColumn = []string{"trips", "volume", "demand", "flow"}

// ParseTrips reads a list if the table has columns for the origin and the destination, and otherwise a matrix.
func ParseTrips(sheet *table.Sheet) (*road.Trips, error) {
	t := &tripReader{Trips: &road.Trips{File: sheet.Name}, sheet: sheet, places: map[string]int32{}}
	const titleRows = 100
	for _, ends := range listColumns {
		if slices.ContainsFunc(sheet.Rows[:min(titleRows, len(sheet.Rows))], func(row table.Row) bool { return hasAny(row, ends[0]) && hasAny(row, ends[1]) }) {
			return t.Trips, t.readList(ends[0], ends[1])
		}
	}
	return t.Trips, t.readMatrix()
}

func hasAny(row table.Row, names []string) bool {
	return slices.ContainsFunc(row.Cells, func(cell string) bool { return slices.Contains(names, table.PlainName(cell)) })
}

type tripReader struct {
	*road.Trips
	sheet  *table.Sheet
	places map[string]int32
}

func (t *tripReader) zone(id string, line int) int32 {
	place, known := t.places[id]
	if !known {
		place = t.AddZone(id, line)
		t.places[id] = place
	}
	return place
}

// add reads the trips in one cell.
func (t *tripReader) add(origin, destination int32, row table.Row, column int) error {
	trips, err := t.sheet.Number(row, column, "the number of trips")
	if row.Cell(column) == "" {
		return t.refuse(origin, destination, row, "blank; write 0 for none")
	}
	if err == nil && (trips < 0 || math.IsInf(trips, 1)) {
		return t.refuse(origin, destination, row, row.Cell(column)+", but must be finite and at least 0")
	}
	if trips > 0 {
		t.Pairs = append(t.Pairs, road.Pair{Origin: origin, Destination: destination, Trips: trips})
	}
	return err
}

func (t *tripReader) refuse(origin, destination int32, row table.Row, fault string) error {
	return t.sheet.Errorf(row.Line, "the trips from %s to %s are %s", text.Quote(t.Zones[origin]), text.Quote(t.Zones[destination]), fault)
}

func (t *tripReader) readList(origin, destination []string) error {
	list, err := table.FindHeader(t.sheet, [][]string{origin, destination, amountColumn}, origin[0], destination[0])
	if err != nil {
		return err
	}
	header, rows, amounts := list.Header(), list.Body(), list.Column("trips")
	if amounts < 0 && len(list.Ignored()) == 1 {
		amounts = slices.Index(header.Cells, list.Ignored()[0])
	}
	switch {
	case amounts < 0:
		return list.Errorf(header.Line, "a list needs a column named trips beside its origins and destinations")
	case len(rows) == 0:
		return list.Errorf(0, "there are no trips under the header")
	}
	t.AtNodes = hasAny(header, []string{"o_node_id"}) && !hasAny(header, []string{"o_zone_id"})
	return each(list, func(r *record) {
		isLast := r.row.Line == rows[len(rows)-1].Line
		if isLast && table.IsTotalName(r.row.Cells[0]) && (r.text(origin[0]) == "" || r.text(destination[0]) == "") {
			return
		}
		from, to := t.zone(r.required(origin[0]), r.row.Line), t.zone(r.required(destination[0]), r.row.Line)
		if r.err == nil {
			r.err = t.add(from, to, r.row, amounts)
		}
	})
}

// readMatrix takes the origins down the side and the destinations across the top. It passes over titles, notes and totals.
func (t *tripReader) readMatrix() error {
	const shapes = "trips are a list with the columns origin, destination and trips, or a matrix with zones down its side and across its top"
	rows := slices.DeleteFunc(slices.Clone(t.sheet.Rows), func(row table.Row) bool { return len(row.Cells) < 2 })
	rows = rows[findTop(rows):]
	if len(rows) < 2 || table.IsNumber(rows[0].Cells[0]) {
		return t.sheet.Errorf(t.sheet.Rows[0].Line, shapes)
	}
	header, rows := rows[0], rows[1:]
	if last := rows[len(rows)-1]; last.Line == t.sheet.Rows[len(t.sheet.Rows)-1].Line && t.sheet.EndsShortOf(header) {
		return t.sheet.Errorf(last.Line, "the file ends in the middle of a row")
	}
	destinations, err := t.readAxis("column", len(header.Cells)-1, func(k int) (string, int) { return header.Cells[k+1], header.Line })
	if err != nil {
		return err
	}
	origins, err := t.readAxis("row", len(rows), func(k int) (string, int) { return rows[k].Cells[0], rows[k].Line })
	if err != nil {
		return err
	}
	for i, origin := range origins {
		cells := rows[i].Cells[1:]
		if len(cells) >= len(header.Cells) {
			return t.sheet.Errorf(rows[i].Line, "the row has %d cells, but the header has %d", len(cells)+1, len(header.Cells))
		}
		for j, cell := range cells[:min(len(cells), len(destinations))] {
			if cell == "" || table.IsPlaceholder(cell) {
				continue
			}
			if err := t.add(origin, destinations[j], rows[i], j+1); err != nil {
				return err
			}
		}
	}
	return nil
}

// findTop returns the first row that is as long as most, and so is no title.
func findTop(rows []table.Row) int {
	widths := make([]int, len(rows))
	for k, row := range rows {
		widths[k] = len(row.Cells)
	}
	sorted := slices.Sorted(slices.Values(widths))
	return max(0, slices.IndexFunc(widths, func(width int) bool { return width >= sorted[(len(sorted)-1)/2] }))
}

// readAxis returns the zones of a matrix's rows or columns, without a last one of totals.
func (t *tripReader) readAxis(noun string, count int, label func(k int) (id string, line int)) (zones []int32, err error) {
	seen := map[string]bool{}
	for k := range count {
		id, line := label(k)
		switch {
		case k > 0 && k == count-1 && table.IsTotalName(id):
			return zones, nil
		case id == "":
			return nil, t.sheet.Errorf(line, "%s %d of the matrix has no zone", noun, k+1)
		case seen[id]:
			return nil, t.sheet.Errorf(line, "the matrix has a second %s for zone %s; a list needs the columns origin and destination", noun, text.Quote(id))
		}
		seen[id], zones = true, append(zones, t.zone(id, line))
	}
	return zones, nil
}
