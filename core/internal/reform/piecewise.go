package reform

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"nlpnet/core/cost"
	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// onBreak is the share of its pieces within which their sum is a break but for rounding.
const onBreak = 0x1p-48

// piecewise is a convex function that is zero at zero. slopes[k] holds up to breaks[k], and the last slope beyond.
// The breaks are finite, and both rise strictly.
type piecewise struct{ breaks, slopes []float64 }

// extend adds a slope that holds from a break on, which is the last so far.
func (f *piecewise) extend(from, slope float64) {
	switch last := len(f.slopes) - 1; {
	case math.IsInf(from, 1) || last >= 0 && slope == f.slopes[last]:
	case last < 0 || math.IsInf(from, -1):
		f.slopes = append(f.slopes[:0], slope)
	case last > 0 && from == f.breaks[last-1]:
		f.slopes[last] = slope
	default:
		f.breaks, f.slopes = append(f.breaks, from), append(f.slopes, slope)
	}
}

// slopeAt returns the slope just above x.
func (f piecewise) slopeAt(x float64) float64 {
	return f.slopes[sort.Search(len(f.breaks), func(k int) bool { return f.breaks[k] > x })]
}

// span returns the flows over which slope k holds.
func (f piecewise) span(k int) (from, to float64) {
	from, to = math.Inf(-1), math.Inf(1)
	if k > 0 {
		from = f.breaks[k-1]
	}
	if k < len(f.breaks) {
		to = f.breaks[k]
	}
	return from, to
}

func (f piecewise) at(x float64) (value float64) {
	for k, slope := range f.slopes {
		from, to := f.span(k)
		value += slope * (vec.Clamp(x, from, to) - vec.Clamp(0, from, to))
	}
	return value
}

func (f piecewise) plus(g piecewise) (sum piecewise) {
	if f.slopes == nil {
		return g
	}
	for _, from := range slices.Sorted(slices.Values(slices.Concat([]float64{math.Inf(-1)}, f.breaks, g.breaks))) {
		sum.extend(from, f.slopeAt(from)+g.slopeAt(from))
	}
	return sum
}

// addPiecewise adds a term to its arcs' piecewise costs.
func (s *Plain) addPiecewise(pieces []piecewise, term model.Term) error {
	columns := term.Parameters
	if term.Law == "absolute" && len(columns) == 1 {
		falling := slices.Clone(columns[0])
		for k := range falling {
			falling[k] = 0 - falling[k]
		}
		columns = [][]float64{falling, {0}, columns[0]}
	} else if term.Law == "absolute" || len(columns)%2 == 0 {
		return errors.New("needs one more slope than breaks, or for absolute one parameter")
	}
	for c, column := range columns {
		if len(column) != 1 && len(column) != len(term.Arcs) {
			return fmt.Errorf("%s %d has %d entries, but the term covers %d", [...]string{"slope", "break"}[c%2], c/2, len(column), len(term.Arcs))
		}
	}
	count := len(columns)/2 + 1
	storage := make([]float64, 2*count*len(term.Arcs))
	for k, j := range term.Arcs {
		own := storage[2*count*k:]
		f := piecewise{breaks: own[:0:count], slopes: own[count : count : 2*count]}
		weight, target, from, last := entry(term.Weight, k, 1), entry(term.Target, k, 0), math.Inf(-1), math.Inf(-1)
		for c := 0; c < len(columns); c += 2 {
			slope := weight * entry(columns[c], k, 0)
			if !vec.IsFinite(slope) {
				return fmt.Errorf("a slope of %s is %v, but must be finite", s.name(j), slope)
			}
			if slope < last && !math.IsInf(from, 1) {
				return fmt.Errorf("the slope of %s falls from %v to %v at %v, but the cost must be convex", s.name(j), last, slope, from+target)
			}
			f.extend(from+target, slope)
			if c+1 < len(columns) {
				next := entry(columns[c+1], k, 0)
				if !(next >= from) {
					return fmt.Errorf("break %d of %s is %v, but the breaks must be numbers that do not fall", c/2, s.name(j), next)
				}
				from, last = next, slope
			}
		}
		s.Constant -= f.at(target)
		pieces[j] = pieces[j].plus(f)
	}
	return nil
}

// tariff is an arc with a piecewise cost, as a variable for each piece that its bounds reach. A convex cost fills them in order.
type tariff struct {
	piecewise
	arc          int
	lower, upper float64
	pieces       []piece // from the lowest
	// The pieces of an arc with a curved cost, or that a callback sees, follow it in series, so that it keeps its whole flow.
	// Those of any other lie in parallel, and it is one of them.
	inSeries bool
}

// piece is a variable whose value is the arc's flow, held within from and to, less origin.
type piece struct {
	variable         int
	from, to, origin float64
}

