package expr

import (
	"slices"

	"nlpnet/core/internal/parallel"
)

// schedule cuts a list of nodes into runs, and groups those into stages. A node depends only on
// earlier stages and on its own run, so the runs of a stage can go to different threads. It does
// not depend on the number of threads, and so no result does.
type schedule struct {
	runs   []int32 // run k is from runs[k] up to runs[k+1] in the list
	stages []int32 // likewise, in the runs

	// The stage in hand, kept here so that a pass allocates nothing.
	first int
	body  func(run int)
	task  func(k, worker int)
}

// longestRun is the number of nodes in a block of the list. A run takes tens of microseconds.
const longestRun = 4096

// scheduled reorders a list of nodes, in which operands precede their users. Each block of the list
// gives one run to a stage, and a node that uses another block waits for the stage after its operand's.
func (g *Graph) scheduled(list []Ref) *schedule {
	s := &schedule{runs: []int32{0, int32(len(list))}, stages: []int32{0, 1}}
	s.task = func(k, _ int) { s.body(s.first + k) }
	if len(list) <= 4*longestRun {
		return s
	}
	stage, blocks := g.stagesOf(list), make([]int32, len(list))
	next := make([]int32, slices.Max(stage)+2)
	for _, q := range list {
		next[stage[q]+1]++
	}
	for k := range len(next) - 1 {
		next[k+1] += next[k]
	}
	for k, q := range slices.Clone(list) {
		list[next[stage[q]]], blocks[next[stage[q]]] = q, int32(k/longestRun)
		next[stage[q]]++
	}
	s.runs, s.stages = nil, nil
	for k, q := range list {
		isNewStage := k == 0 || stage[q] != stage[list[k-1]]
		if isNewStage {
			s.stages = append(s.stages, int32(len(s.runs)))
		}
		if isNewStage || blocks[k] != blocks[k-1] && k-int(s.runs[len(s.runs)-1]) >= longestRun/2 {
			s.runs = append(s.runs, int32(k))
		}
	}
	s.stages, s.runs = append(s.stages, int32(len(s.runs))), append(s.runs, int32(len(list)))
	return s
}

// stagesOf returns the stage of each node of an increasing list.
func (g *Graph) stagesOf(list []Ref) []int32 {
	stage := make([]int32, len(g.nodes))
	for k, q := range list {
		blockStart, n := list[k-k%longestRun], &g.nodes[q]
		follow := func(operand Ref) {
			if int(operand) >= g.variables && operand < blockStart {
				stage[q] = max(stage[q], stage[operand]+1)
			} else {
				stage[q] = max(stage[q], stage[operand])
			}
		}
		if n.op == sum {
			for _, term := range g.termsOf(n) {
				follow(term.Ref)
			}
		}
		for i := range n.op.Operands() {
			follow(n.operand(i))
		}
	}
	return stage
}

// each calls body for every run, stage by stage.
func (s *schedule) each(threads int, body func(run int)) {
	s.body = body
	for k := range len(s.stages) - 1 {
		s.first = int(s.stages[k])
		parallel.Run(threads, int(s.stages[k+1])-s.first, s.task)
	}
}
