// Package gmns reads road networks and trips from tables: those of GMNS,
// and plainer ones with other names for the same columns. Times are in minutes.
package gmns

import (
	"math"
	"slices"
	"strings"

	"nlpnet/core/internal/format/road"
	"nlpnet/core/internal/format/table"
	"nlpnet/core/internal/format/text"
)

// Tables are the files of a network. All but Links may be nil.
type Tables struct {
	Links, Nodes, Movements, Config, UseGroups *table.Sheet
}

// Options say what the tables may leave unsaid.
type Options struct {
	// LengthUnit and SpeedUnit, unless empty, take the place of the tables' own.
	LengthUnit, SpeedUnit string
	// Use is the one of allowed_uses that the trips are. Empty means cars.
	Use string
	// Hours is the time that the trips cover, by which hourly capacities are multiplied.
	Hours float64
	// ZonesAreCentroids keeps routes from passing through any node that is a zone by itself.
	ZonesAreCentroids bool
}

// Parse reads a network, and finds the nodes of the zones of some trips.
func Parse(tables Tables, trips *road.Trips, options Options) (*road.Network, error) {
	b := &builder{Network: &road.Network{File: tables.Links.Name, Warnings: slices.Clone(trips.Warnings)}, options: options}
	for _, step := range []func() error{
		func() error { return b.readUses(tables.UseGroups) },
		func() error { return b.readNodes(tables.Nodes) },
		func() error { return b.readLinks(tables.Links, tables.Config) },
		func() error { return b.findZones(trips) },
		func() error { return b.readMovements(tables.Movements) },
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	for node, isCentroid := range b.isCentroid {
		if isCentroid {
			b.Centroids = append(b.Centroids, node)
		}
	}
	return b.Network, nil
}

// builder is a network while its tables are read.
type builder struct {
	*road.Network
	options Options
	// use is that of the trips, and isUse has the entries of allowed_uses that admit it.
	use   string
	isUse map[string]bool

	nodeFile   string // empty without a node table
	nodeIDs    ids
	isCentroid []bool
	zoneIDs    ids
	zoneNodes  [][]int

	linkIDs ids
	// directions has, for each link with an ID, its place among the one-way links and then that of any reverse.
	directions [][]int
}

// ids numbers some labels. One that is not there as written is found by its loose form, unless several share that.
type ids struct {
	exact, loose map[string]int
	lines        []int
}

const unknown = -1

// loose also undoes the exponent with which R writes 100000.
func loose(id string) string {
	if value, ok := text.ParseNumber(id); ok && strings.Contains(id, "+") && value == math.Trunc(value) && math.Abs(value) < 1<<53 {
		id = string(text.AppendNumber(nil, value))
	}
	return table.Loose(id)
}

func (s *ids) find(id string) int {
	if place, found := s.exact[id]; found {
		return place
	}
	if place, found := s.loose[loose(id)]; found && id != "" {
		return place
	}
	return unknown
}

func (s *ids) add(id string, line int) (place int) {
	if s.exact == nil {
		s.exact, s.loose = map[string]int{}, map[string]int{}
	}
	place, key := len(s.lines), loose(id)
	s.exact[id], s.lines = place, append(s.lines, line)
	if _, shared := s.loose[key]; shared {
		s.loose[key] = unknown
	} else {
		s.loose[key] = place
	}
	return place
}

// record is one row of a table. It keeps the first fault in reading its cells.
type record struct {
	of  *table.Records
	row table.Row
	err error
}

func (r *record) fail(format string, arguments ...any) {
	if r.err == nil {
		r.err = r.of.Errorf(r.row.Line, format, arguments...)
	}
}

// text returns a cell, or nothing for one that stands for a missing value.
func (r *record) text(column string) string {
	cell := r.row.Cell(r.of.Column(column))
	if strings.EqualFold(cell, "NaN") || strings.EqualFold(cell, "NULL") {
		return ""
	}
	return cell
}

// name returns the file's own name for one of its columns.
func (r *record) name(column string) string { return r.of.Header().Cell(r.of.Column(column)) }

func (r *record) required(column string) string {
	cell := r.row.Cell(r.of.Column(column))
	if cell == "" {
		r.fail("%s is blank", r.name(column))
	}
	return cell
}

// key adds the row's ID, which no earlier row may have.
func (r *record) key(column string, among *ids) (id string) {
	id = strings.Clone(r.required(column))
	if earlier, repeated := among.exact[id]; repeated {
		r.fail("%s %s is already on line %d", r.name(column), text.Quote(id), among.lines[earlier])
	}
	among.add(id, r.row.Line)
	return id
}

// number reads a cell, which may be infinite.
func (r *record) number(column string, blank float64) float64 {
	if r.text(column) == "" {
		return blank
	}
	value, err := r.of.Number(r.row, r.of.Column(column), r.name(column))
	if r.err == nil {
		r.err = err
	}
	return value
}

// amount is number for a cell that may not be negative.
func (r *record) amount(column string, blank float64) float64 {
	value := r.number(column, blank)
	if value < 0 {
		r.fail("%s is %v, but must be at least 0", r.name(column), value)
	}
	return value
}

// finite refuses a value of a column that is infinite.
func (r *record) finite(column string, value float64) float64 {
	if math.IsInf(value, 0) {
		r.fail("%s is %v, but must be finite", r.name(column), value)
	}
	return value
}

// each visits the rows of a table up to the first that has a fault.
func each(records *table.Records, visit func(*record)) error {
	r := &record{of: records}
	for _, row := range records.Body() {
		r.row = row
		visit(r)
		if r.err != nil {
			break
		}
	}
	return r.err
}
