package periodic

//go:generate go run -C ../kernel/generate . -out ../../periodic/vector_amd64.s -stubs ../../periodic/vector_amd64.go -pkg periodic

const (
	lanes = 8
	// A panel of so many columns is updated together, from up to mostSources at once. That fills the registers of AVX2.
	panelWidth, mostSources = 4, 3
	// flush is added to each entry of L and taken away again, which rounds tiny ones to zero. The pull of one period
	// on a distant one would otherwise decay into denormal numbers, which are slow.
	flush = 0x1p-300
)

// number has a value for each region of a group.
type number = [lanes]float64

// Each kernel is the fastest form that the processor has. The assembly trusts the plan's indices.
var subtract, take, forward, backward = subtractPortable, takePortable, forwardPortable, backwardPortable

// subtractPortable takes from a panel the products of earlier columns.
func subtractPortable(work, values, pivots []number, slots, start []int32, updates []update) {
	for _, u := range updates {
		for column := u.column; column <= u.column+u.kind/panelWidth; column++ {
			from, to := start[column+1]-u.length, start[column+1]
			for target := from; target <= from+u.kind%panelWidth; target++ {
				multiple, own := values[target], work[slots[target]%panelWidth:]
				for lane := range multiple {
					multiple[lane] *= pivots[column][lane]
				}
				for entry := target; entry < to; entry++ {
					subtractProduct(&own[lineOf(slots[entry])], &values[entry], &multiple)
				}
			}
		}
	}
}

func subtractProduct(x, a, b *number) {
	x[0], x[1], x[2], x[3] = x[0]-a[0]*b[0], x[1]-a[1]*b[1], x[2]-a[2]*b[2], x[3]-a[3]*b[3]
	x[4], x[5], x[6], x[7] = x[4]-a[4]*b[4], x[5]-a[5]*b[5], x[6]-a[6]*b[6], x[7]-a[7]*b[7]
}

// takePortable moves some rows of the first column of a panel, times scale, to values, and leaves zeros.
func takePortable(values, work []number, scale *number, slots []int32) {
	for entry, slot := range slots {
		for lane, factor := range scale {
			values[entry][lane] = factor*work[lineOf(slot)][lane] + flush - flush
		}
		work[lineOf(slot)] = number{}
	}
}

// forwardPortable applies the inverse of the columns of L that start delimits, and then multiplies by inverses.
func forwardPortable(x, values, inverses []number, rows, start []int32) {
	for k := range len(start) - 1 {
		for entry := start[k]; entry < start[k+1]; entry++ {
			subtractProduct(&x[rows[entry]], &values[entry], &x[k])
		}
		for lane := range lanes {
			x[k][lane] *= inverses[k][lane]
		}
	}
}

// backwardPortable applies the inverse of their transpose.
func backwardPortable(x, values []number, rows, start []int32) {
	for k := len(start) - 2; k >= 0; k-- {
		for entry := start[k]; entry < start[k+1]; entry++ {
			subtractProduct(&x[k], &values[entry], &x[rows[entry]])
		}
	}
}
