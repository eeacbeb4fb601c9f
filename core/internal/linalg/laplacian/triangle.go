package laplacian

// triangle is a factor L D L' with so few entries in each column that it is best kept as one
// flat list, in the order of elimination.
type triangle struct {
	branches []branch
	inverse  []float64 // of each node's pivot
}

// branch is an entry of L: node passes this share of its load to a later one, its parent.
type branch struct {
	node, parent int32
	share        float64
}

// reciprocal inverts a pivot, and pins a node whose pivot is too small for that.
func reciprocal(pivot float64) float64 {
	const smallestNormal = 0x1p-1022
	if pivot < smallestNormal {
		return 0
	}
	return 1 / pivot
}

// Apply solves with the factor.
func (t *triangle) Apply(z, r []float64) {
	copy(z, r)
	t.substitute(z)
}

// substitute solves in place.
func (t *triangle) substitute(z []float64) {
	for _, b := range t.branches {
		z[b.parent] += b.share * z[b.node]
	}
	for v, inverse := range t.inverse {
		z[v] *= inverse
	}
	for k := len(t.branches) - 1; k >= 0; k-- {
		b := t.branches[k]
		z[b.node] += b.share * z[b.parent]
	}
}
