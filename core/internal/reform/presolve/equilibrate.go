package presolve

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/vec"
)

// The first geometricPasses narrow the range of A's entries, unless most variables have curvature to scale them by.
// The ruizPasses after them bring the largest of each row and column near 1.
const geometricPasses, ruizPasses = 2, 2

// Scaling says that the scaled program has x[j]/variables[j], and rows[i] times row i. It serves one goroutine at a time.
type Scaling struct {
	variables, rows []float64
	scaled          *program.Program
	original        program.Point
}

// Equilibrate scales a program in place. The factors are powers of two, so nothing is rounded.
func Equilibrate(p *program.Program) *Scaling {
	n, m := len(p.Cost), len(p.RowLower)
	s := &Scaling{variables: make([]float64, n), rows: make([]float64, m), scaled: p, original: program.NewPoint(n, m)}
	vec.Fill(s.variables, 1)
	curvatures := relativeCurvatures(p)
	isMostlyLinear := 2*floats.Count(func(root float64) bool { return root == 0 }, curvatures) > n
	for pass := range geometricPasses + ruizPasses {
		s.refine(p, pass < geometricPasses && isMostlyLinear, curvatures, s.original.X, s.original.Z)
	}
	scale(&p.A, s.rows, s.variables)
	scale(&p.Q, s.variables, s.variables)
	s.SetVectors(&p.Vectors)
	return s
}

// Program returns the scaled program.
func (s *Scaling) Program() *program.Program { return s.scaled }

// SetVectors gives the scaled program other costs and limits, which are in the original's units.
func (s *Scaling) SetVectors(v *program.Vectors) {
	p := s.scaled
	for j, factor := range s.variables {
		p.Cost[j], p.Lower[j], p.Upper[j] = v.Cost[j]*factor, v.Lower[j]/factor, v.Upper[j]/factor
	}
	for i, factor := range s.rows {
		p.RowLower[i], p.RowUpper[i] = v.RowLower[i]*factor, v.RowUpper[i]*factor
	}
}

// refine scales the rows afresh, and then the variables.
func (s *Scaling) refine(p *program.Program, geometric bool, curvatures, least, most []float64) {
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
func relativeCurvatures(p *program.Program) []float64 {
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

func scale(a *program.Sparse, rowFactors, colFactors []float64) {
	for i, factor := range rowFactors {
		cols, values := a.Row(i)
		for k, j := range cols {
			values[k] *= factor * colFactors[j]
		}
	}
}

// Forward sets a point of the scaled program from one of the original.
func (s *Scaling) Forward(from, to program.Point) {
	for j, factor := range s.variables {
		to.X[j], to.Z[j] = from.X[j]/factor, from.Z[j]*factor
	}
	for i, factor := range s.rows {
		to.Y[i] = from.Y[i] / factor
	}
}

// Back undoes Forward. What it returns lasts until the next call.
func (s *Scaling) Back(from program.Point) program.Point {
	to := s.original
	for j, factor := range s.variables {
		to.X[j], to.Z[j] = from.X[j]*factor, from.Z[j]/factor
	}
	for i, factor := range s.rows {
		to.Y[i] = from.Y[i] * factor
	}
	return to
}
