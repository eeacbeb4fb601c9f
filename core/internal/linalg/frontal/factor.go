// Package frontal is the multifrontal method behind both sparse factorisations. It assembles
// fronts, shares them among threads, stores L and D, and solves with L D L'. The choice of
// pivots within a front is left to a Rule.
package frontal

import (
	"errors"
	"sync/atomic"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/symbolic"
	"nlpnet/core/internal/parallel"
)

// Rule eliminates as many as it can of a front's fully summed columns, and returns how many.
// The rest are delayed to the parent. It may be called on several goroutines at once.
type Rule func(*Front) (pivots int, err error)

// Matrix holds the numbers to factor. Like the vectors of a solve, they are in the order of the tree.
type Matrix struct {
	// Values has one value for each element of the tree's Source.
	Values []float64
	// Ground, if not nil, borders every front with one more row, which starts as -Ground.
	Ground []float64
	// Budget, if not zero, is the most Excess to allow before giving up with ErrOverBudget.
	Budget int64
}

// Tally counts what happened in a factorisation.
type Tally struct {
	// Negative and Zero are eigenvalues of D, as counted by the Rule.
	Negative, Zero int
	// Excess is the flops that delayed columns added to large fronts.
	Excess int64
	// Delays is how many times a column was passed to a parent.
	Delays int
	// Entries and Flops include the zeros that fronts are padded with.
	Entries, Flops int64
}

// Factor is L D L' for a permuted matrix. It is not safe for concurrent use.
type Factor struct {
	tree   *symbolic.Tree
	limits linalg.Limits
	rule   Rule
	matrix Matrix

	all     []int32 // 0, 1, 2 and so on, of which runs of fronts are slices
	panels  []panel
	pending []contribution
	// tasks[0] is the top of the tree, which follows the others.
	tasks   []task
	workers []Front
	threads int // that the tasks were planned for

	held    atomic.Int64 // bytes
	excess  atomic.Int64
	failure atomic.Pointer[error]
	// runTask and watch are method values, made once so that factoring allocates nothing.
	runTask func(task, worker int)
	watch   func()

	sweeps sweeps
}

// panel is the part of the factor that one front produced. Its diagonal holds the inverse of
// D, and the entry just above the diagonal couples the two columns of a 2 by 2 pivot.
type panel struct {
	l              []float64
	rows           []int32
	pivots, stride int32
	paired         bool
}

// contribution locates the square Schur complement that a front leaves for its parent.
// Its rows start with the delayed columns.
type contribution struct {
	offset        int // in the stack of the task
	task, delayed int32
}

// ErrOverBudget reports that delayed pivots were about to cost too much.
var ErrOverBudget = errors.New("too many pivots were delayed")

// errAbandoned ends the other workers' tasks after a failure.
var errAbandoned = errors.New("the factorisation was abandoned")

// New allocates a factor for the tree, or refuses if it would not fit.
func New(tree *symbolic.Tree, limits linalg.Limits) (*Factor, error) {
	f := &Factor{
		tree:    tree,
		limits:  limits,
		all:     make([]int32, len(tree.Fronts)),
		panels:  linalg.Large[panel](len(tree.Fronts)),
		pending: make([]contribution, len(tree.Fronts)),
	}
	for i := range f.all {
		f.all[i] = int32(i)
	}
	f.planSweeps(f.all)
	f.runTask = func(task, worker int) { f.fail(f.workers[worker].run(&f.tasks[task+1])) }
	f.watch = func() {
		if f.failure.Load() == nil {
			f.fail(f.limits.Interrupted())
		}
	}
	if err := f.plan(); err != nil {
		return nil, err
	}
	return f, nil
}

// SetLimits replaces the limits for later calls.
func (f *Factor) SetLimits(limits linalg.Limits) { f.limits = limits }

// Factor factors the matrix. After an error there is no factor to solve with.
func (f *Factor) Factor(matrix Matrix, rule Rule) (Tally, error) {
	if f.threads != max(f.limits.Threads, 1) {
		if err := f.plan(); err != nil {
			return Tally{}, err
		}
	}
	f.matrix, f.rule = matrix, rule
	f.failure.Store(nil)
	f.excess.Store(0)
	for i := range f.workers {
		f.workers[i].threads = 1
	}
	parallel.RunWatched(len(f.workers), len(f.tasks)-1, f.runTask, f.watch)
	if f.failure.Load() == nil {
		f.workers[0].threads = len(f.workers)
		f.fail(f.workers[0].run(&f.tasks[0]))
	}
	f.matrix = Matrix{}
	if err := f.failure.Load(); err != nil {
		return Tally{}, *err
	}
	total := Tally{Excess: f.excess.Load()}
	for i := range f.tasks {
		t := &f.tasks[i].tally
		total.Negative += t.Negative
		total.Zero += t.Zero
		total.Delays += t.Delays
		total.Entries += t.Entries
		total.Flops += t.Flops
	}
	return total, nil
}

// fail records the first error, which stops every worker.
func (f *Factor) fail(err error) {
	if err != nil {
		first := err // declared here so that success allocates nothing
		f.failure.CompareAndSwap(nil, &first)
	}
}

// Reserve counts more memory against the limit, or refuses it.
func (f *Factor) Reserve(bytes int64) error {
	err := f.limits.Reserve("the factorisation", f.held.Add(bytes))
	if err != nil {
		f.held.Add(-bytes)
	}
	return err
}
