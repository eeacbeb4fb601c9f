package frontal

import (
	"nlpnet/core/internal/linalg/symbolic"
	"nlpnet/core/internal/parallel"
)

const (
	// sharedEntries is the size of factor from which a solve repays waking other threads.
	sharedEntries = 250_000
	// branchShare bounds the part of the factor in one branch. A few branches are enough to
	// saturate the memory, and more would only lengthen the trunk.
	branchShare = 0.2
	// halfShare is tried if that leaves mostly trunk, as in a band swept from both ends.
	halfShare = 0.55
	// frontEntries is what a front costs a solve besides its entries, and rowEntries a row.
	frontEntries, rowEntries = 40, 3
	// chunk is the share of a long vector that a thread reorders at a time.
	chunk = 1 << 14
)

// sweeps is the plan of the solves: independent branches, and the trunk above them. The plan
// decides the order of some sums, so it depends on the tree alone and never on the threads.
type sweeps struct {
	branches []branch
	trunk    []int32
	// trunkColumns lists the columns of the trunk, and slot says where each is in that list.
	trunkColumns, slot []int32

	x      []float64
	locals [][]float64 // a front's rows of x, for each thread
	// Method values, made once so that solving allocates nothing.
	forwardBranch, backwardBranch func(branch, worker int)
}

// branch is a run of whole subtrees. Its rows from end on are columns of the trunk.
type branch struct {
	fronts  []int32
	end     int32
	updates []float64
}

func solveWork(f *symbolic.Front) float64 {
	return frontEntries + float64(f.Size)*float64(f.Pivots+rowEntries)
}

func (f *Factor) planSweeps(all []int32) {
	s, tree := &f.sweeps, f.tree
	s.trunk, s.locals = all, make([][]float64, 1)
	total := totalWork(tree.Fronts, solveWork)
	if total < sharedEntries {
		return
	}
	subtree := subtreeWork(tree.Fronts, solveWork)
	for _, share := range [...]float64{branchShare, halfShare} {
		tasks, columns := cut(tree.Fronts, all, subtree, share*total), []int32(nil)
		for _, i := range tasks[0].fronts {
			columns = append(columns, tree.Rows(&tree.Fronts[i])[:tree.Fronts[i].Pivots]...)
		}
		if branches := len(tasks) - 1; branches >= 2 && branches*len(columns) <= len(tree.Permutation) {
			f.adoptBranches(tasks, columns)
			return
		}
	}
}

// adoptBranches takes the trunk from the first task, and a branch from each of the others.
func (f *Factor) adoptBranches(tasks []task, columns []int32) {
	s, tree := &f.sweeps, f.tree
	s.trunk, s.trunkColumns, s.slot = tasks[0].fronts, columns, make([]int32, len(tree.Permutation))
	for slot, column := range columns {
		s.slot[column] = int32(slot)
	}
	for i := 1; i < len(tasks); i++ {
		fronts := tasks[i].fronts
		last := &tree.Fronts[fronts[len(fronts)-1]]
		s.branches = append(s.branches, branch{fronts, tree.Rows(last)[0] + last.Pivots, make([]float64, len(columns))})
	}
	s.locals = make([][]float64, len(s.branches))
	s.forwardBranch = f.forwardBranch
	s.backwardBranch = func(branch, worker int) { f.backward(s.branches[branch].fronts, s.locals[worker]) }
}

// Import puts the caller's numbers in the order of the tree: dst[k] = sign*src[index[k]]. A pass
// of its own overlaps the cache misses that the fronts would meet one by one.
func (f *Factor) Import(dst []float64, sign float64, src []float64, index []int32) {
	if f.threads < 2 || len(index) < 2*chunk {
		gatherSigned(dst, sign, src, index)
		return
	}
	parallel.Run(f.threads, (len(index)+chunk-1)/chunk, func(i, _ int) {
		gatherSigned(dst[i*chunk:], sign, src, index[i*chunk:min((i+1)*chunk, len(index))])
	})
}

func gatherSigned(dst []float64, sign float64, src []float64, index []int32) {
	dst = dst[:len(index)]
	for k, i := range index {
		dst[k] = sign * src[i]
	}
}

// Export undoes the Import of a vector. Threads share only a long one, as they would contend
// for the lines of a short one.
func (f *Factor) Export(dst, src []float64) {
	const sharedChunks = 8
	index := f.tree.Permutation
	if f.threads < 2 || len(index) < sharedChunks*chunk {
		Scatter(dst, src, index)
		return
	}
	parallel.Run(f.threads, (len(index)+chunk-1)/chunk, func(i, _ int) {
		Scatter(dst, src[i*chunk:], index[i*chunk:min((i+1)*chunk, len(index))])
	})
}
