package frontal

import (
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/linalg/symbolic"
)

// assemble sums the matrix's own entries and the children's contributions into A, and pops
// those off the stack. Delayed columns go first, which keeps every child's rows in order.
func (w *Front) assemble(front *symbolic.Front) {
	f, a, stride := w.factor, w.A, w.Stride
	kernel.ClearLower(a, stride, w.Order)
	delayed := w.Summed - int(front.Pivots)
	entries, start := f.tree.Entries(front)
	own, values := a[delayed*(stride+1):], f.matrix.Values[start:][:len(entries)]
	for k, e := range entries {
		own[int(e.Col)*stride+int(e.Row)] += values[k]
	}
	border := w.Order - len(w.rows)
	if border > 0 {
		for j, column := range w.rows[:w.Summed] {
			a[j*stride+w.Order-1] = -f.matrix.Ground[column]
		}
	}
	next := 0 // the place of the next delayed column
	for i := front.Child; i != symbolic.None; {
		child, block := &f.tree.Fronts[i], f.pending[i]
		places := f.tree.Places(child)
		places = places[:len(places)-1+border]
		if delayed > 0 {
			count, p := int(block.delayed), &f.panels[i]
			copy(w.rows[next:next+count], p.rows[p.pivots:])
			places = w.shift(places, next, count, delayed)
			next += count
		}
		w.extendAdd(f.tasks[block.task].stack[block.offset:], places)
		if block.task == w.task.number {
			w.task.top = block.offset
		}
		i = child.Sibling
	}
}

// shift returns the places of a child that delayed count columns, which go from first on,
// in a front that was delayed total columns.
func (w *Front) shift(places []int32, first, count, total int) []int32 {
	shifted := w.places[:count+len(places)]
	for i := range count {
		shifted[i] = int32(first + i)
	}
	for i, place := range places {
		shifted[count+i] = place + int32(total)
	}
	return shifted
}

func (w *Front) extendAdd(block []float64, places []int32) {
	// The kernel sweeps rows across this many columns, which must stay in cache meanwhile.
	const band = 16
	if len(places) <= smallOrder {
		kernel.ExtendAdd(w.A, w.Stride, block, places, 0, len(places))
		return
	}
	for from := 0; from < len(places); from += band {
		kernel.ExtendAdd(w.A, w.Stride, block, places, from, min(from+band, len(places)))
	}
}
