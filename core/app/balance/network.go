package balance

import (
	"math"

	"nlpnet/core/model"
)

// network is a table restated. A cell's arc runs from its row to its column, or under entropy the other
// way if it is negative. The flow returns through a hub: one for the whole table, or one for each account.
// A line whose total is free is its hub, one whose total gives has an arc to it, and the blocks are side rows.
type network struct {
	program
	*tableForm
	node, hub []int // of each line; hub is -1 where there is no need of one
}

func (f *tableForm) restate(s *system) restatement {
	n := &network{program: newProgram(s, f.stages[blockStage]), tableForm: f}
	n.addNodes()
	n.addArcs(s)
	return n
}

func (n *network) isExact(line int) bool { return !math.IsNaN(n.total(line)) && !n.gives(line) }

func (n *network) addNodes() {
	lines := n.Table.Rows + n.Cols
	n.node, n.hub = make([]int, lines), make([]int, lines)
	var supply []float64
	newNode := func(value float64) int {
		supply = append(supply, value)
		return len(supply) - 1
	}
	hubs := map[int]int{}
	account := func(line int) int {
		if n.Accounts {
			return line % n.Cols
		}
		return 0
	}
	for line := range lines {
		if _, exists := hubs[account(line)]; !exists && (n.Accounts || !n.isExact(line)) {
			hubs[account(line)] = newNode(0)
		}
		switch {
		case n.isExact(line):
			n.node[line] = newNode(n.side(line) * n.total(line))
		case n.gives(line):
			n.node[line] = newNode(0)
		default:
			n.node[line] = hubs[account(line)]
		}
	}
	for line := range lines {
		hub, exists := hubs[account(line)]
		if !exists {
			hub = -1
		} else if n.isExact(line) {
			supply[hub] -= supply[n.node[line]]
		}
		n.hub[line] = hub
	}
	n.Network = &model.Network{Supply: supply}
}

func (n *network) addArcs(s *system) {
	arcs := n.Network
	arcs.Tail, arcs.Head = make([]int, len(s.cells)), make([]int, len(s.cells))
	connect := func(place, tail, head int) {
		if s.orientation(place) < 0 {
			tail, head = head, tail
		}
		arcs.Tail[place], arcs.Head[place] = tail, head
	}
	rows := n.Table.Rows
	for i := range rows {
		n.eachListed(i, func(place, j int) { connect(place, n.node[i], n.node[rows+j]) })
	}
	for k, line := range n.giving {
		if line < rows {
			connect(len(n.origin)+k, n.hub[line], n.node[line])
		} else {
			connect(len(n.origin)+k, n.node[line], n.hub[line])
		}
	}
}

func (n *network) findPotentials(result *model.Result, potentials []float64) {
	n.program.findPotentials(result, potentials)
	for line, node := range n.node {
		base := 0.0
		if n.hub[line] >= 0 {
			base = result.Potentials[n.hub[line]]
		}
		potentials[line] = n.side(line) * (result.Potentials[node] - base)
		if n.Accounts {
			potentials[n.stages[accountStage].from+line%n.Cols] = base
		}
	}
}
