package frontal

import "nlpnet/core/internal/linalg/kernel"

// Solve overwrites x with (L D L')⁻¹ x. The inverse of a zero pivot counts as zero.
func (f *Factor) Solve(x []float64) {
	// Any front has fitted the caller's workspace, unless delays grew another worker's.
	local := f.workers[0].Scratch
	for i := range f.workers {
		if scratch := f.workers[i].Scratch; len(scratch) > len(local) {
			local = scratch
		}
	}
	for i := range f.panels {
		f.panels[i].forward(x, local)
	}
	for i := len(f.panels) - 1; i >= 0; i-- {
		f.panels[i].backward(x, local)
	}
}

// forward applies the inverses of the panel's parts of L and then D.
func (p *panel) forward(x, local []float64) {
	rows, l, k, stride := p.rows, p.l, int(p.pivots), int(p.stride)
	if k == 0 {
		return
	}
	local = local[:len(rows)]
	for i, row := range rows {
		local[i] = x[row]
	}
	kernel.Forward(local, l, stride, k)
	for i, row := range rows {
		x[row] = local[i]
	}
	for j, row := range rows[:k] {
		x[row] = local[j] * l[j*(stride+1)]
	}
	if p.paired {
		for j := 1; j < k; j++ {
			coupling := l[j*(stride+1)-1]
			x[rows[j-1]] += coupling * local[j]
			x[rows[j]] += coupling * local[j-1]
		}
	}
}

// backward applies the inverse of the panel's part of L'.
func (p *panel) backward(x, local []float64) {
	rows, k := p.rows, int(p.pivots)
	if k == 0 {
		return
	}
	local = local[:len(rows)]
	for i, row := range rows {
		local[i] = x[row]
	}
	kernel.Backward(local, p.l, int(p.stride), k)
	for j, row := range rows[:k] {
		x[row] = local[j]
	}
}

// Gather sets dst[k] = src[index[k]], which puts numbers in the order of the tree. A pass of
// its own overlaps the cache misses that the fronts would meet one by one.
func Gather(dst, src []float64, index []int32) {
	dst = dst[:len(index)]
	for k, i := range index {
		dst[k] = src[i]
	}
}
