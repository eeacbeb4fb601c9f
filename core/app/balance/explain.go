package balance

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// wayOut ends a message about totals that disagree.
const wayOut = "; set total_weights to let the totals give"

func describeSums(rows, columns float64) string {
	return fmt.Sprintf("the row totals sum to %.12g, but the column totals to %.12g", rows, columns)
}

// ofLines blames every row and column for a disagreement between them.
func (d *disagreement) ofLines(lines int) *model.Infeasibility {
	found := &model.Infeasibility{Nodes: make([]int, lines), Shortfall: math.Abs(d.sums[0] - d.sums[1])}
	for line := range found.Nodes {
		found.Nodes[line] = line
	}
	found.Potentials = slices.Repeat([]float64{math.Copysign(1, d.sums[0]-d.sums[1])}, lines)
	return found
}

func (f *tableForm) explainDisagreement(apart *disagreement) explanation {
	found := apart.ofLines(f.Rows + f.Cols)
	found.Multipliers = make([]float64, len(f.Blocks))
	return explanation{describeSums(apart.sums[0], apart.sums[1]) + wayOut, found}
}

func (f *tableForm) explainConflict(c *conflict) explanation {
	found := &model.Infeasibility{Shortfall: c.shortfall}
	found.Potentials, found.Multipliers = f.byLine(c.proof)
	blocks, accounts := f.stages[blockStage], f.stages[accountStage]
	for _, total := range c.totals {
		switch {
		case total < blocks.from:
			found.Nodes = append(found.Nodes, total)
		case total < blocks.to:
			found.Rows = append(found.Rows, total-blocks.from)
		case total < accounts.to:
			found.Nodes = append(found.Nodes, total-accounts.from, f.Rows+total-accounts.from)
		}
	}
	slices.Sort(found.Nodes)
	found.Nodes = slices.Compact(found.Nodes)
	names := slices.DeleteFunc([]string{f.lines(found.Nodes), blockNames(found.Rows)}, func(name string) bool { return name == "" })
	return explanation{fmt.Sprintf("the totals of %s cannot all be met: they leave a gap of %.6g", strings.Join(names, " and "), c.shortfall), found}
}

func blockNames(blocks []int) string {
	if len(blocks) == 0 {
		return ""
	}
	names := make([]string, len(blocks))
	for k, block := range blocks {
		names[k] = strconv.Itoa(block)
	}
	return text.List("block", names)
}

// explain restates why the network is infeasible in terms of the table's rows, columns and blocks.
func (n *network) explain(cut *model.Infeasibility) explanation {
	found := &model.Infeasibility{Rows: cut.Rows, Shortfall: cut.Shortfall, Multipliers: cut.Multipliers}
	if cut.Potentials != nil {
		found.Potentials = vec.Gather(cut.Potentials, n.node)
	}
	if len(cut.Nodes) == 0 {
		return explanation{fmt.Sprintf("the total of %s cannot be met with the others: the least violation is %.6g", blockNames(cut.Rows), cut.Shortfall), found}
	}
	for _, arc := range cut.Arcs {
		if arc < len(n.origin) {
			found.Arcs = append(found.Arcs, int(n.origin[arc]))
		}
	}
	found.Nodes = n.linesBehind(cut)
	var sums [2]float64 // of the rows and of the columns
	for _, line := range found.Nodes {
		total := n.total(line)
		if n.gives(line) {
			total = math.NaN()
		}
		sums[min(1, line/max(1, n.Table.Rows))] += total
	}
	names, both := n.lines(found.Nodes), describeSums(sums[0], sums[1])
	switch {
	case math.IsNaN(sums[0] + sums[1]):
		return explanation{fmt.Sprintf("%s cannot balance: the signs and bounds of their cells leave a gap of %.6g", names, found.Shortfall), found}
	case len(found.Nodes) == len(n.node):
		return explanation{both + wayOut, found}
	case n.Accounts && len(cut.Arcs) == 0:
		return explanation{fmt.Sprintf("for %s, which must agree, %s%s", names, both, wayOut), found}
	case len(cut.Arcs) == 0:
		return explanation{fmt.Sprintf("for %s, whose other cells are all zero, %s%s", names, both, wayOut), found}
	}
	return explanation{fmt.Sprintf("for %s, %s; the signs and bounds of their cells elsewhere leave a gap of %.6g", names, both, found.Shortfall), found}
}

// linesBehind returns the lines on one side of a cut.
func (n *network) linesBehind(cut *model.Infeasibility) (lines []int) {
	inside := make([]bool, len(n.Network.Supply))
	for _, node := range cut.Nodes {
		inside[node] = true
	}
	// A line with a free total is to blame for nothing, so name the other side of the cut.
	flip := !n.Accounts && n.hub[0] >= 0 && inside[n.hub[0]]
	for line, node := range n.node {
		if inside[node] != flip {
			lines = append(lines, line)
		}
	}
	if lines != nil {
		return lines
	}
	for line, hub := range n.hub { // of an account whose two totals differ
		if inside[hub] {
			lines = append(lines, line)
		}
	}
	return lines
}

// lines names some rows and columns, which are in increasing order.
func (t *Table) lines(lines []int) string { return t.nameLines(lines, "row", "column") }

// ends is lines for a table of costs.
func (t *Table) ends(lines []int) string { return t.nameLines(lines, "source", "target") }

func (t *Table) nameLines(lines []int, nouns ...string) string {
	split, _ := slices.BinarySearch(lines, t.Rows)
	var parts []string
	for k, group := range [...][]int{lines[:split], lines[split:]} {
		names := make([]string, len(group))
		for position, line := range group {
			names[position] = t.name(line)
		}
		if len(names) > 0 {
			parts = append(parts, text.List(nouns[k], names))
		}
	}
	return strings.Join(parts, " and ")
}
