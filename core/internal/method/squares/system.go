package squares

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/ldl"
)

// system solves equations in H + diag(shift), where H is A'A for a matrix A that it never squares.
type system interface {
	// set takes the entries of A, which stay unchanged until the next call.
	set(values []float64) error
	// correct adds a symmetric matrix to H until the next set, if the sum is positive definite, and reports whether it did.
	correct(by corrector) bool
	// factor holds the unknown of an infinite shift at zero.
	factor(shift []float64) error
	// solve overwrites b, which is zero for each unknown that is held.
	solve(b []float64)
	// times sets out = H v.
	times(v, out []float64)
}

// corrector has the entries of a symmetric matrix.
type corrector interface{ correction(j, k int) float64 }

func vector(v []float64) blas64.Vector { return blas64.Vector{N: len(v), Inc: 1, Data: v} }

// dense is the system of a few variables.
type dense struct {
	layout        layout
	limits        linalg.Limits
	root, shifted triangle
	scratch       []float64
}

func newDense(l layout, n int, limits linalg.Limits) *dense {
	return &dense{layout: l, limits: limits, root: newTriangle(n), shifted: newTriangle(n), scratch: newScratch(l, n)}
}

func (d *dense) set(values []float64) error {
	return d.root.reduce(d.layout, values, d.scratch, d.limits)
}

func (d *dense) correct(by corrector) bool {
	n, sum := d.root.N, d.shifted
	for j := range n {
		for k := j; k < n; k++ {
			total := by.correction(j, k)
			for i := range j + 1 {
				total += d.root.Data[i*n+j] * d.root.Data[i*n+k]
			}
			sum.Data[j*n+k] = total
		}
	}
	_, definite := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: sum.Stride, Data: sum.Data})
	if definite {
		d.root, d.shifted = d.shifted, d.root
	}
	return definite
}

func (d *dense) factor(shift []float64) error {
	clear(d.shifted.Data)
	for j, value := range shift {
		d.shifted.row(j)[j] = math.Sqrt(min(value, math.MaxFloat64))
	}
	for i := range shift {
		for j, entry := range d.root.row(i) {
			if !math.IsInf(shift[j], 1) {
				d.scratch[j] = entry
			}
		}
		d.shifted.absorb(d.scratch)
	}
	return nil
}

func (d *dense) solve(b []float64) {
	blas64.Trsv(blas.Trans, d.shifted.Triangular, vector(b))
	blas64.Trsv(blas.NoTrans, d.shifted.Triangular, vector(b))
}

func (d *dense) times(v, out []float64) {
	copy(out, v)
	blas64.Trmv(blas.NoTrans, d.root.Triangular, vector(out))
	blas64.Trmv(blas.Trans, d.root.Triangular, vector(out))
}

// sparse factors the augmented matrix [diag(shift) A'; A -I], which a dense row or column does not fill.
type sparse struct {
	layout                        layout
	augmented                     *ldl.Factor
	a, values, solved, correction []float64
}

func newSparse(l layout, n int, limits linalg.Limits) (*sparse, error) {
	order := n + l.height()
	rows, cols := make([]int32, order, order+len(l.cols)), make([]int32, order, order+len(l.cols))
	for k := range int32(order) {
		rows[k], cols[k] = k, k
	}
	for i := range l.height() {
		for range l.start[i+1] - l.start[i] {
			rows = append(rows, int32(n+i))
		}
	}
	augmented, err := ldl.New(order, rows, append(cols, l.cols...), limits)
	s := &sparse{layout: l, augmented: augmented, values: make([]float64, len(rows)), solved: make([]float64, order), correction: make([]float64, n)}
	for k := n; k < order; k++ {
		s.values[k] = -1
	}
	return s, err
}

func (s *sparse) set(values []float64) error {
	s.a = values
	clear(s.correction)
	return nil
}

// correct takes only the diagonal, which must not be negative.
func (s *sparse) correct(by corrector) bool {
	for j := range s.correction {
		s.correction[j] = by.correction(j, j)
	}
	return true
}

func (s *sparse) factor(shift []float64) error {
	for j, value := range shift {
		s.values[j] = value + s.correction[j]
		if math.IsInf(value, 1) {
			s.values[j] = 1
		}
	}
	entries := s.values[len(s.solved):]
	for k, j := range s.layout.cols {
		entries[k] = s.a[k]
		if math.IsInf(shift[j], 1) {
			entries[k] = 0
		}
	}
	_, err := s.augmented.Factor(s.values)
	return err
}

func (s *sparse) solve(b []float64) {
	clear(s.solved[copy(s.solved, b):])
	s.augmented.SolveRefined(s.solved, s.solved)
	copy(b, s.solved)
}

func (s *sparse) times(v, out []float64) {
	s.layout.normalTimes(s.a, v, out)
	for j, entry := range s.correction {
		out[j] += entry * v[j]
	}
}
