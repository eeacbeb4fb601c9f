package table

import (
	"fmt"
	"math"
	"slices"

	"nlpnet/core/internal/format/text"
)

// mostTotals is how many combinations of levels the margins may have in all, since each is held in full.
const mostTotals = 50_000_000

var totalColumns = [][]string{{"total", "target", "population"}}

// Survey is a table of records, and totals for some of its columns' levels.
type Survey struct {
	Header  []string
	Records []Row
	Weights []float64
	// Variables are the columns that have totals, and Labels has the levels of each.
	Variables []string
	Labels    [][]string
	// Levels has every record's level of the first variable, and then of the next.
	Levels  []int
	Margins []Margin

	numbers []map[string]int // of each variable's levels, by the loose form of their labels
}

// Margin has a total, or NaN, for each combination of some variables' levels, with the last varying fastest.
type Margin struct {
	Variables []int
	Totals    []float64
}

// statedTotal is one row of the margins.
type statedTotal struct {
	row               Row
	variables, levels []int
}

// ParseSurvey reads records, whose starting weights are in the named column or else 1, and their margins.
// Those have a column total, and either some of the records' columns, which are blank where a total sums
// over them, or the columns variable and level.
func ParseSurvey(recordSheet, marginSheet *Sheet, weights string) (*Survey, error) {
	margins, err := FindHeader(marginSheet, totalColumns, "total")
	if err != nil {
		return nil, err
	}
	s := &Survey{}
	stated := s.readLevels(margins)
	if len(s.Variables) == 0 {
		return nil, margins.Errorf(margins.header.Line, "no total is given for a level of any column")
	}
	if err := s.readRecords(recordSheet, weights); err != nil {
		return nil, err
	}
	return s, s.readTotals(margins, stated)
}

// withoutTotalRow passes over a last row of totals.
func withoutTotalRow(rows []Row) []Row {
	if last := len(rows) - 1; last > 0 && IsTotalName(rows[last].filled()[0]) {
		return rows[:last]
	}
	return rows
}

func (s *Survey) variable(name string) int {
	k := slices.IndexFunc(s.Variables, func(known string) bool { return PlainName(known) == PlainName(name) })
	if k < 0 {
		k, s.Variables, s.Labels = len(s.Variables), append(s.Variables, name), append(s.Labels, nil)
		s.numbers = append(s.numbers, map[string]int{})
	}
	return k
}

func (s *Survey) level(variable int, label string) int {
	numbers, key := s.numbers[variable], label
	if _, exact := numbers[label]; !exact && label != "" {
		key = "\x00" + Loose(label) // apart from the blank, and from every label as it is written
	}
	if _, known := numbers[key]; !known {
		numbers[key], s.Labels[variable] = len(s.Labels[variable]), append(s.Labels[variable], label)
	}
	numbers[label] = numbers[key]
	return numbers[label]
}

func (s *Survey) readLevels(margins *Records) (stated []statedTotal) {
	find := func(names ...string) int {
		return slices.IndexFunc(margins.header.Cells, func(cell string) bool { return slices.Contains(names, PlainName(cell)) })
	}
	variable, level := find("variable"), find("level", "category")
	for _, row := range withoutTotalRow(margins.rows) {
		total := statedTotal{row: row}
		for column, label := range row.Cells {
			name := margins.header.Cell(column)
			if variable >= 0 && column == level {
				name = row.Cell(variable)
			} else if column == margins.Column("total") || variable >= 0 && level >= 0 {
				continue
			}
			if label != "" && !IsPlaceholder(label) {
				k := s.variable(name)
				total.variables, total.levels = append(total.variables, k), append(total.levels, s.level(k, label))
			}
		}
		stated = append(stated, total)
	}
	return stated
}

func (s *Survey) readRecords(sheet *Sheet, weights string) error {
	var names []string
	var known [][]string
	for _, name := range append(slices.Clip(s.Variables), weights) {
		if name != "" {
			names, known = append(names, PlainName(name)), append(known, []string{PlainName(name)})
		}
	}
	found, err := FindHeader(sheet, known, names...)
	if err != nil {
		return err
	}
	s.Header, s.Records = found.header.Cells, withoutTotalRow(found.rows)
	s.Weights = slices.Repeat([]float64{1}, len(s.Records))
	for k := 0; weights != "" && k < len(s.Records); k++ {
		s.Weights[k], err = found.Finite(s.Records[k], found.Column(names[len(names)-1]), weights)
		if err != nil {
			return err
		}
	}
	for variable, name := range s.Variables {
		column, listed := found.Column(PlainName(name)), len(s.Labels[variable])
		for _, row := range s.Records {
			label := row.Cell(column)
			if IsPlaceholder(label) {
				label = ""
			}
			level := s.level(variable, label)
			if level >= listed && label != "" {
				return found.Errorf(row.Line, "%s is %s, which the margins do not list; correct it, or list it there with a blank total to leave it free", name, text.Quote(label))
			}
			s.Levels = append(s.Levels, level)
		}
	}
	return nil
}

func (s *Survey) readTotals(margins *Records, stated []statedTotal) error {
	numbers, room := map[string]int{}, float64(mostTotals)
	for _, total := range stated {
		size, place, key := 1.0, 0, fmt.Sprint(total.variables)
		for k, variable := range total.variables {
			size, place = size*float64(len(s.Labels[variable])), place*len(s.Labels[variable])+total.levels[k]
		}
		if _, known := numbers[key]; !known {
			room -= size
			if room < 0 {
				return margins.Errorf(total.row.Line, "these columns cross in %.0f ways, above the limit of %d in all; join them into one", size, mostTotals)
			}
			if err := text.Afford(margins.Name, 8*int64(size)); err != nil {
				return err
			}
			numbers[key], s.Margins = len(s.Margins), append(s.Margins, Margin{total.variables, slices.Repeat([]float64{math.NaN()}, int(size))})
		}
		totals := s.Margins[numbers[key]].Totals
		if !math.IsNaN(totals[place]) {
			return margins.Errorf(total.row.Line, "these levels already have a total")
		}
		value, err := numberOr(margins.Sheet, total.row, margins.Column("total"), "the total", math.NaN())
		if err != nil {
			return err
		}
		totals[place] = value
	}
	return nil
}