// splitArcs replaces the piecewise costs by linear ones.
func (s *Plain) splitArcs(costs []piecewise) error {
	r := s.problem
	smooth, err := law.Compile(r.Terms, r.Lower, r.Upper)
	if err != nil {
		return err
	}
	s.linear = smooth.Linear
	if costs == nil {
		return nil
	}
	r.Lower, r.Upper = smooth.Lower, smooth.Upper
	curved, prices := smooth.Curved(), make([]float64, len(costs), 4*len(costs))
	if r.Network == nil || r.Linear != nil {
		r.Linear, r.RowLower, r.RowUpper = extensible(r.Linear), slices.Clone(r.RowLower), slices.Clone(r.RowUpper)
	}
	called := r.Objective != nil || r.Rows != nil
	for j, f := range costs {
		if f.slopes != nil {
			t := tariff{piecewise: f, arc: j, lower: r.Lower[j], upper: r.Upper[j]}
			t.inSeries = len(f.breaks) > 0 && (curved[j] || called && j < len(s.original.Lower))
			prices = s.addPieces(&t, prices)
			s.tariffs = append(s.tariffs, t)
		}
	}
	s.copyColumns()
	r.Terms, s.linear = append(r.Terms, cost.Linear(prices)), padded(s.linear, len(prices))
	for j, price := range prices {
		s.linear[j] += price
	}
	return nil
}

// copyColumns gives each piece that lies in parallel its arc's entries in the linear rows.
func (s *Plain) copyColumns() {
	stated, pieces := s.original.Linear, make([][]piece, len(s.owner))
	if stated == nil {
		return
	}
	for _, t := range s.tariffs {
		if !t.inSeries {
			pieces[t.arc] = t.pieces
		}
	}
	for k, j := range stated.Cols {
		for _, p := range pieces[j] {
			if p.variable != j {
				addEntry(s.problem.Linear, stated.Rows[k], p.variable, stated.Values[k])
			}
		}
	}
}

// addPieces adds a tariff's variables, and their prices. The piece that holds the flow nearest zero is measured from zero,
// and each other from its nearer end.
func (s *Plain) addPieces(t *tariff, prices []float64) []float64 {
	r, lower, upper, shared := s.problem, t.lower, t.upper, s.linear[t.arc]
	join := s.joinInParallel
	if t.inSeries {
		join, lower, upper, shared = s.joinInSeries, math.Inf(-1), math.Inf(1), 0
	}
	connect, anchor, anchored := join(t.arc), vec.Clamp(0, lower, upper), false
	t.pieces = make([]piece, 0, len(t.slopes))
	for k, slope := range t.slopes {
		from, to := t.span(k)
		p := piece{variable: t.arc, from: max(from, lower), to: min(to, upper)}
		if p.from > p.to || p.from == p.to && (lower < upper || anchored) {
			continue
		}
		isAnchor := !anchored && anchor <= p.to
		if isAnchor {
			anchored = true
			s.Constant += t.at(anchor) - slope*anchor
		} else {
			p.origin = vec.Clamp(anchor, p.from, p.to)
		}
		if isAnchor && !t.inSeries {
			r.Lower[t.arc], r.Upper[t.arc], prices[t.arc] = p.from, p.to, slope
		} else {
			p.variable, prices = s.addVariable(s.owner[t.arc], p.from-p.origin, p.to-p.origin), append(prices, shared+slope)
			connect(p.variable)
		}
		t.pieces = append(t.pieces, p)
	}
	return prices
}

// joinInParallel returns the function that gives a new piece its arc's ends.
func (s *Plain) joinInParallel(arc int) func(piece int) {
	n := s.problem.Network
	if n == nil {
		return func(int) {}
	}
	return func(int) { s.addArc(n.Tail[arc], n.Head[arc], graph.Gain(n, arc)) }
}

// joinInSeries ends an arc at a new node, and returns the function that leads a piece on from there.
// Without a network, a row says that the pieces add up to the variable.
func (s *Plain) joinInSeries(arc int) func(piece int) {
	r := s.problem
	if r.Network == nil {
		row := len(r.RowLower)
		r.RowLower, r.RowUpper = append(r.RowLower, 0), append(r.RowUpper, 0)
		addEntry(r.Linear, row, arc, -1)
		return func(piece int) { addEntry(r.Linear, row, piece, 1) }
	}
	n := r.Network
	middle, head, gain := s.addNode(), n.Head[arc], graph.Gain(n, arc)
	n.Head[arc] = middle
	if n.Gain != nil {
		n.Gain[arc] = 1
	}
	return func(int) { s.addArc(middle, head, gain) }
}

// fill shares the arc's flow among its pieces.
func (t tariff) fill(x []float64) {
	flow := vec.Clamp(x[t.arc], t.lower, t.upper)
	for _, p := range t.pieces {
		x[p.variable] = vec.Clamp(flow, p.from, p.to) - p.origin
	}
}

func (t tariff) sum(x []float64) (sum float64) {
	for _, p := range t.pieces {
		sum += x[p.variable]
	}
	return sum
}

// total returns the arc's flow, which is exactly a break or a bound if the pieces end there.
func (t tariff) total(x []float64) float64 {
	sum, size := t.sum(x), 0.0
	for _, p := range t.pieces {
		size += math.Abs(x[p.variable])
	}
	for _, p := range t.pieces {
		for _, end := range [...]float64{p.from, p.to} {
			if math.Abs(sum-end) <= onBreak*size {
				return vec.Clamp(end, t.lower, t.upper)
			}
		}
	}
	if t.inSeries {
		return x[t.arc]
	}
	return vec.Clamp(sum, t.lower, t.upper)
}

// reducedCost returns the multiplier of the arc's own bounds, which are those of its outermost pieces.
func (t tariff) reducedCost(reduced []float64) float64 {
	if t.inSeries {
		return reduced[t.arc]
	}
	return max(0, reduced[t.pieces[0].variable]) + min(0, reduced[t.pieces[len(t.pieces)-1].variable])
}
