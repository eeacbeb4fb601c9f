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

// explain restates why the network is infeasible in terms of the table's rows, columns and blocks.
func (n *network) explain(result *model.Result) {
	found := result.Infeasibility
	if found.Potentials != nil {
		found.Potentials = vec.Gather(found.Potentials, n.node)
	}
	if len(found.Nodes) == 0 {
		blocks := make([]string, len(found.Rows))
		for k, block := range found.Rows {
			blocks[k] = strconv.Itoa(block)
		}
		result.Message = fmt.Sprintf("the total of %s cannot be met with the others: the least violation is %.6g", text.List("block", blocks), found.Shortfall)
		return
	}
	inside := make([]bool, len(n.problem.Network.Supply))
	for _, node := range found.Nodes {
		inside[node] = true
	}
	// A line with a free total is to blame for nothing, so name the other side of the cut.
	flip := false
	for line, node := range n.node {
		flip = flip || (inside[node] && !n.Accounts && math.IsNaN(n.total(line)))
	}
	found.Nodes = nil
	var rows, columns float64
	for line, node := range n.node {
		if inside[node] == flip {
			continue
		}
		if found.Nodes = append(found.Nodes, line); line < n.Rows {
			rows += n.total(line)
		} else {
			columns += n.total(line)
		}
	}
	for k, arc := range found.Arcs {
		found.Arcs[k] = n.cell[arc]
	}
	switch sums := fmt.Sprintf("the row totals sum to %.12g, but the column totals to %.12g", rows, columns); {
	case math.IsNaN(rows + columns):
		result.Message = fmt.Sprintf("%s cannot balance: the signs and bounds of their cells leave a gap of %.6g", n.lines(found.Nodes), found.Shortfall)
	case len(found.Nodes) == len(n.node):
		result.Message = sums
	case len(found.Arcs) == 0:
		result.Message = fmt.Sprintf("for %s, whose other cells are all zero, %s", n.lines(found.Nodes), sums)
	default:
		result.Message = fmt.Sprintf("for %s, %s; the signs and bounds of their cells elsewhere leave a gap of %.6g", n.lines(found.Nodes), sums, found.Shortfall)
	}
}

// lines names some rows and columns, which are in increasing order.
func (t *Table) lines(lines []int) string {
	split, _ := slices.BinarySearch(lines, t.Rows)
	var parts []string
	for k, group := range [...][]int{lines[:split], lines[split:]} {
		names := make([]string, len(group))
		for position, line := range group {
			names[position] = t.name(line)
		}
		if len(names) > 0 {
			parts = append(parts, text.List([...]string{"row", "column"}[k], names))
		}
	}
	return strings.Join(parts, " and ")
}
