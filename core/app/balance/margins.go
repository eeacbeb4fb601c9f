package balance

import (
	"slices"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/vec"
)

// joint is the margin that keeps the axes of several in a row. Where it is small, one pass through the
// cells serves them all, since they are its own margins.
type joint struct {
	// The array's margins from first on are those of inner.
	first int
	inner *layout
	// The joint's entries are those from start to end, among all the joints'.
	start, end int
}

// margins sums an array's cells by way of their joints, in bands that threads can share.
type margins struct {
	cells   *layout // whose margins are the joints
	joints  []joint
	stages  []stage
	bands   [][]float64
	threads int
}

// newMargins lays out a grid of the array's shape, or else its records.
func newMargins(a *Array, stages []stage, isGrid bool, threads int) *margins {
	const cellsPerEntry = 16 // at least, so that the work on a joint is small beside a pass
	m, count := &margins{stages: stages, threads: threads}, len(a.Prior)
	if isGrid {
		count, _ = product(a.Shape)
	}
	var kept [][]int
	for first, entries := 0, 0; first < len(a.Margins); {
		var axes []int
		var inner [][]int
		for _, margin := range a.Margins[first:] {
			wider, places := withAxes(axes, margin.Axes)
			if size, _ := a.Size(wider); inner != nil && size > count/cellsPerEntry {
				break
			}
			axes, inner = wider, append(inner, places)
		}
		size, _ := a.Size(axes)
		m.joints = append(m.joints, joint{first, gridLayout(vec.Gather(a.Shape, axes), inner), entries, entries + size})
		kept, first, entries = append(kept, axes), first+len(inner), entries+size
	}
	if isGrid {
		m.cells = gridLayout(a.Shape, kept)
	} else {
		m.cells = recordLayout(a, kept)
	}
	for range bandCount(count, m.entries()/len(m.joints)) {
		m.bands = append(m.bands, make([]float64, m.entries()))
	}
	return m
}

// withAxes returns some axes with more added, and the places of those among them.
func withAxes(axes, more []int) (all, places []int) {
	all = slices.Clone(axes)
	for _, axis := range more {
		if !slices.Contains(all, axis) {
			all = append(all, axis)
		}
		places = append(places, slices.Index(all, axis))
	}
	return all, places
}

func (m *margins) entries() int { return m.joints[len(m.joints)-1].end }

// pass lets visit add a few runs at a time, while they are in cache, to sums that it then gathers into out.
func (m *margins) pass(out []float64, visit func(from, to int, sums []float64)) {
	const cached = 2048 // cells
	runs, step := m.cells.runs(), cached/max(m.cells.length, 1)+1
	parallel.Run(m.threads, len(m.bands), func(k, _ int) {
		sums, end := m.bands[k][:len(out)], (k+1)*runs/len(m.bands)
		clear(sums)
		for from := k * runs / len(m.bands); from < end; from += step {
			visit(from, min(from+step, end), sums)
		}
	})
	copy(out, m.bands[0])
	for _, sums := range m.bands[1:] {
		kernel.Axpy(1, sums[:len(out)], out)
	}
}

// sum returns every margin of x. fill, unless it is nil, forms some runs of x just before they are summed.
func (m *margins) sum(x []float64, fill func(from, to int)) []float64 {
	entries, sums := make([]float64, m.entries()), make([]float64, m.stages[len(m.stages)-1].to)
	m.pass(entries, func(from, to int, entries []float64) {
		if fill != nil {
			fill(from, to)
		}
		for k, j := range m.joints {
			m.cells.add(x, k, from, to, entries[j.start:])
		}
	})
	for _, j := range m.joints {
		for k := range j.inner.margins {
			j.inner.add(entries[j.start:], k, 0, j.inner.runs(), sums[m.stages[j.first+k].from:])
		}
	}
	return sums
}

// eachTotal visits, for each of some cells, its total in every margin.
func (m *margins) eachTotal(cells []int32, visit func(total, place int)) {
	for k, j := range m.joints {
		for inner := range j.inner.margins {
			totals := make([]int32, j.end-j.start)
			for entry := range totals {
				totals[entry] = int32(m.stages[j.first+inner].from) + j.inner.totalOf(inner, int32(entry))
			}
			for place, cell := range cells {
				visit(int(totals[m.cells.totalOf(k, cell)]), place)
			}
		}
	}
}

// scaledArray holds an array's plain cells, and scales them in place: each pass applies one joint's
// factors and sums for the next.
type scaledArray struct {
	*margins
	prior, scaled []float64
	// current is the joint whose margins are being fitted, or -1 if the cells must be formed afresh.
	current int
	// sums and factors have an entry for each of the joints', and byTotal one for each total.
	sums, factors, byTotal []float64
}

func newScaledArray(m *margins, prior, scaled []float64) *scaledArray {
	return &scaledArray{
		margins: m, prior: prior, scaled: scaled, current: -1,
		sums: make([]float64, m.entries()), factors: make([]float64, m.entries()), byTotal: make([]float64, m.stages[len(m.stages)-1].to),
	}
}

func (p *scaledArray) reset() { p.current = -1 }

// findFactors sets each entry of each joint to the product of its totals' whole factors.
func (p *scaledArray) findFactors(potentials, factors []float64) {
	kernel.Exp(p.byTotal, potentials)
	vec.Fill(factors, 1)
	for _, j := range p.joints {
		for k := range j.inner.margins {
			j.inner.scale(factors[j.start:], k, 0, j.inner.runs(), p.byTotal[p.stages[j.first+k].from:])
		}
	}
}

// form sets some runs of x to their priors times the factors of every joint.
func (p *scaledArray) form(x []float64, from, to int, factors []float64) {
	copy(x[from*p.cells.length:to*p.cells.length], p.prior[from*p.cells.length:])
	for k, j := range p.joints {
		p.cells.scale(x, k, from, to, factors[j.start:])
	}
}

func (p *scaledArray) fitStage(s *system, margin int) {
	if next := (p.current + 1) % len(p.joints); p.joints[next].first == margin {
		p.enter(next, s.potentials)
	}
	j, totals := p.joints[p.current], p.stages[margin]
	inner, runs, byTotal := margin-j.first, j.inner.runs(), p.byTotal[totals.from:totals.to]
	clear(byTotal)
	j.inner.add(p.sums[j.start:], inner, 0, runs, byTotal)
	s.fitAll(totals, byTotal)
	j.inner.scale(p.sums[j.start:], inner, 0, runs, byTotal)
	j.inner.scale(p.factors[j.start:], inner, 0, runs, byTotal)
}

// enter brings the cells up to date, and sums them for a joint.
func (p *scaledArray) enter(next int, potentials []float64) {
	if p.current < 0 {
		p.findFactors(potentials, p.factors)
	}
	j := p.joints[next]
	p.pass(p.sums[j.start:j.end], func(from, to int, sums []float64) {
		if p.current < 0 {
			p.form(p.scaled, from, to, p.factors)
		} else {
			p.cells.scale(p.scaled, p.current, from, to, p.factors[p.joints[p.current].start:])
		}
		p.cells.add(p.scaled, next, from, to, sums)
	})
	vec.Fill(p.factors[j.start:j.end], 1)
	p.current = next
}

// write forms the cells afresh in x, and returns their margins and their objective.
func (p *scaledArray) write(s *system, x []float64) (sums []float64, objective float64) {
	factors := make([]float64, p.entries())
	p.findFactors(s.potentials, factors)
	sums = p.sum(x, func(from, to int) { p.form(x, from, to, factors) })
	return sums, kernel.Dot(s.potentials, sums) - vec.Sum(sums[:p.stages[0].to])
}
