package gmns

import (
	"fmt"
	"strings"

	"nlpnet/core/internal/format/table"
	"nlpnet/core/internal/format/text"
)

// units turns a length over a speed into a time.
type units struct {
	// minutes is the time for one unit of length at one unit of speed.
	minutes   float64
	areStated bool
}

const metresInMile = 1609.344

var (
	metresIn = map[string]float64{
		"m": 1, "metre": 1, "km": 1000, "kilometre": 1000, "mi": metresInMile, "mile": metresInMile,
		"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "yd": 0.9144, "yard": 0.9144,
	}
	minutesIn      = map[string]float64{"h": 60, "hr": 60, "hour": 60, "min": 1, "minute": 1, "s": 1.0 / 60, "sec": 1.0 / 60, "second": 1.0 / 60}
	spellOutSpeeds = strings.NewReplacer("mph", "mi/h", "kmph", "km/h", "kph", "km/h", "kmh", "km/h", "mps", "m/s", "fps", "ft/s", " per ", "/", "_per_", "/")
)

// parseLength returns the metres in a unit, or 0.
func parseLength(name string) float64 {
	return metresIn[strings.Replace(strings.TrimSuffix(strings.TrimSpace(name), "s"), "ter", "tre", 1)]
}

// parseSpeed returns the metres a minute in a unit, or 0.
func parseSpeed(name string) float64 {
	length, time, _ := strings.Cut(spellOutSpeeds.Replace(name), "/")
	if minutes := minutesIn[strings.TrimSpace(time)]; minutes > 0 {
		return parseLength(length) / minutes
	}
	return 0
}

// findUnits takes each unit from the options, or else from the brackets in its column's name, or else from the config table.
func findUnits(options Options, links *table.Records, config *table.Sheet) (units, error) {
	settings := &record{}
	if config != nil {
		records, err := table.FindHeader(config, [][]string{{"long_length"}, {"speed"}}, "long_length", "speed")
		if err == nil && len(records.Body()) > 1 {
			return units{}, records.Errorf(records.Body()[1].Line, "the table must have a single row")
		}
		if err == nil && len(records.Body()) == 1 {
			settings = &record{of: records, row: records.Body()[0]}
		}
	}
	var sizes [2]float64
	for k, q := range [...]struct {
		option, given, column, setting, examples string
		parse                                    func(string) float64
	}{
		{"length_unit", options.LengthUnit, "length", "long_length", "km, mile, m or ft", parseLength},
		{"speed_unit", options.SpeedUnit, "free_speed", "speed", "km/h, mph or m/s", parseSpeed},
	} {
		_, bracketed, _ := strings.Cut(strings.NewReplacer("[", "(", "]", "", ")", "").Replace(links.Header().Cell(links.Column(q.column))), "(")
		name, fail := q.given, func(err error) error { return fmt.Errorf("option %s: %w", q.option, err) }
		switch {
		case name != "":
		case bracketed != "":
			name, fail = bracketed, func(err error) error { return links.Errorf(links.Header().Line, "%w", err) }
		case settings.of != nil:
			name, fail = settings.text(q.setting), func(err error) error { return config.Errorf(settings.row.Line, "%w", err) }
		}
		sizes[k] = q.parse(strings.ToLower(name))
		if name != "" && sizes[k] == 0 {
			return units{}, fail(fmt.Errorf("the unit %s is not known; %s takes one such as %s", text.Quote(name), q.option, q.examples))
		}
	}
	if min(sizes[0], sizes[1]) == 0 {
		return units{minutes: 60}, nil
	}
	return units{sizes[0] / sizes[1], true}, nil
}
