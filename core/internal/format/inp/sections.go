package inp

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"nlpnet/core/internal/format/text"
)

// Pattern returns a pattern's multipliers.
func (m *Model) Pattern(id string) ([]float64, error) {
	factors, err := find("pattern", m.patterns, id)
	return slices.Clone(factors), err
}

// SetPattern makes or replaces a pattern, or with no multipliers removes it.
func (m *Model) SetPattern(id string, factors []float64) error {
	const perLine = 6
	var rows [][]string
	for chunk := range slices.Chunk(factors, perLine) {
		rows = append(rows, numberRow(id, chunk...))
	}
	return m.replace(owner{"pattern", id}, "PATTERNS", rows)
}

// Curve returns a curve's points, in the file's units.
func (m *Model) Curve(id string) (x, y []float64, err error) {
	curve, err := find("curve", m.curves, id)
	if err != nil {
		return nil, nil, err
	}
	return slices.Clone(curve.X), slices.Clone(curve.Y), nil
}

// SetCurve makes or replaces a curve, or with no points removes it.
func (m *Model) SetCurve(id string, x, y []float64) error {
	if len(x) != len(y) {
		return fmt.Errorf("curve %s has %d values of x, but %d of y", text.Quote(id), len(x), len(y))
	}
	var rows [][]string
	for k := range x {
		rows = append(rows, numberRow(id, x[k], y[k]))
	}
	return m.replace(owner{"curve", id}, "CURVES", rows)
}

func numberRow(id string, values ...float64) []string {
	row := []string{id}
	for _, value := range values {
		row = append(row, string(text.AppendNumber(nil, value)))
	}
	return row
}

func (m *Model) replace(o owner, section string, rows [][]string) error {
	if err := checkID(o.id); err != nil && len(m.linesOf(o)) == 0 {
		return err
	}
	m.put(o, section, rows...)
	return about(o, m.conclude(m.reparse()))
}

func findSection(name string) (string, error) {
	if section := sectionNamed(strings.Trim(name, "[]")); section != "" && section != "END" {
		return section, nil
	}
	return "", fmt.Errorf("there is no section %s; the sections are %s", text.Quote(name), strings.Join(sectionNames[:len(sectionNames)-1], ", "))
}

// Section returns the text of a section, without its heading.
func (m *Model) Section(name string) (string, error) {
	section, err := findSection(name)
	return m.sectionText(section), err
}

// SetSection replaces the text of a section.
func (m *Model) SetSection(name, content string) error {
	section, err := findSection(name)
	if err != nil {
		return err
	}
	file, err := text.Decode("["+section+"]", []byte(content))
	if err != nil {
		return err
	}
	var lines []*line
	for number, whole := range file.Lines() {
		lines = append(lines, &line{section: section, text: whole})
		if strings.HasPrefix(strings.TrimSpace(whole), "[") {
			return file.Errorf(number, "the text of a section cannot hold a heading")
		}
	}
	old := m.sections[section]
	m.sections[section], m.owned = lines, nil
	err = m.reparse()
	if err != nil {
		m.sections[section] = old
	}
	return err
}

// optionSections says where each option that can be set is kept. Its keywords are its name's words.
var optionSections = map[string]string{
	"units": "OPTIONS", "pressure": "OPTIONS", "headloss": "OPTIONS", "specific_gravity": "OPTIONS", "viscosity": "OPTIONS",
	"pattern": "OPTIONS", "demand_multiplier": "OPTIONS", "demand_model": "OPTIONS", "minimum_pressure": "OPTIONS", "required_pressure": "OPTIONS",
	"pressure_exponent": "OPTIONS", "emitter_exponent": "OPTIONS", "backflow_allowed": "OPTIONS", "quality": "OPTIONS",
	"duration": "TIMES", "hydraulic_timestep": "TIMES", "rule_timestep": "TIMES", "pattern_timestep": "TIMES", "pattern_start": "TIMES",
	"report_timestep": "TIMES", "report_start": "TIMES", "start_clocktime": "TIMES",
	"global_efficiency": "ENERGY", "global_price": "ENERGY", "global_pattern": "ENERGY", "demand_charge": "ENERGY",
}

// SetOptions sets some of the file's options and times, where nil restores the default. No number is converted to new units.
func (m *Model) SetOptions(options Properties) error {
	for _, name := range slices.Sorted(maps.Keys(options)) {
		value, err := token(name, options[name])
		section := optionSections[name]
		if section == "" {
			err = fmt.Errorf("a water network has no option %q; it has %s", name, strings.Join(slices.Sorted(maps.Keys(optionSections)), ", "))
		}
		if err != nil {
			return m.conclude(err)
		}
		m.putOption(section, strings.Split(strings.ToUpper(name), "_"), value)
	}
	return m.conclude(m.reparse())
}

// putOption leaves one line with these keywords, or none if the value is "".
func (m *Model) putOption(section string, keywords []string, value string) {
	var last *line
	for _, l := range m.sections[section] {
		r := record{fields: l.fields()}
		matches := r.is(0, keywords[0][:4]) && (len(keywords) == 1 || r.is(1, keywords[1][:3]) || keywords[0] == "START")
		if keywords[0] == "HEADLOSS" && !r.is(0, "HEADL") || len(keywords) == 1 && keywords[0] == "PRESSURE" && r.is(1, "EXP") {
			matches = false
		}
		if matches {
			last = l
			m.remove(l)
		}
	}
	if value == "" {
		return
	}
	fields := append(keywords, strings.Fields(value)...)
	if last == nil {
		m.add(section, joinTokens(fields))
	} else {
		m.rewrite(last, fields)
	}
}
