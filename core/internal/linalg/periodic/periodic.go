// Package periodic factors B W B' + G, for diagonal W and G, where the pattern of B repeats itself, as it does
// in a model over many periods. A row of B is an unknown, and a column is a term of the sum.
//
// It cuts the pattern into regions that are copies of one another, and orders just one. Eight regions are then
// factored at once, one in each lane of a vector. Their borders and whatever else is left go to package cholesky.
package periodic

import (
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/cholesky"
	"nlpnet/core/internal/parallel"
)

// Pattern lists the unknowns of term t, without repeats, in Entries from Start[t] to Start[t+1].
type Pattern struct {
	Unknowns       int
	Start, Entries []int32
}

func (p *Pattern) terms() int { return len(p.Start) - 1 }

func (p *Pattern) of(term int32) []int32 { return p.Entries[p.Start[term]:p.Start[term+1]] }

// Factor is the factor of one pattern, for any values. It is not safe for concurrent use.
type Factor struct {
	limits linalg.Limits
	groups []group
	rest   *rest

	// The arguments of the call in progress, and its tasks, which are made once.
	diagonal                  diagonal
	weights, x                []float64
	factor, forward, backward func(task, worker int)
}

// diagonal is what is added to the diagonal of B W B'.
type diagonal struct {
	shift float64
	extra []float64
}

// pinned is the diagonal of an unknown that nothing depends on.
const pinned = 1e200

// addition returns what an unknown's entry gains.
func (d diagonal) addition(unknown int32, entry float64) float64 {
	switch {
	case entry == 0:
		return pinned
	case d.extra == nil:
		return d.shift * entry
	}
	return d.shift*entry + d.extra[unknown]
}

// New returns nil if too little of the pattern repeats, or if dense fronts would be the faster. It keeps the pattern.
func New(pattern *Pattern, limits linalg.Limits) (*Factor, error) {
	found, err := findRegions(pattern, limits)
	if found == nil {
		return nil, err
	}
	return newFactor(pattern, found, limits)
}

func newFactor(pattern *Pattern, found *regions, limits linalg.Limits) (*Factor, error) {
	shared, err := newPlan(found, limits)
	if shared == nil {
		return nil, err
	}
	f := &Factor{limits: limits}
	f.rest, err = newRest(pattern, found, shared, limits)
	if err != nil {
		return nil, err
	}
	f.groups = make([]group, found.count/lanes)
	parallel.Run(limits.Threads, len(f.groups), func(k, _ int) { f.groups[k] = newGroup(shared, found, k*lanes) })
	f.factor = func(k, _ int) {
		if k == len(f.groups) {
			f.rest.assemble(f.weights)
			return
		}
		f.groups[k].factor(f.weights, f.diagonal)
		f.rest.takeBorder(k, &f.groups[k])
	}
	f.forward = func(k, _ int) { f.groups[k].forward(f.x) }
	f.backward = func(k, _ int) { f.groups[k].backward(f.x) }
	return f, nil
}

// SetLimits replaces the limits for later calls.
func (f *Factor) SetLimits(limits linalg.Limits) {
	f.limits = limits
	f.rest.cholesky.SetLimits(limits)
}

// Load takes the values of B, one for each entry of the pattern, and keeps them.
func (f *Factor) Load(values []float64) {
	f.rest.entries = values
	parallel.Run(f.limits.Threads, len(f.groups), func(k, _ int) { f.groups[k].load(f.rest.pattern, values) })
}

// Factor takes W, and a G that is shift times the diagonal of B W B' plus extra, which may be nil. An unknown whose
// diagonal in B W B' is zero is held at zero. The error may be cholesky.ErrNotPositive.
func (f *Factor) Factor(weights []float64, shift float64, extra []float64) error {
	f.weights, f.diagonal = weights, diagonal{shift, extra}
	parallel.Run(f.limits.Threads, len(f.groups)+1, f.factor)
	if slices.ContainsFunc(f.groups, func(g group) bool { return g.failed }) {
		return cholesky.ErrNotPositive
	}
	if err := f.limits.Interrupted(); err != nil {
		return err
	}
	return f.rest.factor(f.groups, f.diagonal)
}

// Solve overwrites b with the solution, for the last matrix factored.
func (f *Factor) Solve(b []float64) {
	f.x = b
	parallel.Run(f.limits.Threads, len(f.groups), f.forward)
	f.rest.solve(f.groups, b)
	parallel.Run(f.limits.Threads, len(f.groups), f.backward)
}
