package frontal

import (
	"cmp"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/linalg/symbolic"
)

const (
	// sharingCost is the nanoseconds lost in waking other threads and waiting for them.
	sharingCost = 30e3
	// sharedFrontWork is the least work, in nanoseconds, of a front that threads can share.
	sharedFrontWork = 500e3
)

// task is a run of fronts that one worker factors in order, with the memory it writes.
// A front's arithmetic does not depend on its task, so neither do the bits of the result.
type task struct {
	number int32
	fronts []int32
	work   float64
	needs  needs

	values arena[float64]
	rows   arena[int32]
	stack  []float64
	top    int
	tally  Tally
	_      [64]byte // keeps the counters of two tasks off one cache line
}

// needs is the predicted memory of a task, in elements, and the order of its largest front.
type needs struct{ values, stack, order int }

// allocate gives the task the memory that it is predicted to need.
func (t *task) allocate(poll func() error) error {
	values, err := linalg.LargePolled[float64](t.needs.values, poll)
	if err != nil {
		return err
	}
	t.values.chunks = [][]float64{values}
	t.stack, err = linalg.LargePolled[float64](t.needs.stack, poll)
	return err
}

// plan shares the fronts among tasks and reserves what they are predicted to need.
func (f *Factor) plan() error {
	threads := max(f.limits.Threads, 1)
	tasks := partition(f.tree.Fronts, f.all, threads)
	for i := range tasks {
		tasks[i].number = int32(i)
		for _, front := range tasks[i].fronts {
			f.pending[front].task = int32(i)
		}
	}
	elements, largest, largestBelow := 0, 0, 0
	for i := range tasks {
		tasks[i].needs = f.predict(&tasks[i])
		elements += tasks[i].needs.values + tasks[i].needs.stack
		largest = max(largest, tasks[i].needs.order)
		if i > 0 {
			largestBelow = max(largestBelow, tasks[i].needs.order)
		}
	}
	workers := threads
	if len(tasks) == 1 && largest < kernel.BlockRows {
		workers = 1
	}
	elements += frontElements(largest) + (workers-1)*frontElements(largestBelow)
	const bytesPerFront = 84                                   // a panel, a contribution and a place in a task
	elements += len(f.tree.Source) + 2*len(f.tree.Permutation) // the caller's reordered numbers
	bytes := 8*int64(elements) + bytesPerFront*int64(len(f.panels)) + f.tree.Bytes()
	f.threads = 0
	if err := f.limits.Reserve("the factorisation", bytes); err != nil {
		return err
	}
	f.held.Store(bytes)
	f.tasks, f.workers = tasks, make([]Front, workers)
	for i := range f.workers {
		if err := f.workers[i].prepare(f, i == 0, largest); err != nil {
			return err
		}
		largest = largestBelow
	}
	f.threads = threads
	return nil
}

// predict replays a task without numbers or delays. It allows for a bordering row.
func (f *Factor) predict(t *task) needs {
	var n needs
	top := 0
	for _, i := range t.fronts {
		front := &f.tree.Fronts[i]
		for child := front.Child; child != symbolic.None; child = f.tree.Fronts[child].Sibling {
			if f.pending[child].task == t.number {
				top = f.pending[child].offset
			}
		}
		order, pivots := int(front.Size)+1, int(front.Pivots)
		f.pending[i].offset = top
		if front.Parent != symbolic.None {
			top += (order - pivots) * (order - pivots)
		}
		n = needs{n.values + order*pivots, max(n.stack, top), max(n.order, order)}
	}
	n.values += kernel.Padding
	n.stack += kernel.Padding
	return n
}

// partition cuts the tree into a top and independent runs of whole subtrees, largest first.
// It tries several bounds on the work of a run, and keeps the one predicted to end soonest.
func partition(fronts []symbolic.Front, all []int32, threads int) []task {
	best := []task{{fronts: all}}
	if threads == 1 {
		return best
	}
	total := totalWork(fronts, (*symbolic.Front).Work)
	if total < 4*sharingCost {
		return best
	}
	subtree := subtreeWork(fronts, (*symbolic.Front).Work)
	soonest := finish(fronts, best, threads)
	for _, share := range [...]float64{1.1, 0.7, 0.4, 0.25, 0.12} {
		tasks := cut(fronts, all, subtree, share*total/float64(threads))
		if end := finish(fronts, tasks, threads) + sharingCost; end < soonest {
			best, soonest = tasks, end
		}
	}
	return best
}

func totalWork(fronts []symbolic.Front, work func(*symbolic.Front) float64) (total float64) {
	for i := range fronts {
		total += work(&fronts[i])
	}
	return total
}

func subtreeWork(fronts []symbolic.Front, work func(*symbolic.Front) float64) []float64 {
	subtree := make([]float64, len(fronts))
	for i := range fronts {
		subtree[i] += work(&fronts[i])
		if parent := fronts[i].Parent; parent != symbolic.None {
			subtree[parent] += subtree[i]
		}
	}
	return subtree
}

// cut puts in the top every front whose subtree has more work than the bound.
func cut(fronts []symbolic.Front, all []int32, subtree []float64, bound float64) []task {
	tasks := make([]task, 1)
	runStart, treeStart := 0, 0
	for i := range fronts {
		if subtree[i] > bound {
			tasks[0].fronts = append(tasks[0].fronts, int32(i))
			runStart, treeStart = i+1, i+1
		} else if parent := fronts[i].Parent; parent == symbolic.None || subtree[parent] > bound {
			if runStart == treeStart || tasks[len(tasks)-1].work+subtree[i] > bound/2 {
				tasks = append(tasks, task{})
				runStart = treeStart
			}
			run := &tasks[len(tasks)-1]
			run.fronts, run.work = all[runStart:i+1], run.work+subtree[i]
			treeStart = i + 1
		}
	}
	slices.SortStableFunc(tasks[1:], func(a, b task) int { return cmp.Compare(b.work, a.work) })
	return tasks
}

// finish predicts when the tasks would end, each going to the first free thread.
func finish(fronts []symbolic.Front, tasks []task, threads int) float64 {
	busy := make([]float64, threads)
	for i := 1; i < len(tasks); i++ {
		busy[slices.Index(busy, slices.Min(busy))] += tasks[i].work
	}
	end := slices.Max(busy)
	for _, i := range tasks[0].fronts {
		work := fronts[i].Work()
		if work > sharedFrontWork {
			const serialShare = 0.3 // choosing pivots, and waiting
			work *= serialShare + (1-serialShare)/float64(threads)
		}
		end += work
	}
	return end
}
