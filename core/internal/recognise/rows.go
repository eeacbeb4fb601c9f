// Package recognise finds a network among the linear rows of a general problem.
package recognise

import (
	"cmp"
	"math"
	"slices"

	"nlpnet/core/internal/graph"
	"nlpnet/core/model"
)

// Ground is the node at the far end of every arc that lies in only one balance. It stands for
// the redundant rows that a model leaves out.
const Ground = 0

// Network is a set of rows that, each divided by a number, are balances of nodes.
type Network struct {
	// Rows and Scale are by node: row = scale * (outflow - inflow). The ground has neither.
	Rows  []int
	Scale []float64
	Sides []int // the other rows that constrain anything

	Tail, Head []int
	Slacks     []int // the nodes whose rows are inequalities; each takes one more arc, from the ground
	// Takes and Brings are nil without gains. With them, they are the sizes of each variable's entries at its tail
	// and at its head, each zero at the ground.
	Takes, Brings []float64
}

// For returns the network that a solve with these options should use, or nil. A method for
// networks takes any; auto takes one only if little of the problem lies outside it.
func For(p *model.Problem, options *model.Options) *Network {
	switch options.Method {
	case "ptn", "simplex", "auglag":
		return find(p, false)
	case "auto":
		if options.Hessian == "auto" || options.Hessian == "exact" {
			return find(p, true)
		}
	}
	return nil
}

func find(p *model.Problem, worthwhile bool) *Network {
	if p.Linear == nil || (p.Rows != nil && p.Jacobian == nil) {
		return nil
	}
	m := len(p.RowLower)
	usable, constraining := make([]bool, m), 0
	for i := range usable {
		usable[i] = !math.IsInf(p.RowLower[i], 0) || !math.IsInf(p.RowUpper[i], 0)
		if usable[i] {
			constraining++
		}
	}
	outside := slices.Clone(usable)
	if p.JacobianPattern != nil {
		for _, i := range p.JacobianPattern.Rows {
			usable[i] = false
		}
	}
	enough := func(nodes int) bool { return nodes > 0 && (!worthwhile || nodes >= nodesPerSide*(constraining-nodes)) }
	if !enough(count(usable)) {
		return nil
	}
	a := compress(p.Linear, m, len(p.Lower))
	var n *Network
	if candidates := a.candidates(p, usable, true); enough(len(candidates)) {
		n = a.orient(p, candidates)
	}
	if n != nil && (!enough(len(n.Rows)-1) || (worthwhile && 2*n.loops() > len(n.Tail))) {
		n = nil
	}
	if worthwhile && (n == nil || len(n.Rows)-1 < gainNodesPerSide*(constraining-len(n.Rows)+1)) {
		n = cmp.Or(findWithGains(p, a, usable, constraining), n)
	}
	if n == nil {
		return nil
	}
	for node, i := range n.Rows[1:] {
		outside[i] = false
		if p.RowLower[i] < p.RowUpper[i] {
			n.Slacks = append(n.Slacks, node+1)
		}
	}
	for i, side := range outside {
		if side {
			n.Sides = append(n.Sides, i)
		}
	}
	return n
}

// nodesPerSide is the fewest nodes, for each side row, with which a network is worthwhile.
const nodesPerSide = 2

func count(marks []bool) (total int) {
	for _, marked := range marks {
		if marked {
			total++
		}
	}
	return total
}

// loops counts the variables that are in no balance.
func (n *Network) loops() (total int) {
	for j, tail := range n.Tail {
		if tail == n.Head[j] {
			total++
		}
	}
	return total
}

// byRows is a matrix stored row by row, with each position once and no zeros.
type byRows struct {
	start, end []int32
	entries    []entry
}

type entry struct {
	column int32
	value  float64
}

func (a *byRows) row(i int) []entry { return a.entries[a.start[i]:a.end[i]] }

