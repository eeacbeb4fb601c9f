//go:build !purego

package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// Small whole numbers round nowhere, so the two forms must agree to the bit, at every shape of the last tiles.
func TestNEONUpdateEqualsItsPortableTwin(t *testing.T) {
	defer func(was bool) { neon = was }(neon)
	neon = true
	random, workspace := rand.New(rand.NewPCG(1, 2)), make([]float64, PackSize)
	whole := func(n int) []float64 {
		x := padded(random, n)
		for i := range x {
			x[i] = float64(random.IntN(199) - 99)
		}
		return x
	}
	forms := map[string]func(*Update){"Apply": (*Update).Apply, "ApplyBlock": func(u *Update) { u.ApplyBlock(0, workspace) }}
	for rows := 1; rows <= 3*tallTile+1; rows++ {
		for cols := 1; cols <= rows; cols++ {
			depth, stride := 1+random.IntN(9), rows+3
			original, l, w := whole(cols*stride), whole(depth*rows), whole(depth*stride)
			want := clone(original)
			updatePortable(&Update{rows, cols, depth, want, original, l, w, stride, stride, rows}, 0, rows)
			for name, form := range forms {
				got := clone(original)
				form(&Update{rows, cols, depth, got, got, l, w, stride, stride, rows})
				for j := range cols {
					// This takes in the gap below each column, which must not change.
					if from, to := j*(stride+1), (j+1)*stride; !slices.Equal(got[from:to], want[from:to]) {
						t.Fatalf("%s, %d by %d by %d: column %d is %v, want %v", name, rows, cols, depth, j, got[from:to], want[from:to])
					}
				}
				expectPaddingUntouched(t, name, got)
			}
		}
	}
}
