//go:build !purego

package periodic

import "nlpnet/core/internal/linalg/kernel"

// wide tells the assembly to take its AVX-512 forms.
var wide = kernel.Name() == "avx512"

func init() {
	if !wide && kernel.Name() != "avx2" {
		return
	}
	subtract = func(work, values, pivots []number, slots, start []int32, updates []update) {
		if len(updates) > 0 {
			subtractVector(&work[0], &values[0], &pivots[0], &slots[0], &start[0], &updates[0].column, len(updates))
		}
	}
	take = func(values, work []number, scale *number, slots []int32) {
		if len(slots) > 0 {
			takeVector(&values[0], &work[0], scale, &slots[0], len(slots))
		}
	}
	forward = func(x, values, inverses []number, rows, start []int32) {
		forwardVector(&x[0], &values[0], &inverses[0], &rows[0], &start[0], len(start)-1)
	}
	backward = func(x, values []number, rows, start []int32) {
		backwardVector(&x[0], &values[0], &rows[0], &start[0], len(start)-1)
	}
}
