package barrier

import (
	"math"

	"nlpnet/core/internal/linalg/symbolic"
	"nlpnet/core/internal/vec"
)

const (
	// An entry below weakEntry of the largest in its row would fail as a pivot.
	weakEntry = 1e-3
	// Pairs add about half to the factor, which does not pay once supportedShare of the equations can do without.
	supportedShare = 0.75
	// An inequality needs a partner only while it is active, so it gets none that is in more than fewRows rows.
	fewRows = 8
)

// pivotGroups gives each equation a variable to be eliminated with, as a 2 by 2 pivot. An equation has a zero on the
// diagonal, so an ordering that knew only the pattern would see it delayed from front to front. It returns nil if
// pairs are not worth their fill. The Jacobian must be that at the start.
func (p *program) pivotGroups() []symbolic.Group {
	counts := make([]int32, p.n)
	for _, j := range p.jacobian.cols {
		counts[j]++
	}
	var equations, inequalities []int
	supported, problem := 0, p.task.Problem
	for i, row := range p.reduction.rows {
		if problem.RowLower[row] != problem.RowUpper[row] {
			inequalities = append(inequalities, i)
			continue
		}
		equations = append(equations, i)
		if p.isSupported(i, counts) {
			supported++
		}
	}
	if p.m == 0 || float64(supported) > supportedShare*float64(len(equations)) {
		return nil
	}
	groups, paired := make([]symbolic.Group, p.n, p.n+p.m), make([]bool, p.m)
	for j := range groups {
		groups[j] = symbolic.Group{int32(j), symbolic.None}
	}
	isFree := func(j int32) bool { return groups[j][1] == symbolic.None }
	pair := func(rows []int, allowed func(int32) bool) {
		for _, i := range rows {
			if paired[i] {
				continue
			}
			if j := p.bestPartner(i, counts, allowed); j != symbolic.None && isFree(j) {
				groups[j][1], paired[i] = int32(p.n+i), true
			}
		}
	}
	pair(equations, func(int32) bool { return true }) // none settles for less before all have had their first choice
	pair(equations, isFree)
	pair(inequalities, func(j int32) bool { return counts[j] <= fewRows })
	for i, done := range paired {
		if !done {
			groups = append(groups, symbolic.Group{int32(p.n + i), symbolic.None})
		}
	}
	return groups
}

// isSupported reports whether row i has a variable that is likely to be eliminated first and to give it a diagonal:
// one between two bounds, in fewer rows than this row has entries.
func (p *program) isSupported(i int, counts []int32) bool {
	cols, values := p.jacobian.row(i)
	least := weakEntry * vec.Largest(values)
	for k, j := range cols {
		own := p.reduction.variables[j]
		if math.Abs(values[k]) >= least && int(counts[j]) < len(cols) && vec.IsFinite(p.reduction.upper[own]-p.reduction.lower[own]) {
			return true
		}
	}
	return false
}

// bestPartner returns the allowed variable of row i with the largest entry for its number of rows, or None.
func (p *program) bestPartner(i int, counts []int32, allowed func(int32) bool) int32 {
	cols, values := p.jacobian.row(i)
	best, most, least := int32(symbolic.None), 0.0, weakEntry*vec.Largest(values)
	for k, j := range cols {
		if size := math.Abs(values[k]); size >= least && size > most*float64(counts[j]) && allowed(j) {
			best, most = j, size/float64(counts[j])
		}
	}
	return best
}
