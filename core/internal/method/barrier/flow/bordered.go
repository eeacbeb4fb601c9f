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
	// mostPairs, for each arc and entry of J, bounds the terms of J W J'. Past it some arc is in
	// so many rows that the indefinite form is sparser.
	mostPairs = 200
)

// bordered is the Laplacian with a border for the side rows,
//
//	[ A W A'   A W J'     ]
//	[ J W A'   J W J' + V ]
//
// where V holds the slacks' weights. Its Cholesky factor forms the rows' Schur complement
// inside the last fronts, which costs far less than one solve for each row.
//
// Its triplets are the diagonal, one for each arc, two for each entry of J, and the pairs.
type bordered struct {
	layout *layout
	side   *sideRows
	// pairs lists the two entries of J behind each term of J W J' that is not a square.
	pairs            [][2]int32
	values, diagonal []float64
	shift            float64
	cholesky         *cholesky.Factor
}

func newBordered(l *layout, side *sideRows, limits linalg.Limits) (*bordered, error) {
	order, pattern := l.nodes+l.rows, side.pattern
	b := &bordered{layout: l, side: side, diagonal: make([]float64, order)}
	last, previous := make([]int32, l.arcs), make([]int32, len(pattern.Cols)) // entries count from 1 here
	for k, j := range pattern.Cols {
		previous[k], last[j] = last[j], int32(k+1)
		for other := previous[k]; other > 0; other = previous[other-1] {
			b.pairs = append(b.pairs, [2]int32{int32(k), other - 1})
		}
		if len(b.pairs) > mostPairs*(l.arcs+len(pattern.Cols)) {
			return nil, errUnsuited
		}
	}
	count := order + l.arcs + 2*len(pattern.Cols) + len(b.pairs)
	rows, cols := make([]int32, 0, count), make([]int32, 0, count)
	for i := range int32(order) {
		rows, cols = append(rows, i), append(cols, i)
	}
	rows, cols = append(rows, l.tail[:l.arcs]...), append(cols, l.head[:l.arcs]...)
	node := func(entry int32) int32 { return int32(l.nodes) + pattern.Rows[entry] }
	for k, j := range pattern.Cols {
		rows, cols = append(rows, node(int32(k)), node(int32(k))), append(cols, l.tail[j], l.head[j])
	}
	for _, pair := range b.pairs {
		rows, cols = append(rows, node(pair[0])), append(cols, node(pair[1]))
	}
	analysis, err := symbolic.Analyse(order, rows, cols, limits)
	if err != nil {
		return nil, err
	}
	b.values = make([]float64, count)
	b.cholesky, err = cholesky.New(analysis, limits)
	return b, err
}

func (b *bordered) factor(weights []float64) error {
	b.assemble(weights)
	for b.shift = firstShift; b.shift <= lastShift; b.shift *= 100 {
		for i, entry := range b.diagonal {
			if b.values[i] = entry * (1 + b.shift); entry == 0 {
				b.values[i] = 1e200
			}
		}
		if err := b.cholesky.Factor(b.values); !errors.Is(err, cholesky.ErrNotPositive) {
			return err
		}
	}
	return errNoProgress
}

func (b *bordered) assemble(weights []float64) {
	l, pattern, jacobian := b.layout, b.side.pattern, b.side.jacobian
	clear(b.diagonal)
	rowDiagonal, values := b.diagonal[l.nodes:], b.values[len(b.diagonal):]
	copy(rowDiagonal, weights[l.arcs:])
	for j, weight := range weights[:l.arcs] {
		if tail, head := l.tail[j], l.head[j]; tail != head {
			values[j] = -weight
			b.diagonal[tail] += weight
			b.diagonal[head] += weight
		}
	}
	values = values[l.arcs:]
	for k, j := range pattern.Cols {
		term := weights[j] * jacobian[k]
		values[2*k], values[2*k+1] = term, -term
		rowDiagonal[pattern.Rows[k]] += term * jacobian[k]
	}
	values = values[2*len(pattern.Cols):]
	for k, pair := range b.pairs {
		values[k] = weights[pattern.Cols[pair[0]]] * jacobian[pair[0]] * jacobian[pair[1]]
		if row := pattern.Rows[pair[0]]; row == pattern.Rows[pair[1]] {
			rowDiagonal[row] += 2 * values[k]
			values[k] = 0
		}
	}
}

func (b *bordered) solve(rhs []float64, _ float64) (steps int, err error) {
	b.cholesky.Solve(rhs)
	return 0, nil
}
