package nl

import (
	"fmt"
	"strconv"
	"strings"
)

// Solution is the content of a .sol file.
type Solution struct {
	Message string
	// Code is AMPL's solve_result_num.
	Code int
	// X and Duals may be nil. Duals has the signs of the file's own objective.
	X, Duals []float64
}

// leastOptions is the fewest options that readers of .sol files accept.
const leastOptions = 3

// FormatSolution returns the text of the .sol file. Its readers take text whichever form the model had.
func (m *Model) FormatSolution(s Solution) []byte {
	const bytesPerNumber = 24
	text := make([]byte, 0, len(s.Message)+bytesPerNumber*(len(s.X)+len(s.Duals)+2*mostOptions))
	for line := range strings.Lines(s.Message) {
		line = strings.TrimSpace(line)
		if line != "" { // an empty line ends the message
			text = append(append(text, line...), '\n')
		}
	}
	options := m.options
	if len(options) < leastOptions {
		options = []int{1, 1, 0}
	}
	count := len(options)
	if options[1] == withTolerance {
		count += 2
	}
	text = fmt.Appendf(text, "\nOptions\n%d\n", count)
	for _, option := range options {
		text = fmt.Appendf(text, "%d\n", option)
	}
	text = fmt.Appendf(text, "%d\n%d\n%d\n%d\n", len(m.RowLower), len(s.Duals), len(m.Lower), len(s.X))
	if options[1] == withTolerance {
		text = fmt.Appendf(text, "%g\n", m.tolerance)
	}
	for _, values := range [...][]float64{s.Duals, s.X} {
		for _, value := range values {
			text = append(strconv.AppendFloat(text, value, 'g', -1, 64), '\n')
		}
	}
	return fmt.Appendf(text, "objno 0 %d\n", s.Code)
}
