package ldl

import (
	"math"
	"math/bits"

	"nlpnet/core/internal/linalg/frontal"
	"nlpnet/core/internal/linalg/order"
)

const (
	// mostPasses is enough for rows that differ by 1e100, as each pass halves their exponents.
	mostPasses = 6
	// lastExponent ends the passes after a step of at most 2^±lastExponent, which leaves every
	// row's largest entry within about that factor of 1.
	lastExponent = 8
	// A dense row has at least denseRatio times the mean number of entries.
	denseRatio = 100

	exponentShift, exponentBias, infiniteExponent = 52, 1023, 2047
)

// exponentOf returns the biased binary exponent, which is 0 for zero.
func exponentOf(v float64) int32 {
	return int32(math.Float64bits(v) >> exponentShift & infiniteExponent)
}

func powerOfTwo(exponent int) float64 {
	return math.Float64frombits(uint64(exponentBias+exponent) << exponentShift)
}

// balance is a row's state in equilibrate, in binary exponents.
type balance struct{ scale, largest int32 }

// nothing is the exponent given to a zero. No scaling brings it above nothing/2.
const nothing = -1 << 13

// equilibrate takes the caller's values, and scales rows and columns alike until each one's
// largest entry is near 1 (Ruiz's iteration). The factors are powers of two, so scaling rounds nothing.
func (f *Factor) equilibrate(values []float64) error {
	f.given = values
	f.eachLane((*Factor).importValues)
	f.given = nil
	for pass, worst := 0, int32(lastExponent+1); pass < mostPasses && worst > lastExponent; pass++ {
		f.eachLane((*Factor).measureRows)
		for _, k := range f.crossing {
			raise(&f.balances[f.rows[k]], &f.balances[f.cols[k]], f.values[k])
		}
		f.eachLane((*Factor).balanceRows)
		worst = 0
		for i := range f.lanes {
			worst = max(worst, f.lanes[i].worstStep)
		}
		if worst == infiniteExponent {
			return ErrNotFinite
		}
	}
	for _, row := range f.dense {
		f.scale[row.index] *= row.scale
	}
	f.eachLane(func(f *Factor, l *lane) { f.rescale(f.values, f.scale, l.from, l.to) })
	return nil
}

// denseRow is scaled down by its number of entries. Elimination adds those up, and their sums would make
// every pivot along a chain look small.
type denseRow struct {
	index int
	scale float64
}

func (f *Factor) findDenseRows() {
	counts := make([]int32, len(f.x))
	for k, i := range f.rows {
		counts[i]++
		counts[f.cols[k]]++
	}
	f.dense = nil
	// A dense block is no border of anything.
	least := max(order.DenseDegree(len(counts)), denseRatio*2*len(f.rows)/max(1, len(counts)))
	for i, count := range counts {
		if int(count) > least {
			f.dense = append(f.dense, denseRow{i, powerOfTwo(1 - bits.Len32(uint32(count)))})
		}
	}
}

func (f *Factor) importValues(l *lane) {
	frontal.Gather(f.values[l.from:], f.given, f.tree.Source[l.from:l.to])
	for i := l.first; i < l.end; i++ {
		f.balances[i] = balance{0, nothing}
	}
}

func (f *Factor) measureRows(l *lane) {
	rows, cols, values := f.entriesOf(l)
	state := f.balances[:l.end]
	for k, v := range values {
		if i := int(rows[k]); uint(i) < uint(len(state)) {
			raise(&state[i], &state[cols[k]], v)
		}
	}
}

// raise counts an entry in the largest of its row and its column.
func raise(row, col *balance, v float64) {
	exponent := exponentOf(v)
	exponent += (exponent-1)>>31&nothing + row.scale + col.scale
	row.largest = max(row.largest, exponent)
	col.largest = max(col.largest, exponent)
}

// balanceRows divides each row and column by the square root of its largest entry.
func (f *Factor) balanceRows(l *lane) {
	const widest = exponentBias / 2
	state, scales, worst := f.balances[l.first:l.end], f.scale[l.first:l.end], int32(0)
	for i, row := range state {
		scale := row.scale
		if row.largest == infiniteExponent {
			worst = infiniteExponent
		} else if row.largest > nothing/2 {
			scale = max(min(scale-(row.largest-exponentBias+1)>>1, widest), -widest)
		}
		state[i], worst = balance{scale, nothing}, max(worst, scale-row.scale, row.scale-scale)
		scales[i] = powerOfTwo(int(scale))
	}
	l.worstStep = worst
}

// rescale multiplies the rows and columns of the entries [from, to) by s.
func (f *Factor) rescale(values, s []float64, from, to int) {
	values = values[from:to]
	rows, cols := f.rows[from:][:len(values)], f.cols[from:][:len(values)]
	for k, v := range values {
		values[k] = v * (s[rows[k]] * s[cols[k]])
	}
}

// scaleIn sets x, and the target of refinement, to S b in the order of the tree.
func (f *Factor) scaleIn(b []float64) (size magnitudes) {
	f.given = b
	size = f.measure(func(f *Factor, l *lane) {
		var scaled, unscaled uint64
		index, b := f.tree.Permutation[l.first:l.end], f.given
		scale, x, target := f.scale[l.first:][:len(index)], f.x[l.first:][:len(index)], f.target[l.first:][:len(index)]
		for k, i := range index {
			v := scale[k] * b[i]
			x[k], target[k] = v, v
			scaled, unscaled = max(scaled, magnitude(v)), max(unscaled, magnitude(b[i]))
		}
		l.largest = magnitudes{scaled, unscaled}
	})
	f.given = nil
	return size
}

// scaleOut sets b to S x in the caller's order. It runs on one thread, since several would
// contend for the lines of b.
func (f *Factor) scaleOut(b []float64) {
	x, scale := f.x, f.scale[:len(f.x)]
	for k, i := range f.tree.Permutation[:len(x)] {
		b[i] = scale[k] * x[k]
	}
}
