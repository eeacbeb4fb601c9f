package flow

import (
	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/run"
)

// A pass is a method of some part P that works on one block of arcs, and adds what it finds to its lane's tally.
type pass[P, T any] = func(part P, p *problem, at *point, d *step, b block, tally *T)

// A tally is the sums and maxima of one kind of pass. Its zero value is that of no arcs.
type tally[T any] interface{ merge(T) T }

// nothing is the tally of a pass that finds nothing.
type nothing struct{}

func (nothing) merge(nothing) nothing { return nothing{} }

// sum is the tally of a pass that adds up one number.
type sum float64

func (s sum) merge(t sum) sum { return s + t }

// sweeper holds the threads that sweeps may use, and a job for each kind of pass.
type sweeper struct {
	threads int
	jobs    run.Cache
}

func newSweeper(net *layout, threads int) sweeper {
	if len(net.lanes) < 2 || net.lanes[1].blocks[0].from >= net.arcs {
		threads = 1
	}
	return sweeper{threads: threads}
}

// job carries a pass and its arguments to the threads. A closure would do, but would be allocated at every sweep.
type job[P, T any] struct {
	pass    pass[P, T]
	part    P
	problem *problem
	point   *point
	step    *step
	tallies []padded[T] // by lane
	task    func(lane, worker int)
}

// padded keeps the tallies of two threads out of one cache line.
type padded[T any] struct {
	tally T
	_     [64]byte
}

// sweep runs a pass over all the arcs, and merges the lanes' tallies in order. A pass that does not use
// the point or the step may be given nil.
func sweep[P any, T tally[T]](visit pass[P, T], part P, p *problem, at *point, d *step) (total T) {
	j := run.Kept[job[P, T]](&p.sweeper.jobs)
	if j.task == nil {
		j.task, j.tallies = j.passOverLane, make([]padded[T], len(p.net.lanes))
	}
	j.pass, j.part, j.problem, j.point, j.step = visit, part, p, at, d
	clear(j.tallies)
	parallel.Run(p.sweeper.threads, len(j.tallies), j.task)
	for _, t := range j.tallies {
		total = total.merge(t.tally)
	}
	return total
}

func (j *job[P, T]) passOverLane(index, _ int) {
	for _, b := range j.problem.net.lanes[index].blocks {
		j.pass(j.part, j.problem, j.point, j.step, b, &j.tallies[index].tally)
	}
}
