package periodic

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg"
)

// smallestPivot is the least pivot whose inverse is safely finite.
const smallestPivot = 1e-300

var ones = number{1, 1, 1, 1, 1, 1, 1, 1}

// group is the factors of eight regions, by the left-looking form of L D L'.
type group struct {
	*plan
	// unknownOf, by rank, and termOf have each lane's own.
	unknownOf, termOf [][lanes]int32
	values            []number // by entry
	pivots            []number // by column; on the border, the diagonal of the Schur complement
	inverses          []number // of the inner pivots
	borderDiagonal    []number // in B W B'
	work              []number // a panel; zero between uses
	x                 []number // by rank
	failed            bool
}

func newGroup(p *plan, r *regions, firstRegion int) group {
	size := len(p.order)
	g := group{
		plan: p, unknownOf: make([][lanes]int32, size), termOf: make([][lanes]int32, p.terms),
		values: linalg.Large[number](len(p.rows)), pivots: linalg.Large[number](p.terms + size), inverses: linalg.Large[number](p.inner),
		borderDiagonal: make([]number, size-p.inner), work: make([]number, lineOf(slices.Max(p.slotOf))+panelWidth), x: linalg.Large[number](size),
	}
	for rank, local := range p.order {
		g.unknownOf[rank] = [lanes]int32(r.unknownsAt(local)[firstRegion:])
	}
	for t, local := range p.termOrder {
		g.termOf[t] = [lanes]int32(r.termsAt(local)[firstRegion:])
	}
	return g
}

func (g *group) load(pattern *Pattern, values []float64) {
	for t := range g.termOf {
		for entry := g.start[t]; entry < g.start[t+1]; entry++ {
			for lane, term := range &g.termOf[t] {
				g.values[entry][lane] = values[pattern.Start[term]+g.position[entry]]
			}
		}
	}
}

func (g *group) factor(weights []float64, added diagonal) {
	for t := range g.termOf {
		pivot := &g.pivots[t]
		for lane, term := range &g.termOf[t] {
			pivot[lane] = -weights[term]
		}
	}
	g.failed = false
	for first := 0; first < len(g.order); first += panelWidth {
		var assembled [panelWidth]number
		panel := g.slotOf[first:min(first+panelWidth, len(g.order))]
		g.apply(termList(first))
		for k, slot := range panel {
			assembled[k] = g.work[slot]
		}
		for k, slot := range panel {
			g.apply(columnList(first + k))
			g.finishColumn(first+k, &g.work[slot], &assembled[k], added)
		}
		for _, slot := range panel { // its diagonal, and what the assembly leaves above that
			clear(g.work[lineOf(slot):][:panelWidth])
		}
	}
}

func (g *group) apply(list int) {
	subtract(g.work, g.values, g.pivots, g.slots, g.start, g.updates[g.firstUpdate[list]:g.firstUpdate[list+1]])
}

// finishColumn stores a column that has had all its updates. assembled is its diagonal before those of L.
func (g *group) finishColumn(rank int, updated, assembled *number, added diagonal) {
	pivot, scale := &g.pivots[g.terms+rank], &ones
	if rank < g.inner {
		scale = &g.inverses[rank]
		for lane, unknown := range &g.unknownOf[rank] {
			d := updated[lane] + added.addition(unknown, assembled[lane])
			pivot[lane], scale[lane] = d, 1/d
			if !(d >= smallestPivot && d <= math.MaxFloat64) {
				g.failed = true
			}
		}
	} else {
		*pivot, g.borderDiagonal[rank-g.inner] = *updated, *assembled
	}
	from, to := g.span(rank)
	take(g.values[from:to], g.work[rank%panelWidth:], scale, g.slots[from:to])
}

// forward applies the inverses of L and D to the inner unknowns of b. What they pass to the border is left in x.
func (g *group) forward(b []float64) {
	g.gather(b, 0, g.inner)
	clear(g.x[g.inner:])
	forward(g.x, g.values, g.inverses, g.rows, g.start[g.terms:][:g.inner+1])
}

// backward completes a solution that has its border.
func (g *group) backward(solution []float64) {
	g.gather(solution, g.inner, len(g.x))
	backward(g.x, g.values, g.rows, g.start[g.terms:][:g.inner+1])
	for rank := range g.inner {
		x := &g.x[rank]
		for lane, unknown := range &g.unknownOf[rank] {
			solution[unknown] = x[lane]
		}
	}
}

func (g *group) gather(b []float64, from, to int) {
	for rank := from; rank < to; rank++ {
		x := &g.x[rank]
		for lane, unknown := range &g.unknownOf[rank] {
			x[lane] = b[unknown]
		}
	}
}
