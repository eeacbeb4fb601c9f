package balance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/parallel"
	"nlpnet/core/model"
)

// band is a run of rows, with its part of each column's positive and negative sums.
type band struct {
	positive, negative []float64
}

func newBand(cols int) band { return band{make([]float64, cols), make([]float64, cols)} }

// newBands divides the rows by the table alone, so that the thread count changes no sum.
func newBands(t *Table) []band {
	const mostBands, leastCells, cellsPerColumn = 16, 1 << 16, 32 // so that a band's cells outweigh its sums
	bands := make([]band, max(1, min(mostBands, len(t.Prior)/max(leastCells, cellsPerColumn*t.Cols))))
	for k := range bands {
		bands[k] = newBand(t.Cols)
	}
	return bands
}

// eachRow lets visit add each row to its band's sums, and sets total to the sums of all the bands.
func (s *scaler) eachRow(total band, visit func(i int, sums band)) {
	parallel.Run(s.threads, len(s.bands), func(k, _ int) {
		clear(s.bands[k].positive)
		clear(s.bands[k].negative)
		for i := k * s.Rows / len(s.bands); i < (k+1)*s.Rows/len(s.bands); i++ {
			visit(i, s.bands[k])
		}
	})
	clear(total.positive)
	clear(total.negative)
	for _, part := range s.bands {
		floats.Add(total.positive, part.positive)
		floats.Add(total.negative, part.negative)
	}
}

// factor solves positive*f - negative/f = total for f >= 0.
func factor(positive, negative, total float64) float64 {
	switch {
	case negative == 0 && positive == 0 && total == 0:
		return 1
	case negative == 0 && total >= 0:
		return total / positive
	case negative == 0:
		return math.NaN()
	}
	root := math.Hypot(total, 2*math.Sqrt(positive)*math.Sqrt(negative))
	if total < 0 {
		return 2 * negative / (root - total)
	}
	return (total + root) / (2 * positive)
}

// sweep fits each row and adds it to the columns, less their own factors, while it is in cache.
// It returns the largest relative error of a column, which is not finite if any cell or factor is not.
func (s *scaler) sweep(first bool) (worst float64) {
	s.eachRow(s.columns, func(i int, sums band) {
		_, cells, columns := s.row(i)
		if first {
			s.signed[i] = hasNegative(cells)
		}
		if s.RowStart == nil && !s.signed[i] {
			s.r[i] = factor(kernel.Dot(cells, s.s), 0, s.RowTotals[i])
			kernel.Axpy(s.r[i], cells, sums.positive)
		} else {
			s.fitRow(i, cells, columns, sums)
		}
	})
	for _, r := range s.r {
		worst += r - r
	}
	for j, total := range s.colTotals {
		positive, negative := s.columns.positive[j]*s.s[j], 0.0
		if s.columns.negative[j] != 0 {
			negative = s.columns.negative[j] / s.s[j]
		}
		if gap := math.Abs(positive - negative - total); gap != 0 {
			worst = max(worst, gap/(positive+negative+math.Abs(total)))
		}
	}
	return worst
}

func hasNegative(cells []float64) bool {
	var signs uint64
	for _, cell := range cells {
		signs |= math.Float64bits(cell)
	}
	return signs>>63 == 1
}

func columnOf(columns []int, k int) int {
	if columns == nil {
		return k
	}
	return columns[k]
}

func (s *scaler) fitRow(i int, cells []float64, columns []int, sums band) {
	var positive, negative float64
	for k, cell := range cells {
		if j := columnOf(columns, k); cell < 0 {
			negative -= cell / s.s[j]
		} else {
			positive += cell * s.s[j]
		}
	}
	r := factor(positive, negative, s.RowTotals[i])
	for k, cell := range cells {
		if j := columnOf(columns, k); cell < 0 {
			sums.negative[j] -= cell / r
		} else {
			sums.positive[j] += cell * r
		}
	}
	s.r[i] = r
}

func (s *scaler) fitColumns() {
	for j, total := range s.colTotals {
		s.s[j] = factor(s.columns.positive[j], s.columns.negative[j], total)
	}
}

// write forms the cells, and measures the caller's own totals on them.
func (s *scaler) write(out []float64, result *model.Result) {
	lines := s.Rows + s.Cols
	positive, negative := make([]float64, lines), make([]float64, lines)
	s.eachRow(band{positive[s.Rows:], negative[s.Rows:]}, func(i int, sums band) { positive[i], negative[i] = s.writeRow(i, out, sums) })

	gaps, sizes := make([]float64, lines), make([]float64, lines)
	result.Objective, result.Evaluations = 0, result.Iterations
	for line, f := range slices.Concat(s.r, s.s) {
		const leastFactor = 1e-100 // keeps the potential of an emptied line finite
		logarithm, sum, size := math.Log(max(f, leastFactor)), positive[line]-negative[line], positive[line]+negative[line]
		if result.Objective += logarithm * sum; line < s.Rows {
			result.Objective, result.Potentials[line] = result.Objective-size, logarithm
		} else {
			result.Potentials[line] = -logarithm
		}
		gaps[line], sizes[line] = sum-s.total(line), size+math.Abs(s.total(line))
	}
	for line := lines - 1; line >= 0; line-- {
		result.Potentials[line] -= result.Potentials[0]
	}
	result.Residuals = model.Residuals{Feasibility: kkt.Imbalance(gaps, sizes)}
}

func (s *scaler) writeRow(i int, out []float64, sums band) (positive, negative float64) {
	first, cells, columns := s.row(i)
	row, r := out[first:first+len(cells)], s.r[i]
	if s.RowStart == nil && !s.signed[i] {
		for k, f := range s.s[:len(cells)] {
			row[k] = cells[k] * (r * f)
		}
		kernel.Axpy(1, row, sums.positive)
		return kernel.Dot(row, s.ones), 0
	}
	for k, cell := range cells {
		if j := columnOf(columns, k); cell < 0 {
			row[k] = cell / (r * s.s[j])
			negative, sums.negative[j] = negative-row[k], sums.negative[j]-row[k]
		} else {
			row[k] = cell * (r * s.s[j])
			positive, sums.positive[j] = positive+row[k], sums.positive[j]+row[k]
		}
	}
	return positive, negative
}