func compress(linear *model.Matrix, rows, columns int) *byRows {
	a := &byRows{start: make([]int32, rows+1), entries: make([]entry, len(linear.Values))}
	for _, i := range linear.Rows {
		a.start[i+1]++
	}
	for i := range rows {
		a.start[i+1] += a.start[i]
	}
	a.end = slices.Clone(a.start[:rows])
	for k, i := range linear.Rows {
		a.entries[a.end[i]] = entry{int32(linear.Cols[k]), linear.Values[k]}
		a.end[i]++
	}
	total := make([]float64, columns)
	for i := range rows {
		row := a.row(i)
		for _, e := range row {
			total[e.column] += e.value
		}
		a.end[i] = a.start[i]
		for _, e := range row {
			if total[e.column] != 0 {
				a.entries[a.end[i]], total[e.column] = entry{e.column, total[e.column]}, 0
				a.end[i]++
			}
		}
	}
	return a
}

// candidates lists the usable rows whose entries are of one size if that is asked for, the likeliest balances first:
// equalities, and among them those with the smallest share of overfull columns. All the columns
// of a side row are overfull, because each also lies in two balances.
func (a *byRows) candidates(p *model.Problem, usable []bool, even bool) []int {
	var found []int
	uses := make([]int32, len(p.Lower))
	for i, ok := range usable {
		row := a.row(i)
		if ok && (!even || !slices.ContainsFunc(row, func(e entry) bool { return math.Abs(e.value) != math.Abs(row[0].value) })) {
			found = append(found, i)
			for _, e := range row {
				uses[e.column]++
			}
		}
	}
	conflict := make([]float64, len(usable))
	for _, i := range found {
		overfull := 0
		for _, e := range a.row(i) {
			if uses[e.column] > 2 {
				overfull++
			}
		}
		// The 1 breaks a tie in favour of the shorter row.
		conflict[i] = float64(overfull) / float64(1+len(a.row(i)))
		if p.RowLower[i] < p.RowUpper[i] {
			conflict[i]++
		}
	}
	slices.SortStableFunc(found, func(i, k int) int { return cmp.Compare(conflict[i], conflict[k]) })
	return found
}

// orient takes each candidate that leaves every column with at most one +1 and one -1, under
// some choice of the rows' signs. Element 2i of the sets is row i as it stands, 2i+1 is its
// negative, and the elements of a set go together.
func (a *byRows) orient(p *model.Problem, candidates []int) *Network {
	const free, full = -1, -2
	m := len(p.RowLower)
	sets, needed, taken := graph.NewSets(2*m), make([]int, 2*m), make([]bool, m)
	// leaving holds, for a column with one entry so far, the element in which that entry is positive.
	leaving := slices.Repeat([]int32{free}, len(p.Lower))
	for _, i := range candidates {
		// partner is the element that must go with row i as it stands.
		partner := func(e entry) int32 { return leaving[e.column] ^ negative(e.value) ^ 1 }
		taken[i] = !slices.ContainsFunc(a.row(i), func(e entry) bool {
			if leaving[e.column] < 0 {
				return leaving[e.column] == full
			}
			needed[sets.Find(partner(e))] = i + 1
			return needed[sets.Find(partner(e)^1)] == i+1
		})
		if !taken[i] {
			continue
		}
		for _, e := range a.row(i) {
			if leaving[e.column] == free {
				leaving[e.column] = int32(2*i) ^ negative(e.value)
				continue
			}
			sets.Join(int32(2*i), partner(e))
			sets.Join(int32(2*i+1), partner(e)^1)
			leaving[e.column] = full
		}
	}
	n := &Network{Rows: []int{-1}, Scale: []float64{1}, Tail: make([]int, len(p.Lower)), Head: make([]int, len(p.Lower))}
	for i, isNode := range taken {
		if isNode {
			n.addNode(i, a.row(i), sets.Find(int32(2*i))%2 == 1)
		}
	}
	return n
}

func negative(value float64) int32 {
	if value < 0 {
		return 1
	}
	return 0
}

func (n *Network) addNode(i int, row []entry, negated bool) {
	node, scale := len(n.Rows), 1.0
	if len(row) > 0 {
		scale = math.Abs(row[0].value)
	}
	if negated {
		scale = -scale
	}
	n.Rows, n.Scale = append(n.Rows, i), append(n.Scale, scale)
	for _, e := range row {
		if (e.value > 0) == (scale > 0) {
			n.Tail[e.column] = node
		} else {
			n.Head[e.column] = node
		}
	}
}
