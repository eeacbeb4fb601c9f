package tntp

import (
	"math"
	"slices"
	"strings"

	"nlpnet/core/internal/format/text"
)

// ParseNodes reads a node file, whose rows are a node, its x and its y, for the nodes of these numbers, which rise.
// A node that the file leaves out is at NaN.
func ParseNodes(file *text.File, numbers []int) (x, y []float64, err error) {
	x = slices.Repeat([]float64{math.NaN()}, len(numbers))
	y = slices.Clone(x)
	s, lines := &scanner{file: file, rest: file.Text, tags: map[string]tag{}}, map[int]int{}
	across, up := 1, 2
	for s.next() {
		fields := strings.Fields(strings.ReplaceAll(s.data, ";", " "))
		if len(fields) == 0 {
			continue
		}
		if _, isNumber := text.ParseNumber(fields[0]); !isNumber && len(lines) == 0 {
			across, up = findAxis(fields, across, "x", "lon", "longitude"), findAxis(fields, up, "y", "lat", "latitude")
			continue
		}
		if len(fields) <= max(across, up) {
			s.fail(s.line, "a row has a node, its x and its y, with tabs or spaces between, but this one is %s", text.Quote(s.data))
			break
		}
		number := s.id(s.line, "the node", fields[0])
		if earlier, repeated := lines[number]; repeated {
			s.fail(s.line, "node %d is already on line %d", number, earlier)
		}
		lines[number] = s.line
		if node := placeOf(numbers, number); node >= 0 {
			x[node], y[node] = s.number(s.line, "x", fields[across]), s.number(s.line, "y", fields[up])
		}
	}
	if !slices.ContainsFunc(x, func(value float64) bool { return !math.IsNaN(value) }) {
		s.fail(0, "the file places none of the network's nodes")
	}
	if s.err != nil {
		return nil, nil, s.err
	}
	return x, y, nil
}

// findAxis returns the place of one of some names in a heading that begins with the node, or else the usual place.
func findAxis(heading []string, usual int, names ...string) int {
	place := slices.IndexFunc(heading, func(name string) bool { return slices.Contains(names, strings.ToLower(name)) })
	if place < 1 || len(heading) != 3 {
		return usual
	}
	return place
}
