package nl

import (
	"bytes"
	"encoding/binary"
	"math"
	"strings"

	"nlpnet/core/model"
)

// header holds the counts of the ten text lines that begin both forms of the file.
type header struct {
	variables, rows, objectives, defined int
	jacobianEntries, gradientEntries     int
}

const (
	// mostOptions is how many options AMPL can pass on the first line.
	mostOptions = 9
	// withTolerance, as the second option, says that a real number follows the options.
	withTolerance = 3
	// bigEndian is the header's code for IEEE numbers with the high byte first.
	bigEndian = 2
)

func (r *reader) readHeader() {
	r.data = bytes.TrimPrefix(r.data, []byte("\xef\xbb\xbf"))
	const form = "the letter g or b that begins an AMPL .nl file"
	letter := r.letter(form)
	if letter != 'g' && letter != 'b' {
		r.badLetter(form)
	}
	r.readOptions()

	sizes := r.headerLine(3) // variables, rows, objectives, ranges, equations, logical rows
	r.variables, r.rows, r.objectives = r.fitting(sizes[0], "variables"), r.fitting(sizes[1], "constraints"), r.fitting(sizes[2], "objectives")
	if sizes[5] > 0 {
		r.fail("the model has logical constraints (%d), which are not supported", sizes[5])
	}
	r.nextHeaderLine(2)              // nonlinear rows and objectives; complementarity is refused at its row
	r.nextHeaderLine(2)              // network rows
	nonlinear := r.nextHeaderLine(2) // variables in rows, in objectives, in both
	arithmetic := r.nextHeaderLine(2)[2]
	r.refuseIntegers(nonlinear, r.nextHeaderLine(2))
	entries := r.nextHeaderLine(2)
	r.jacobianEntries, r.gradientEntries = r.fitting(entries[0], "Jacobian entries"), r.fitting(entries[1], "gradient entries")
	r.nextHeaderLine(2) // lengths of names
	for _, count := range r.nextHeaderLine(3) {
		r.defined = r.fitting(r.defined+count, "defined variables")
	}
	if letter == 'b' && arithmetic > bigEndian {
		r.fail("the binary numbers are of kind %d, not IEEE", arithmetic)
	}
	r.endLine()
	if letter == 'b' {
		r.order = binary.LittleEndian
		if arithmetic == bigEndian {
			r.order = binary.BigEndian
		}
	}
}

func (r *reader) readOptions() {
	m := r.model
	if r.hasField() {
		for count := r.below(mostOptions+1, "the number of options"); len(m.options) < count && r.hasField(); {
			m.options = append(m.options, int(r.finite("an option")))
		}
	}
	if len(m.options) > 1 && m.options[1] == withTolerance && r.hasField() {
		m.tolerance = r.real()
	}
	r.endLine()
}

// headerLine reads a line's counts, and stays on it so that an error names it. Those that an
// older writer leaves out are zero.
func (r *reader) headerLine(least int) (counts [6]int) {
	for k := range counts {
		if k < least || r.hasField() {
			counts[k] = r.below(math.MaxInt, "a count of the header")
		}
	}
	return counts
}

func (r *reader) nextHeaderLine(least int) [6]int {
	r.endLine()
	return r.headerLine(least)
}

// fitting refuses a count that the file is too short to describe, before anything is allocated for it.
func (r *reader) fitting(count int, things string) int {
	switch {
	case count > len(r.data):
		r.fail("the header claims %d %s, but the file has only %d bytes", count, things, len(r.data))
	case count > model.MaxSize:
		r.fail("the header claims %d %s, above the limit of %d", count, things, model.MaxSize)
	default:
		return count
	}
	return 0
}

// refuseIntegers names the integer variables. They stand last among the variables that are
// nonlinear in both rows and objectives, in rows, in objectives, and in neither.
func (r *reader) refuseIntegers(nonlinear, discrete [6]int) {
	const shown = 5
	groups := [...]struct{ end, count int }{
		{nonlinear[2], discrete[2]}, {nonlinear[0], discrete[3]}, {nonlinear[1], discrete[4]}, {r.variables, discrete[0] + discrete[1]},
	}
	total := 0
	var names []string
	for _, group := range groups {
		total += group.count
		for j := max(0, group.end-group.count); j < group.end && len(names) < shown; j++ {
			names = append(names, r.model.VariableName(j))
		}
	}
	if total > len(names) {
		names = append(names, "...")
	}
	if total > 0 {
		r.fail("the model has integer variables (%d: %s), and only continuous ones are supported", total, strings.Join(names, ", "))
	}
}
