package barrier

import (
	"math"
	"slices"

	"nlpnet/core/internal/vec"
)

const (
	// unitSweeps is how often the rows' and the variables' sizes are fitted to each other.
	unitSweeps = 8
	// A variable keeps the common unit if its own is within a factor of 2^sameUnit of that.
	sameUnit = 5
)

// ownLengths estimates a unit for each variable, as a power of two, from the derivatives that the program
// holds. In the right units a variable's start and range are near 1, and its terms are as large as the others
// in its rows and in the objective. Any one of these may mislead, so each size is the median of what they
// suggest: Tukey's median polish, on the binary exponents.
func (p *program) ownLengths(guess []float64) []float64 {
	terms := p.termExponents()
	byRow, byVariable := make([][]int32, p.m+1), make([][]int32, p.n)
	for k, t := range terms {
		byRow[t.row], byVariable[t.variable] = append(byRow[t.row], int32(k)), append(byVariable[t.variable], int32(k))
	}
	common := math.Log2(p.scale.length)
	variables, rows := slices.Repeat([]float64{common}, p.n), floats(p.m+1)
	var votes []float64
	for sweep := range unitSweeps {
		for k, j := range p.reduction.variables {
			votes = appendExponents(votes[:0], guess[j], p.reduction.upper[j]-p.reduction.lower[j])
			if len(votes) < 2 {
				votes = appendExponents(votes, p.loneBound(j))
			}
			if sweep > 0 {
				for _, t := range byVariable[k] {
					if row := terms[t].row; len(byRow[row]) > 1 {
						votes = append(votes, rows[row]-terms[t].exponent)
					}
				}
			}
			variables[k] = medianNearest(votes, common)
		}
		for i, listed := range byRow {
			votes = votes[:0]
			for _, t := range listed {
				votes = append(votes, terms[t].exponent+variables[terms[t].variable])
			}
			rows[i] = median(votes)
		}
	}
	for k, exponent := range variables {
		variables[k] = p.scale.length
		if math.Abs(exponent-common) > sameUnit {
			variables[k] = math.Exp2(math.Round(exponent))
		}
	}
	return variables
}

// loneBound returns the finite bound of a variable that has only one, or else zero.
func (p *program) loneBound(j int32) float64 {
	switch lower, upper := p.reduction.lower[j], p.reduction.upper[j]; {
	case vec.IsFinite(lower) == vec.IsFinite(upper):
		return 0
	case vec.IsFinite(lower):
		return lower
	default:
		return upper
	}
}

// term is the binary exponent of a derivative that is not zero, in the caller's units. The objective is the last row.
type term struct {
	row, variable int32
	exponent      float64
}

func (p *program) termExponents() (terms []term) {
	add := func(row int, variable int32, slope float64) {
		if slope != 0 {
			terms = append(terms, term{int32(row), variable, math.Log2(math.Abs(slope))})
		}
	}
	for i, scale := range p.scale.rows {
		cols, values := p.jacobian.row(i)
		for k, j := range cols {
			add(i, j, values[k]/(scale*p.scale.variables[j]))
		}
	}
	for k, j := range p.reduction.variables {
		add(p.m, int32(k), p.rawGradient[j])
	}
	return terms
}

// appendExponents appends the binary exponents of those sizes that are neither zero nor infinite.
func appendExponents(exponents []float64, sizes ...float64) []float64 {
	for _, size := range sizes {
		if size != 0 && vec.IsFinite(size) {
			exponents = append(exponents, math.Log2(math.Abs(size)))
		}
	}
	return exponents
}

// medianNearest sorts the values, and returns the median that is nearest to usual. Without values that is usual.
func medianNearest(values []float64, usual float64) float64 {
	if len(values) == 0 {
		return usual
	}
	slices.Sort(values)
	return vec.Clamp(usual, values[(len(values)-1)/2], values[len(values)/2])
}

// median sorts the values, and returns their median, or zero without any.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
