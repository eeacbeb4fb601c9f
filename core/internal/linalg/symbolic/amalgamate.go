package symbolic

// The cost model that decides which fronts to merge, in rough nanoseconds for one
// factorisation and a few solves. Only the ratios matter.
const (
	frontCost    = 60   // visiting a front at all
	rowCost      = 4    // gathering and scattering one row of its contribution
	assemblyCost = 0.4  // passing one entry of the contribution to the parent
	storageCost  = 1.5  // writing one entry of the factor and reading it in the solves
	flopCost     = 0.03 // one operation in the dense kernels
)

// Cost returns the entries of the factor and the flops that come of eliminating some columns
// of a dense matrix.
func Cost(order, pivots int) (entries, flops int64) {
	k, r := int64(pivots), int64(order-pivots)
	return k*r + k*(k+1)/2, k*r*(r+k) + k*k*k/3
}

// Work estimates the nanoseconds spent on a front, for sharing fronts among threads.
func (f *Front) Work() float64 {
	_, flops := Cost(int(f.Size), int(f.Pivots))
	size := float64(f.Size)
	return frontCost*(2+float64(f.Pivots)/2) + assemblyCost*size*size + flopCost*float64(flops)
}

// amalgamate groups columns into relaxed supernodes. It returns, for each column, the last
// column of its group, and for each such last column the size of the group.
//
// A child joins its parent if that stores no new zero, or if all the zeros of the merged
// front cost less than passing on the child's contribution. Counting all of them, rather
// than the new ones, cuts a chain at the length of least cost per column.
func (e *elimination) amalgamate() (last, pivots []int32) {
	n := len(e.parent)
	var firstChild, sibling []int32
	carve(n, &last, &pivots, &firstChild, &sibling)
	zeros := make([]float32, n)
	for j := range firstChild {
		firstChild[j] = none
	}
	for column, p := range e.parent {
		j := int32(column)
		last[j], pivots[j] = j, 1
		for child := firstChild[j]; child != none; child = sibling[child] {
			k, r, size := float32(pivots[child]), float32(e.below[child]), pivots[j]+e.below[j]
			added := k * float32(size-e.below[child])
			total := zeros[j] + zeros[child] + added
			if added == 0 || total*(storageCost+flopCost*(k+r+float32(size))) < frontCost+r*(rowCost+r*assemblyCost/2) {
				last[child], zeros[j] = j, total
				pivots[j] += pivots[child]
			}
		}
		if p == none {
			continue
		}
		// The child with the largest contribution has the most to gain, so it is asked first.
		if head := firstChild[p]; head != none && e.below[head] > e.below[j] {
			sibling[j], sibling[head] = sibling[head], j
		} else {
			sibling[j], firstChild[p] = head, j
		}
	}
	for j := n - 1; j >= 0; j-- {
		last[j] = last[last[j]]
	}
	return last, pivots
}
