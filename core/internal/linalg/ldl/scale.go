package ldl

import "math"

const (
	// mostPasses is enough for rows that differ by 1e100, as each pass halves their exponents.
	mostPasses = 6
	// lastExponent ends the passes after a step of at most 2^±lastExponent, which leaves every
	// row's largest entry within about that factor of 1.
	lastExponent = 8

	exponentShift, exponentBias, infiniteExponent = 52, 1023, 2047
)

// exponentOf returns the biased binary exponent, which is 0 for zero.
func exponentOf(v float64) int16 {
	return int16(math.Float64bits(v) >> exponentShift & infiniteExponent)
}

func powerOfTwo(exponent int) float64 {
	return math.Float64frombits(uint64(exponentBias+exponent) << exponentShift)
}

// balance is a row's state in equilibrate, in binary exponents.
type balance struct{ scale, largest int16 }

// equilibrate scales rows and columns alike until each one's largest entry is near 1
// (Ruiz's iteration). The factors are powers of two, so scaling rounds nothing.
func (f *Factor) equilibrate() error {
	const empty, widest = -4 * exponentBias, exponentBias / 2
	rows, cols, state := f.rows[:len(f.values)], f.cols[:len(f.values)], f.balances
	for i := range state {
		state[i] = balance{0, empty}
	}
	for pass, worst := 0, int16(widest); pass < mostPasses && worst > lastExponent; pass++ {
		for k, v := range f.values {
			if exponent := exponentOf(v); exponent != 0 {
				row, col := &state[rows[k]], &state[cols[k]]
				exponent += row.scale + col.scale
				row.largest = max(row.largest, exponent)
				col.largest = max(col.largest, exponent)
			}
		}
		worst = 0
		for i, row := range state {
			if row.largest == infiniteExponent {
				return ErrNotFinite
			}
			if row.largest != empty {
				scale := max(min(row.scale-(row.largest-exponentBias+1)>>1, widest), -widest)
				state[i], worst = balance{scale, empty}, max(worst, scale-row.scale, row.scale-scale)
			}
		}
	}
	for i, row := range state {
		f.scale[i] = powerOfTwo(int(row.scale))
	}
	f.rescale(f.values, f.scale)
	return nil
}

// rescale multiplies the rows and columns of the matrix by s.
func (f *Factor) rescale(values, s []float64) {
	rows, cols := f.rows[:len(values)], f.cols[:len(values)]
	for k, v := range values {
		values[k] = v * (s[rows[k]] * s[cols[k]])
	}
}

// scaleIn sets x to S b in the order of the tree.
func (f *Factor) scaleIn(x, b []float64) {
	scale := f.scale[:len(x)]
	for k, i := range f.tree.Permutation[:len(x)] {
		x[k] = scale[k] * b[i]
	}
}

// scaleOut sets b to S x in the caller's order.
func (f *Factor) scaleOut(b, x []float64) {
	scale := f.scale[:len(x)]
	for k, i := range f.tree.Permutation[:len(x)] {
		b[i] = scale[k] * x[k]
	}
}
