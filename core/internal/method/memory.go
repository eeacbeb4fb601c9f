package method

import (
	"nlpnet/core/model"
)

// workspace returns about the most bytes that a method takes for a problem, apart from its factors.
// The figures are peaks measured on grids and random graphs, with little garbage.
func workspace(p *model.Problem, method string) int64 {
	const perRow, perEntry = 600, 100
	perVariable, perNode := 400, 250
	switch {
	case p.Network == nil:
		perVariable = 600
	case method == "simplex":
		perVariable, perNode = 150, 150
	case len(p.RowLower) > 0:
		perVariable = 550
	}
	entries := 0
	for _, pattern := range []*model.Pattern{p.JacobianPattern, p.HessianPattern} {
		if pattern != nil {
			entries += len(pattern.Rows)
		}
	}
	if p.Linear != nil {
		entries += len(p.Linear.Rows)
	}
	return int64(perVariable*len(p.Lower) + perNode*nodeCount(p) + perRow*len(p.RowLower) + perEntry*entries)
}
