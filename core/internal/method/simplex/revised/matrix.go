package revised

import (
	"math"
	"slices"

	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/linalg/lu"
	"nlpnet/core/model"
)

// Matrix states linear rows as the equations R A x - s = 0, where R scales the rows and the logical variables s carry their limits.
// A vector of variables has x and then s.
type Matrix struct {
	// Columns and Rows hold [R A C  -I], which has entries near one. Unit has C, and then ones. Every scale is a power of two.
	Columns, Rows  lu.Vectors
	Unit, RowScale []float64
}

// NewMatrix takes the entries of A, which may be nil, that are in the rows marked.
func NewMatrix(a *model.Matrix, rows []bool, variables int) *Matrix {
	m := &Matrix{Unit: make([]float64, variables+len(rows)), RowScale: make([]float64, len(rows))}
	merged := mergedColumns(a, rows, variables)
	m.equilibrate(merged)
	for j := range variables {
		for _, entry := range merged.At(j) {
			m.Columns.Add(entry.Index, m.RowScale[entry.Index]*entry.Value*m.Unit[j])
		}
		m.Columns.Close()
	}
	for i := range rows {
		m.Columns.Add(int32(i), -1)
		m.Columns.Close()
		m.Unit[variables+i] = 1
	}
	m.Rows.Transpose(&m.Columns, len(rows))
	return m
}

// matrixOf takes a program that has been equilibrated.
func matrixOf(p *program.Program) *Matrix {
	n, rows := len(p.Cost), len(p.RowLower)
	m := &Matrix{Unit: slices.Repeat([]float64{1}, n+rows)}
	m.RowScale = m.Unit[n:]
	m.Rows.Grow(rows, len(p.A.Index)+rows)
	for i := range rows {
		cols, values := p.A.Row(i)
		for k, j := range cols {
			m.Rows.Add(j, values[k])
		}
		m.Rows.Add(int32(n+i), -1)
		m.Rows.Close()
	}
	m.Columns.Transpose(&m.Rows, n+rows)
	return m
}

// Structurals counts the variables that are not logicals.
func (m *Matrix) Structurals() int { return len(m.Unit) - len(m.RowScale) }

// mergedColumns adds up the entries that share a position, and leaves out zeros.
func mergedColumns(a *model.Matrix, rows []bool, variables int) *lu.Vectors {
	var triplets, byColumn, merged lu.Vectors
	for k := 0; a != nil && k < len(a.Values); k++ {
		if rows[a.Rows[k]] {
			triplets.Add(int32(a.Cols[k]), a.Values[k])
		}
		triplets.Close()
	}
	byColumn.Transpose(&triplets, variables)
	sum := make([]float64, len(rows))
	for j := range variables {
		for _, entry := range byColumn.At(j) {
			sum[a.Rows[entry.Index]] += entry.Value
		}
		for _, entry := range byColumn.At(j) {
			if i := a.Rows[entry.Index]; sum[i] != 0 {
				merged.Add(int32(i), sum[i])
				sum[i] = 0
			}
		}
		merged.Close()
	}
	return &merged
}

// equilibrate divides the rows and the columns in turn by the geometric mean of their extreme entries, and last the columns by their largest.
func (m *Matrix) equilibrate(columns *lu.Vectors) {
	const passes = 4
	var rows lu.Vectors
	rows.Transpose(columns, len(m.RowScale))
	for j := range m.Unit {
		m.Unit[j] = 1
	}
	for pass := range passes {
		for i := range m.RowScale {
			least, most := extremes(rows.At(i), m.Unit)
			m.RowScale[i] = reciprocalPower(math.Sqrt(least) * math.Sqrt(most))
		}
		for j := range columns.Len() {
			least, most := extremes(columns.At(j), m.RowScale)
			if pass == passes-1 {
				least = most
			}
			m.Unit[j] = reciprocalPower(math.Sqrt(least) * math.Sqrt(most))
		}
	}
}

// extremes passes over entries so far below the largest that they may be rounding. An empty vector gives ones.
func extremes(vector []lu.Entry, scale []float64) (least, most float64) {
	const widest = 1e-12
	if len(vector) == 0 {
		return 1, 1
	}
	for _, entry := range vector {
		most = max(most, math.Abs(entry.Value)*scale[entry.Index])
	}
	least = most
	for _, entry := range vector {
		if size := math.Abs(entry.Value) * scale[entry.Index]; size > widest*most {
			least = min(least, size)
		}
	}
	return least, most
}

func reciprocalPower(size float64) float64 {
	const mostOctaves = 300
	return math.Ldexp(1, -min(max(math.Ilogb(size*math.Sqrt2), -mostOctaves), mostOctaves))
}

// WithLogicals returns the values of the variables, followed by those of the rows as logicals.
func (m *Matrix) WithLogicals(variables, rows []float64) []float64 {
	all := append(make([]float64, 0, len(m.Unit)), variables...)
	for i, value := range rows {
		all = append(all, m.RowScale[i]*value)
	}
	return all
}

// SetLogicals gives the logicals of x the values that meet the equations.
func (m *Matrix) SetLogicals(x []float64) {
	n := m.Structurals()
	clear(x[n:])
	for j, value := range x[:n] {
		lu.AddScaled(x[n:], value/m.Unit[j], m.Columns.At(j))
	}
}

// preciseDot adds a product to a sum in twice the working precision (Ogita, Rump and Oishi, 2005). Refinement by such
// a residual leaves each entry of a solution only its own rounding, however large the others are.
func preciseDot(sum float64, sparse []lu.Entry, dense []float64) float64 {
	lost := 0.0
	for _, entry := range sparse {
		if value := dense[entry.Index]; value != 0 {
			product := float64(entry.Value * value)
			next := sum + product
			part := next - sum
			lost += math.FMA(entry.Value, value, -product) + (sum - (next - part)) + (product - part)
			sum = next
		}
	}
	return sum + lost
}
