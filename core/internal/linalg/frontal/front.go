package frontal

import (
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/linalg/symbolic"
	"nlpnet/core/internal/parallel"
)

const (
	// smallOrder is the largest front that fits the first-level cache, and so is treated whole.
	smallOrder = 64
	// packedFlops is the size of update from which copying L into tiles repays itself.
	packedFlops = 2e6
	// sharedFlops is the size of update from which other threads repay waking them.
	sharedFlops = 2e6
	// flopsPerPoll is a few milliseconds of work; a front counts for frontFlops more.
	flopsPerPoll, frontFlops = 5e7, 1e4
)

// Front is a worker's dense matrix, as a Rule sees it. To eliminate column j, a Rule leaves
// that column of L in L, the inverse pivot on its diagonal, and the column of L D in A.
type Front struct {
	// Order is the number of rows, and Summed how many leading columns may be eliminated.
	Order, Summed int
	// A is the lower triangle, in columns Stride apart. What lies above it is undefined.
	A      []float64
	Stride int
	// L has Summed columns, Order apart.
	L []float64
	// Root is set if no parent can take delayed columns.
	Root bool
	// Paired is for the Rule to set if it takes a 2 by 2 pivot. It must then have written
	// the coupling, or zero, just above the diagonal of every column of L but the first.
	Paired bool
	// Tally is where the Rule counts the signs of its pivots.
	Tally *Tally
	// Scratch has room for a column.
	Scratch []float64

	factor   *Factor
	task     *task
	rows     []int32
	ownsRows bool    // whether rows is a copy that may be permuted
	places   []int32 // room for a column
	isCaller bool
	threads  int
	unpolled float64

	update      kernel.Update
	pack        []float64
	updateBlock func(block, worker int)
	_           [64]byte // keeps two workers off one cache line
}

// strideFor keeps columns aligned, and those of a large front off the same cache sets.
func strideFor(order int) int {
	stride := (order + kernel.Padding - 1) / kernel.Padding * kernel.Padding
	if order > smallOrder {
		stride |= kernel.Padding
	}
	return stride
}

// frontElements is the room for A and Scratch.
func frontElements(order int) int { return (strideFor(order)+1)*strideFor(order) + 3*kernel.Padding }

func (w *Front) prepare(f *Factor, isCaller bool, order int) error {
	w.factor, w.isCaller = f, isCaller
	w.updateBlock = func(block, worker int) {
		if w.threads > 1 {
			f.workers[worker].applyBlock(&w.update, block)
		} else {
			w.applyBlock(&w.update, block)
		}
	}
	return w.allocate(order, f.limits.Interrupted)
}

func (w *Front) allocate(order int, poll func() error) error {
	memory, err := linalg.LargePolled[float64](frontElements(order), poll)
	if err != nil {
		return err
	}
	memory = kernel.Aligned(memory)
	scratch := len(memory) - order - kernel.Padding
	w.A, w.Scratch, w.places = memory[:scratch], memory[scratch:], make([]int32, order)
	return nil
}

// run factors the fronts of a task.
func (w *Front) run(t *task) error {
	if t.stack == nil { // allocated here so that each thread clears its own
		if err := t.allocate(w.pollNow); err != nil {
			return err
		}
	}
	t.values.reset()
	t.rows.reset()
	t.top, t.tally = 0, Tally{}
	w.task, w.Tally = t, &t.tally
	for _, i := range t.fronts {
		front := &w.factor.tree.Fronts[i]
		if err := w.open(front); err != nil {
			return err
		}
		w.assemble(front)
		pivots, err := w.factor.rule(w)
		if err != nil {
			return err
		}
		if err := w.close(i, pivots); err != nil {
			return err
		}
	}
	return nil
}

// open sizes the front for the columns that its children delayed, and finds it memory.
func (w *Front) open(front *symbolic.Front) (err error) {
	f, delayed := w.factor, 0
	for child := front.Child; child != symbolic.None; child = f.tree.Fronts[child].Sibling {
		delayed += int(f.pending[child].delayed)
	}
	w.Order, w.Summed = int(front.Size)+delayed, int(front.Pivots)+delayed
	if f.matrix.Ground != nil {
		w.Order++
	}
	w.Stride, w.Root, w.Paired = strideFor(w.Order), front.Parent == symbolic.None, false
	if delayed > 0 && w.Order > smallOrder {
		// Whole numbers, so that the verdict does not depend on the order of the sum.
		excess := f.excess.Add(int64(delayed) * int64(w.Order) * int64(w.Order-delayed/2))
		if f.matrix.Budget > 0 && excess > f.matrix.Budget {
			return ErrOverBudget
		}
	}
	if w.Order > len(w.places) {
		order := w.Order + w.Order/8
		if err := f.Reserve(8 * int64(frontElements(order)-frontElements(len(w.places)))); err != nil {
			return err
		}
		if err := w.allocate(order, w.pollNow); err != nil {
			return err
		}
	}
	w.rows, w.ownsRows = f.tree.Rows(front), false
	if delayed > 0 {
		if err := w.copyRows(delayed); err != nil {
			return err
		}
	}
	w.L, err = w.task.values.peek(w.Order*w.Summed+kernel.Padding, w)
	return err
}

