package inp

import (
	"fmt"
	"strconv"
	"strings"

	"nlpnet/core/internal/format/text"
)

// modernise restates the forms of EPANET 1 that later releases read without describing them.
func (d *document) modernise() {
	for _, l := range d.sections["PUMPS"] {
		d.modernisePump(l)
	}
	var statuses []*line
	for _, l := range d.sections["STATUS"] {
		statuses = append(statuses, d.expandRange(l)...)
	}
	d.sections["STATUS"], d.owned, d.undo = statuses, nil, nil
}

// modernisePump takes a pump given by numbers alone: a power; a design head and flow; or a
// shutoff head, a design head and flow, and a high-flow head and flow.
func (d *document) modernisePump(l *line) {
	fields, number := l.fields(), l.number
	if len(fields) < 4 {
		return
	}
	for _, field := range fields[3:] {
		if _, ok := text.ParseNumber(field); !ok {
			return
		}
	}
	curve := owner{"curve", fields[0]}
	for k := 1; len(d.linesOf(curve)) > 0; k++ {
		curve.id = fmt.Sprint("pump", k)
	}
	switch v := fields[3:]; {
	case len(v) == 1:
		d.rewrite(l, append(fields[:3:3], "POWER", v[0]))
	case len(v) == 2:
		d.put(curve, "CURVES", []string{curve.id, v[1], v[0]})
		d.rewrite(l, append(fields[:3:3], "HEAD", curve.id))
	case len(v) >= 5:
		d.put(curve, "CURVES", []string{curve.id, "0", v[0]}, []string{curve.id, v[2], v[1]}, []string{curve.id, v[4], v[3]})
		d.rewrite(l, append(fields[:3:3], "HEAD", curve.id))
	}
	l.number = number
	for _, point := range d.linesOf(curve) {
		point.number = number
	}
}

// expandRange gives each link a line of its own, where one line has: first last status. IDs are
// compared as numbers if both ends are, and otherwise as text.
func (d *document) expandRange(l *line) []*line {
	fields := l.fields()
	if len(fields) != 3 {
		return []*line{l}
	}
	first, _ := strconv.Atoi(fields[0])
	last, _ := strconv.Atoi(fields[1])
	var lines []*line
	for _, section := range []string{"PIPES", "PUMPS", "VALVES"} {
		for _, candidate := range d.sections[section] {
			link := candidate.fields()
			if len(link) == 0 || strings.EqualFold(link[len(link)-1], "CV") {
				continue
			}
			inside := fields[0] <= link[0] && link[0] <= fields[1]
			if number, _ := strconv.Atoi(link[0]); first > 0 && last > 0 {
				inside = first <= number && number <= last
			}
			if inside {
				lines = append(lines, &line{section: "STATUS", text: joinTokens([]string{link[0], fields[2]}), number: l.number})
			}
		}
	}
	if lines == nil {
		return []*line{l} // for the reader to refuse
	}
	return lines
}
