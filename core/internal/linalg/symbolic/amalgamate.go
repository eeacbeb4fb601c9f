package symbolic

import "nlpnet/core/internal/linalg"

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

// group is a supernode in the making, known by its last column.
type group struct {
	firstChild, sibling int32
	zeros               float32
	// inner is set if any child is left outside the group.
	inner bool
}

// amalgamate groups columns into relaxed supernodes. It returns, for each column, the last
// column of its group, and for each such last column the size of the group.
//
// A child joins its parent if that stores no new zero, or if all the zeros of the merged
// front cost less than passing on the child's contribution. Counting all of them, rather
// than the new ones, cuts a chain at the length of least cost per column. Leaves that are
// turned away join one another if they have the same rows, as they do under dense rows.
func (e *elimination) amalgamate() (last, pivots []int32) {
	n := len(e.parent)
	carve(n, &last, &pivots)
	groups := linalg.Large[group](n)
	for j := range groups {
		groups[j].firstChild = none
	}
	join := func(child, host int32) bool {
		k, r, size := float32(pivots[child]), float32(e.below[child]), pivots[host]+e.below[host]
		added := k * float32(size-e.below[child])
		total := groups[host].zeros + groups[child].zeros + added
		if added != 0 && total*(storageCost+flopCost*(k+r+float32(size))) >= frontCost+r*(rowCost+r*assemblyCost/2) {
			return false
		}
		last[child], groups[host].zeros = host, total
		pivots[host] += pivots[child]
		return true
	}
	for column, p := range e.parent {
		j, g, twin := int32(column), &groups[column], int32(none)
		last[j], pivots[j] = j, 1
		for child := g.firstChild; child != none; child = groups[child].sibling {
			joined, inner := join(child, j), groups[child].inner
			g.inner = g.inner || inner || !joined
			if !joined && !inner && e.below[child] == e.below[j]+1 && (twin == none || !join(child, twin)) {
				twin = child
			}
		}
		if p == none {
			continue
		}
		// The child with the largest contribution has the most to gain, so it is asked first.
		// Among those the latest leads, so that a leaf only joins a later one.
		if head := groups[p].firstChild; head != none && e.below[head] > e.below[j] {
			g.sibling, groups[head].sibling = groups[head].sibling, j
		} else {
			g.sibling, groups[p].firstChild = head, j
		}
	}
	for j := n - 1; j >= 0; j-- {
		last[j] = last[last[j]]
	}
	return last, pivots
}