// copyRows gives the front its own list of rows, with room ahead for delayed columns.
func (w *Front) copyRows(delayed int) error {
	rows, err := w.task.rows.peek(delayed+len(w.rows), w)
	if err != nil {
		return err
	}
	w.task.rows.commit(len(rows))
	copy(rows[delayed:], w.rows)
	w.rows, w.ownsRows = rows, true
	return nil
}

// SwapRows records that the Rule has exchanged two fully summed rows and columns.
func (w *Front) SwapRows(i, j int) error {
	if !w.ownsRows {
		if err := w.copyRows(0); err != nil {
			return err
		}
	}
	w.rows[i], w.rows[j] = w.rows[j], w.rows[i]
	return nil
}

// close keeps the front's columns of L and pushes its Schur complement on the stack.
func (w *Front) close(i int32, pivots int) error {
	f, t := w.factor, w.task
	rest, delayed := w.Order-pivots, w.Summed-pivots
	t.values.commit(w.Order * pivots)
	f.panels[i] = panel{w.L, w.rows, int32(pivots), int32(w.Order), w.Paired}
	f.pending[i] = contribution{t.top, t.number, int32(delayed)}
	entries, flops := symbolic.Cost(w.Order, pivots)
	t.tally.Delays += delayed
	t.tally.Entries += entries
	t.tally.Flops += flops
	if w.Root {
		return w.Poll(float64(flops + frontFlops))
	}
	if needed := t.top + rest*rest + kernel.Padding; needed > len(t.stack) {
		if err := grow(&t.stack, needed, t.top, w); err != nil {
			return err
		}
	}
	block := t.stack[t.top:]
	t.top += rest * rest
	current := delayed // columns that the Rule has already brought up to date
	if pivots == 0 {
		current = rest
	}
	for j := range current {
		copy(block[j*rest+j:(j+1)*rest], w.A[(pivots+j)*(w.Stride+1):])
	}
	if current < rest {
		w.subtract(block[delayed*(rest+1):], rest, w.Summed, w.Order, 0, pivots)
	}
	return w.Poll(float64(flops + int64(rest*rest) + frontFlops))
}

// Update applies the pivots [firstPivot, endPivot) to the columns [from, to) of A.
func (w *Front) Update(from, to, firstPivot, endPivot int) error {
	if from == to || firstPivot == endPivot {
		return nil
	}
	w.subtract(w.A[from*(w.Stride+1):], w.Stride, from, to, firstPivot, endPivot)
	return w.Poll(0)
}

// subtract writes the updated columns [from, to), from the diagonal down, to dst.
// After an interruption it leaves them unfinished, and the next Poll says so.
func (w *Front) subtract(dst []float64, stride, from, to, firstPivot, endPivot int) {
	u := &w.update
	u.Rows, u.Cols, u.Depth = w.Order-from, to-from, endPivot-firstPivot
	u.Dst, u.DstStride = dst, stride
	u.Src, u.W, u.Stride = w.A[from*(w.Stride+1):], w.A[firstPivot*w.Stride+from:], w.Stride
	u.L, u.LStride = w.L[firstPivot*w.Order+from:], w.Order
	flops := float64(2*u.Rows-u.Cols) * float64(u.Cols*u.Depth)
	if flops < packedFlops {
		u.Apply()
		return
	}
	threads := 1
	if flops >= sharedFlops {
		threads = w.threads
	}
	parallel.Run(threads, (u.Rows+kernel.BlockRows-1)/kernel.BlockRows, w.updateBlock)
}

// applyBlock takes blocks from the bottom up, since the lowest are the longest.
func (w *Front) applyBlock(u *kernel.Update, block int) {
	if w.Poll(2*kernel.BlockRows*float64(u.Cols*u.Depth)) != nil {
		return
	}
	if w.pack == nil {
		w.pack = make([]float64, kernel.PackSize)
	}
	u.ApplyBlock((u.Rows-1)/kernel.BlockRows-block, w.pack)
}

// pollNow is Poll for work that flops do not measure.
func (w *Front) pollNow() error { return w.Poll(2 * flopsPerPoll) }

// Poll counts work, and returns an error if the factorisation is to stop.
func (w *Front) Poll(flops float64) error {
	w.unpolled += flops
	if w.unpolled > flopsPerPoll && w.isCaller {
		w.unpolled = 0
		w.factor.watch()
	}
	if w.factor.failure.Load() != nil {
		return errAbandoned
	}
	return nil
}
