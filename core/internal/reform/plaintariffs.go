package reform

import (
	"math"
	"slices"

	"nlpnet/core/cost"
	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/vec"
)

// onBreak is the share of its pieces within which their sum is a break but for rounding.
const onBreak = 0x1p-48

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
	count, pieces := 0, 0
	for _, f := range costs {
		count, pieces = count+min(1, len(f.slopes)), pieces+len(f.slopes)
	}
	s.reserve(pieces)
	s.tariffs = make([]tariff, 0, count)
	curved, prices, storage := smooth.Curved(), make([]float64, len(costs), len(costs)+pieces), make([]piece, pieces)
	if r.Network == nil || r.Linear != nil {
		r.Linear, r.RowLower, r.RowUpper = extensible(r.Linear), slices.Clone(r.RowLower), slices.Clone(r.RowUpper)
	}
	for j, f := range costs {
		if f.slopes != nil {
			t := tariff{piecewise: f, arc: j, lower: r.Lower[j], upper: r.Upper[j], pieces: storage[:0:len(f.slopes)]}
			storage = storage[len(f.slopes):]
			t.inSeries = len(f.breaks) > 0 && (curved[j] || s.isSeen(j))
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

// isSeen reports whether a callback takes a variable that may have a cost: one of the original's, or a supply.
func (s *Plain) isSeen(variable int) bool {
	if p := s.original; variable < len(p.Lower) {
		return p.Objective != nil || p.Rows != nil
	}
	return s.original.NodeObjective != nil
}

// copyColumns gives each piece that lies in parallel its arc's entries in the linear rows.
func (s *Plain) copyColumns() {
	stated := s.original.Linear
	if stated == nil {
		return
	}
	pieces := make([][]piece, len(s.owner))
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
	joint := s.joinInParallel(t.arc)
	if t.inSeries {
		joint, lower, upper, shared = s.joinInSeries(t.arc), math.Inf(-1), math.Inf(1), 0
	}
	anchor, anchored := vec.Clamp(0, lower, upper), false
	for k, slope := range t.slopes {
		from, to := t.span(k)
		p := piece{variable: t.arc, from: vec.Max(from, lower), to: vec.Min(to, upper)}
		if p.from > p.to || p.from == p.to && (lower < upper || anchored) {
			continue
		}
		isAnchor := !anchored && anchor <= p.to
		if isAnchor {
			anchored = true
			if anchor != 0 {
				s.Constant += t.at(anchor) - slope*anchor
			}
		} else {
			p.origin = vec.Clamp(anchor, p.from, p.to)
		}
		if isAnchor && !t.inSeries {
			r.Lower[t.arc], r.Upper[t.arc], prices[t.arc] = p.from, p.to, slope
		} else {
			p.variable, prices = s.addVariable(s.owner[t.arc], p.from-p.origin, p.to-p.origin), append(prices, shared+slope)
			s.connect(p.variable, joint)
		}
		t.pieces = append(t.pieces, p)
	}
	return prices
}

// joint is what a tariff's pieces are joined to: two nodes, or without a network a row, which is -1 if there is none.
type joint struct {
	tail, head, row int
	gain            float64
}

func (s *Plain) connect(piece int, to joint) {
	if s.problem.Network != nil {
		s.addArc(to.tail, to.head, to.gain)
	} else if to.row >= 0 {
		addEntry(s.problem.Linear, to.row, piece, 1)
	}
}

// joinInParallel returns an arc's own ends.
func (s *Plain) joinInParallel(arc int) joint {
	n := s.problem.Network
	if n == nil {
		return joint{row: -1}
	}
	return joint{tail: n.Tail[arc], head: n.Head[arc], gain: graph.Gain(n, arc)}
}

// joinInSeries ends an arc at a new node, from which its pieces lead on.
// Without a network, a row says that the pieces add up to the variable.
func (s *Plain) joinInSeries(arc int) joint {
	r := s.problem
	if r.Network == nil {
		row := len(r.RowLower)
		r.RowLower, r.RowUpper = append(r.RowLower, 0), append(r.RowUpper, 0)
		addEntry(r.Linear, row, arc, -1)
		return joint{row: row}
	}
	n, onward := r.Network, s.joinInParallel(arc)
	onward.tail = s.addNode()
	n.Head[arc] = onward.tail
	if n.Gain != nil {
		n.Gain[arc] = 1
	}
	return onward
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
