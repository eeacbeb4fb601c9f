package flow

import (
	"errors"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/cholesky"
	"nlpnet/core/internal/linalg/symbolic"
)

const (
	// firstShift and lastShift bound the relative increase of the diagonal that makes the
	// matrix definite in spite of floating components, dependent rows and rounding.
	firstShift, lastShift = 1e-14, 1e-6
	// pinned is the diagonal of an unknown that nothing depends on.
	pinned = 1e200
)

// bordered factors the whole Newton matrix. Its Cholesky factor forms the rows' Schur complement
// inside the last fronts, which costs far less than one solve for each row.
type bordered struct {
	matrix *newtonMatrix
	limits linalg.Limits
	// regularisation is all that the factor's diagonal has beyond the weights.
	regularisation []float64
	cholesky       *cholesky.Factor
}

func newBordered(net *layout, rows *jacobian, limits linalg.Limits) *bordered {
	matrix := newNewtonMatrix(net, rows)
	return &bordered{matrix: matrix, limits: limits, regularisation: make([]float64, len(matrix.diagonal))}
}

func (b *bordered) setLimits(limits linalg.Limits) {
	b.limits = limits
	if b.cholesky != nil {
		b.cholesky.SetLimits(limits)
	}
}

// errTooDense refuses a factor that would take more flops than its ceiling.
var errTooDense = errors.New("the factor would take too much work")

// analyse plans a factor in which the chosen arcs count off the diagonal. The ceiling is in flops for each arc.
func (b *bordered) analyse(chosen func(arc int32) bool, ceiling float64) error {
	m := b.matrix
	if err := m.findPattern(chosen, b.limits); err != nil {
		return err
	}
	analysis, err := symbolic.Analyse(len(m.diagonal), m.rows, m.cols, b.limits)
	if err != nil {
		return err
	}
	if analysis.Flops() > ceiling*float64(m.net.arcs) {
		return errTooDense
	}
	b.cholesky, err = cholesky.New(analysis, b.limits)
	return err
}

func everyArc(int32) bool { return true }

func (b *bordered) factor(weights, proximal []float64) error {
	m := b.matrix
	if err := m.assemble(weights, b.limits); err != nil {
		return err
	}
	return withLeastShift(func(shift float64) error {
		for i, entry := range m.diagonal {
			b.regularisation[i] = shift * entry
			if proximal != nil {
				b.regularisation[i] += proximal[i]
			}
			m.values[i] = entry + b.regularisation[i]
			if entry == 0 {
				m.values[i] = pinned
			}
		}
		return b.cholesky.Factor(m.values)
	})
}

// dropPinned clears the residuals that no step can change. Conjugate gradients would chase them until they overflowed.
func dropPinned(residual, diagonal []float64) {
	for i := range residual {
		if diagonal[i] == pinned {
			residual[i] = 0
		}
	}
}

// withLeastShift factors with ever larger shifts, until the matrix is positive definite.
func withLeastShift(factor func(shift float64) error) error {
	for shift := firstShift; shift <= lastShift; shift *= 100 {
		if err := factor(shift); !errors.Is(err, cholesky.ErrNotPositive) {
			return err
		}
	}
	return errStalled
}

func (b *bordered) solve(rhs []float64, _ float64) (steps int, err error) {
	b.cholesky.Solve(rhs)
	return 0, nil
}

// Apply solves with the factor.
func (b *bordered) Apply(y, x []float64) {
	copy(y, x)
	b.cholesky.Solve(y)
}
