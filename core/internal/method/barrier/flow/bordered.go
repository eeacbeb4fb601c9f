package flow

import (
	"errors"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/cholesky"
	"nlpnet/core/internal/linalg/symbolic"
)

const (
	// firstShift and lastShift bound the relative increase of the diagonal that makes the
	// matrix definite in spite of floating components, dependent rows and rounding.
	firstShift, lastShift = 1e-14, 1e-6
	// mostPairs, for each arc and entry of J, bounds the terms of J W J'. Past it some arc is in
	// so many rows that the indefinite form is sparser.
	mostPairs, bytesPerPair = 200, 64
	// pinned is the diagonal of an unknown that nothing depends on.
	pinned = 1e200
)

// bordered is the Laplacian with a border for the side rows,
//
//	[ A W A'   A W J'     ]
//	[ J W A'   J W J' + V ]
//
// where V holds the slacks' weights. Its Cholesky factor forms the rows' Schur complement
// inside the last fronts, which costs far less than one solve for each row.
//
// Its triplets are the diagonal, the pairs, one for each coupled arc and two for each of their entries of J.
type bordered struct {
	net    *layout
	side   *sideRows
	limits linalg.Limits
	// pairs lists the two entries of J behind each term of J W J' that is not a square.
	pairs [][2]int32
	// coupled lists the arcs that count off the diagonal, and entries their entries of J.
	coupled, entries []int32
	rows, cols       []int32
	// regularisation is all that the diagonal has beyond the weights.
	values, diagonal, regularisation []float64
	cholesky                         *cholesky.Factor
}

func newBordered(l *layout, side *sideRows, limits linalg.Limits) (*bordered, error) {
	order, pattern := l.nodes+l.rows, side.pattern
	b := &bordered{net: l, side: side, limits: limits, diagonal: make([]float64, order), regularisation: make([]float64, order)}
	last, previous := make([]int32, l.arcs), make([]int32, len(pattern.Cols)) // entries count from 1 here
	for k, j := range pattern.Cols {
		previous[k], last[j] = last[j], int32(k+1)
		for other := previous[k]; other > 0; other = previous[other-1] {
			b.pairs = append(b.pairs, [2]int32{int32(k), other - 1})
		}
		if len(b.pairs) > mostPairs*(l.arcs+len(pattern.Cols)) || limits.Reserve("", bytesPerPair*int64(len(b.pairs))) != nil {
			return nil, errUnsuited
		}
	}
	return b, nil
}

func (b *bordered) attach(side *sideRows, limits linalg.Limits) {
	b.side, b.limits = side, limits
	if b.cholesky != nil {
		b.cholesky.SetLimits(limits)
	}
}

// analyse plans a factor in which the chosen arcs are coupled.
func (b *bordered) analyse(chosen func(arc int32) bool) error {
	l, pattern := b.net, b.side.pattern
	b.coupled, b.entries, b.rows, b.cols = b.coupled[:0], b.entries[:0], b.rows[:0], b.cols[:0]
	add := func(row, col int32) { b.rows, b.cols = append(b.rows, row), append(b.cols, col) }
	node := func(entry int32) int32 { return int32(l.nodes) + pattern.Rows[entry] }
	for i := range int32(len(b.diagonal)) {
		add(i, i)
	}
	for _, pair := range b.pairs {
		add(node(pair[0]), node(pair[1]))
	}
	for j := range int32(l.arcs) {
		if l.tail[j] != l.head[j] && chosen(j) {
			b.coupled = append(b.coupled, j)
			add(l.tail[j], l.head[j])
		}
	}
	for k, j := range pattern.Cols {
		if l.tail[j] != l.head[j] && chosen(j) {
			b.entries = append(b.entries, int32(k))
			add(node(int32(k)), l.tail[j])
			add(node(int32(k)), l.head[j])
		}
	}
	if err := b.limits.Interrupted(); err != nil {
		return err
	}
	analysis, err := symbolic.Analyse(len(b.diagonal), b.rows, b.cols, b.limits)
	if err != nil {
		return err
	}
	b.values = slices.Grow(b.values[:0], len(b.rows))[:len(b.rows)]
	b.cholesky, err = cholesky.New(analysis, b.limits)
	return err
}

func (b *bordered) factor(weights, proximal []float64) error {
	b.assemble(weights)
	for shift := firstShift; shift <= lastShift; shift *= 100 {
		for i, entry := range b.diagonal {
			b.regularisation[i] = shift * entry
			if proximal != nil {
				b.regularisation[i] += proximal[i]
			}
			b.values[i] = entry + b.regularisation[i]
			if entry == 0 {
				b.values[i] = pinned
			}
		}
		if err := b.cholesky.Factor(b.values); !errors.Is(err, cholesky.ErrNotPositive) {
			return err
		}
	}
	return errStalled
}

func (b *bordered) assemble(weights []float64) {
	l, pattern, jacobian := b.net, b.side.pattern, b.side.jacobian
	clear(b.diagonal)
	rowDiagonal, values := b.diagonal[l.nodes:], b.values[:len(b.diagonal)]
	copy(rowDiagonal, weights[l.arcs:])
	for j, weight := range weights[:l.arcs] {
		if tail, head := l.tail[j], l.head[j]; tail != head {
			b.diagonal[tail] += weight
			b.diagonal[head] += weight
		}
	}
	for k, j := range pattern.Cols {
		rowDiagonal[pattern.Rows[k]] += weights[j] * jacobian[k] * jacobian[k]
	}
	for _, pair := range b.pairs {
		term := weights[pattern.Cols[pair[0]]] * jacobian[pair[0]] * jacobian[pair[1]]
		if row := pattern.Rows[pair[0]]; row == pattern.Rows[pair[1]] {
			rowDiagonal[row], term = rowDiagonal[row]+2*term, 0
		}
		values = append(values, term)
	}
	for _, j := range b.coupled {
		values = append(values, -weights[j])
	}
	for _, k := range b.entries {
		term := weights[pattern.Cols[k]] * jacobian[k]
		values = append(values, term, -term)
	}
	b.values = values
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
