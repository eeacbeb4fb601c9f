package periodic

import (
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/cholesky"
	"nlpnet/core/internal/linalg/symbolic"
)

// rest is the Schur complement on the unknowns that are inside no region. Its triplets are the diagonal,
// the pairs of each term that is in no region, and the border of each region.
type rest struct {
	pattern         *Pattern
	entries         []float64 // the values of B
	unknowns, terms []int32
	index           []int32 // of each of the pattern's unknowns among ours
	// borders is where the triplets of the borders begin. Those in doubled join two unknowns of a border that are one,
	// and so lie on both sides of the diagonal.
	borders   int
	doubled   []int
	values, x []float64
	cholesky  *cholesky.Factor
}

func newRest(pattern *Pattern, found *regions, p *plan, limits linalg.Limits) (*rest, error) {
	const inside = -1
	r := &rest{pattern: pattern, index: make([]int32, pattern.Unknowns)}
	for _, local := range p.order[:p.inner] {
		for _, u := range found.unknownsAt(local) {
			r.index[u] = inside
		}
	}
	for u, index := range r.index {
		if index != inside {
			r.index[u], r.unknowns = int32(len(r.unknowns)), append(r.unknowns, int32(u))
		}
	}
	rows, cols := slices.Clone(r.unknowns), slices.Clone(r.unknowns)
	for t, place := range found.place {
		if place == 0 && len(pattern.of(int32(t))) > 0 {
			r.terms = append(r.terms, int32(t))
			rows, cols = appendPairs(rows, cols, pattern.of(int32(t)))
		}
	}
	r.borders = len(rows)
	more := found.count * (len(p.rows) - int(p.start[p.terms+p.inner]))
	rows, cols = slices.Grow(rows, more), slices.Grow(cols, more)
	for first := 0; first < found.count; first += lanes {
		for rank := p.inner; rank < len(p.order); rank++ {
			from, to := p.span(rank)
			for _, row := range p.rows[from:to] {
				rows, cols = append(rows, found.unknownsAt(p.order[row])[first:][:lanes]...), append(cols, found.unknownsAt(p.order[rank])[first:][:lanes]...)
			}
		}
	}
	for k := range rows {
		rows[k], cols[k] = r.index[rows[k]], r.index[cols[k]]
		if k >= r.borders && rows[k] == cols[k] {
			r.doubled = append(r.doubled, k)
		}
	}
	r.values, r.x = make([]float64, len(rows)), make([]float64, len(r.unknowns))
	analysis, err := symbolic.Analyse(len(r.unknowns), rows, cols, limits)
	if err != nil {
		return nil, err
	}
	r.cholesky, err = cholesky.New(analysis, limits)
	return r, err
}

// takeBorder copies a group's Schur complement, but for its diagonal. Groups may do so at once.
func (r *rest) takeBorder(number int, g *group) {
	border := g.values[g.start[g.terms+g.inner]:]
	values := r.values[r.borders+number*lanes*len(border):]
	for k := range border {
		*(*[lanes]float64)(values[k*lanes:]) = border[k]
	}
}

// assemble sets the values of our own terms, and leaves their diagonal in x too. It may run beside the groups.
func (r *rest) assemble(weights []float64) {
	assembled, values := r.x, r.values[:len(r.x)]
	clear(assembled)
	for _, t := range r.terms {
		b := r.entries[r.pattern.Start[t]:r.pattern.Start[t+1]]
		for k, u := range r.pattern.of(t) {
			weighted := weights[t] * b[k]
			assembled[r.index[u]] += weighted * b[k]
			for _, other := range b[:k] {
				values = append(values, weighted*other)
			}
		}
	}
	copy(values, assembled)
}

func (r *rest) factor(groups []group, added diagonal) error {
	assembled, values := r.x, r.values
	for k := range groups {
		g := &groups[k]
		for rank := g.inner; rank < len(g.order); rank++ {
			for lane, u := range &g.unknownOf[rank] {
				assembled[r.index[u]] += g.borderDiagonal[rank-g.inner][lane]
				values[r.index[u]] += g.pivots[g.terms+rank][lane]
			}
		}
	}
	for _, k := range r.doubled {
		values[k] *= 2
	}
	for i, u := range r.unknowns {
		values[i] += added.addition(u, assembled[i])
	}
	return r.cholesky.Factor(values)
}

// solve takes the groups' forward results, and sets our unknowns of b.
func (r *rest) solve(groups []group, b []float64) {
	for i, u := range r.unknowns {
		r.x[i] = b[u]
	}
	for k := range groups {
		g := &groups[k]
		for rank := g.inner; rank < len(g.order); rank++ {
			for lane, u := range &g.unknownOf[rank] {
				r.x[r.index[u]] += g.x[rank][lane]
			}
		}
	}
	r.cholesky.Solve(r.x)
	for i, u := range r.unknowns {
		b[u] = r.x[i]
	}
}
