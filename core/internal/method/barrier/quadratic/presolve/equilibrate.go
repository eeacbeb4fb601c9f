package presolve

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
)

// The first geometricPasses narrow the range of A's entries. The ruizPasses after them bring the largest of each row and column near 1.
const geometricPasses, ruizPasses = 2, 2

// Scaling says that the scaled program has x[j]/variables[j], and rows[i] times row i.
type Scaling struct{ variables, rows []float64 }

// Equilibrate scales a program in place. The factors are powers of two, so nothing is rounded.
func Equilibrate(p *Program) *Scaling {
	n, m := len(p.Cost), len(p.RowLower)
	s := &Scaling{make([]float64, n), make([]float64, m)}
	vec.Fill(s.variables, 1)
	least, most := make([]float64, n), make([]float64, n)
	curvatures := relativeCurvatures(p)
	for pass := range geometricPasses + ruizPasses {
		s.refine(p, pass < geometricPasses && len(p.Q.Values) == 0, curvatures, least, most)
	}
	for j, factor := range s.variables {
		p.Cost[j], p.Lower[j], p.Upper[j] = p.Cost[j]*factor, p.Lower[j]/factor, p.Upper[j]/factor
	}
	for i, factor := range s.rows {
		p.RowLower[i], p.RowUpper[i] = p.RowLower[i]*factor, p.RowUpper[i]*factor
	}
	p.A.scale(s.rows, s.variables)
	p.Q.scale(s.variables, s.variables)
	return s
}

// refine scales the rows afresh, and then the variables.
func (s *Scaling) refine(p *Program, geometric bool, curvatures, least, most []float64) {
	size := func(least, most float64) float64 {
		if geometric {
			return math.Sqrt(least) * math.Sqrt(most)
		}
		return most
	}
	vec.Fill(least, math.Inf(1))
	clear(most)
	for i := range s.rows {
		cols, values := p.A.Row(i)
		low, high := math.Inf(1), 0.0
		for k, j := range cols {
			entry := math.Abs(values[k]) * s.variables[j]
			low, high = vec.Min(low, entry), vec.Max(high, entry)
		}
		factor := inverseOf(size(low, high))
		s.rows[i] = factor
		for k, j := range cols {
			entry := math.Abs(values[k]) * factor
			least[j], most[j] = vec.Min(least[j], entry), vec.Max(most[j], entry)
		}
	}
	for j, high := range most {
		s.variables[j] = inverseOf(max(size(min(least[j], high), high), curvatures[j]))
	}
}

// relativeCurvatures returns the square root of each entry on Q's diagonal, over the geometric mean of those that are positive.
func relativeCurvatures(p *Program) []float64 {
	roots, logs, count := make([]float64, len(p.Cost)), 0.0, 0.0
	for j := range roots {
		if curvature := p.Q.Diagonal(j); curvature > 0 {
			roots[j] = math.Sqrt(curvature)
			_, exponent := math.Frexp(roots[j])
			logs, count = logs+float64(exponent), count+1
		}
	}
	floats.Scale(math.Exp2(-logs/max(1, count)), roots)
	return roots
}

// inverseOf returns the power of two that brings a size nearest to 1, or 1 for a size that is zero, negative or absurd.
func inverseOf(size float64) float64 {
	const widest, exponentBits, twiceBias = 1e100, 52, 2046
	if !(size > 1/widest && size < widest) {
		return 1
	}
	return math.Float64frombits((twiceBias - math.Float64bits(size*math.Sqrt2)>>exponentBits) << exponentBits)
}

// Diagonal returns the entry of row j in column j.
func (a *Sparse) Diagonal(j int) float64 {
	cols, values := a.Row(j)
	for k, col := range cols {
		if int(col) == j {
			return values[k]
		}
	}
	return 0
}

func (a *Sparse) scale(rowFactors, colFactors []float64) {
	for i, factor := range rowFactors {
		cols, values := a.Row(i)
		for k, j := range cols {
			values[k] *= factor * colFactors[j]
		}
	}
}

// Forward turns a point into one of the scaled program, in place.
func (s *Scaling) Forward(x, y []float64) {
	for j, factor := range s.variables {
		x[j] /= factor
	}
	for i, factor := range s.rows {
		y[i] /= factor
	}
}

// Back undoes Forward.
func (s *Scaling) Back(x, y []float64) {
	for j, factor := range s.variables {
		x[j] *= factor
	}
	for i, factor := range s.rows {
		y[i] *= factor
	}
}
