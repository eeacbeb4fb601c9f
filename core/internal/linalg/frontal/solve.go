package frontal

import "nlpnet/core/internal/linalg/kernel"

// Solve overwrites b with S (L D L')⁻¹ S b, in the matrix's own order. S is the diagonal
// matrix scale, or the identity if that is nil. The inverse of a zero pivot counts as zero.
func (f *Factor) Solve(b, scale []float64) {
	x, permutation := f.x, f.tree.Permutation
	if scale == nil {
		for k, i := range permutation {
			x[k] = b[i]
		}
	} else {
		for k, i := range permutation {
			x[k] = b[i] * scale[i]
		}
	}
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
	if scale == nil {
		for k, i := range permutation {
			b[i] = x[k]
		}
	} else {
		for k, i := range permutation {
			b[i] = x[k] * scale[i]
		}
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
