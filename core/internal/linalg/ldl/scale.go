package ldl

import "math"

const (
	// scalingPasses is enough for rows that differ by 1e20 to end within a factor of 20.
	scalingPasses = 4
	// balancedExponent ends the passes once every row's largest entry is within 2^±4 or so of 1.
	balancedExponent = 2

	exponentShift, exponentBias, infiniteExponent = 52, 1023, 2047
)

// equilibrate scales rows and columns alike until each one's largest entry is near 1
// (Ruiz's iteration). The factors are powers of two, so scaling rounds nothing.
func (f *Factor) equilibrate() error {
	rows, cols, scale, step := f.rows, f.cols[:len(f.rows)], f.scale, f.residual
	values, largest := f.values[:len(rows)], f.x
	for i := range scale {
		scale[i], step[i] = 1, 1
	}
	for pass := 0; ; pass++ {
		clear(largest)
		for k, v := range values {
			i, j := rows[k], cols[k]
			v = v * step[i] * step[j]
			values[k] = v
			// Magnitudes order as their bits do, with NaN on top, and integers need no branch.
			bits := math.Float64bits(v) &^ (1 << 63)
			largest[i] = math.Float64frombits(max(math.Float64bits(largest[i]), bits))
			largest[j] = math.Float64frombits(max(math.Float64bits(largest[j]), bits))
		}
		if pass == scalingPasses {
			return nil
		}
		worst := 0
		for i, size := range largest {
			exponent := int(math.Float64bits(size) >> exponentShift)
			if exponent == infiniteExponent {
				return ErrNotFinite
			}
			half := 0
			if exponent != 0 {
				half = (exponent - exponentBias + 1) >> 1
			}
			worst = max(worst, half, -half)
			step[i] = math.Float64frombits(uint64(exponentBias-half) << exponentShift)
		}
		if worst <= balancedExponent {
			return nil
		}
		for i, s := range step {
			scale[i] *= s
		}
	}
}

// scaleIn sets x to S b in the order of the tree.
func (f *Factor) scaleIn(x, b []float64) {
	for k, i := range f.tree.Permutation {
		x[k] = f.scale[k] * b[i]
	}
}

// scaleOut sets b to S x in the caller's order.
func (f *Factor) scaleOut(b, x []float64) {
	for k, i := range f.tree.Permutation {
		b[i] = f.scale[k] * x[k]
	}
}
