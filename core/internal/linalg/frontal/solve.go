package frontal

import (
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/parallel"
)

// Solve overwrites x with (L D L')⁻¹ x. The inverse of a zero pivot counts as zero.
func (f *Factor) Solve(x []float64) {
	s := &f.sweeps
	s.x = x
	threads := min(f.threads, len(s.branches))
	for i := range f.workers {
		// Delays may have grown a front on any worker.
		if scratch := f.workers[i].Scratch; len(scratch) > len(s.locals[0]) {
			for j := range s.locals {
				s.locals[j] = make([]float64, len(scratch))
			}
		}
	}
	parallel.Run(threads, len(s.branches), s.forwardBranch)
	for i := range s.branches {
		for slot, update := range s.branches[i].updates {
			x[s.trunkColumns[slot]] += update
		}
	}
	for _, i := range s.trunk {
		f.panels[i].forward(x, s.locals[0], len(f.panels[i].rows))
	}
	f.backward(s.trunk, s.locals[0])
	parallel.Run(threads, len(s.branches), s.backwardBranch)
}

// forwardBranch keeps its updates of the trunk apart, since other branches share those rows.
func (f *Factor) forwardBranch(number, worker int) {
	s := &f.sweeps
	b, local := &s.branches[number], s.locals[worker]
	clear(b.updates)
	for _, i := range b.fronts {
		p := &f.panels[i]
		inside := len(p.rows)
		for ; p.rows[inside-1] >= b.end; inside-- {
			local[inside-1] = 0
		}
		p.forward(s.x, local, inside)
		for j, row := range p.rows[inside:] {
			b.updates[s.slot[row]] += local[inside+j]
		}
	}
}

func (f *Factor) backward(fronts []int32, local []float64) {
	for i := len(fronts) - 1; i >= 0; i-- {
		f.panels[fronts[i]].backward(f.sweeps.x, local)
	}
}

// forward applies the inverses of the panel's parts of L and then D. Its rows from inside on
// are taken from local, and left there.
func (p *panel) forward(x, local []float64, inside int) {
	rows, l, k, stride := p.rows[:inside], p.l, int(p.pivots), int(p.stride)
	if k == 0 {
		return
	}
	Gather(local, x, rows)
	kernel.Forward(local[:len(p.rows)], l, stride, k)
	local = local[:len(rows)]
	for j, row := range rows[:k] {
		x[row] = local[j] * l[j*(stride+1)]
	}
	Scatter(x, local[k:], rows[k:])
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
	if k := int(p.pivots); k > 0 {
		Gather(local, x, p.rows)
		kernel.Backward(local[:len(p.rows)], p.l, int(p.stride), k)
		Scatter(x, local, p.rows[:k])
	}
}

// Gather sets dst[k] = src[index[k]].
func Gather(dst, src []float64, index []int32) {
	dst = dst[:len(index)]
	for k, i := range index {
		dst[k] = src[i]
	}
}

// Scatter sets dst[index[k]] = src[k].
func Scatter(dst, src []float64, index []int32) {
	src = src[:len(index)]
	for k, i := range index {
		dst[i] = src[k]
	}
}
