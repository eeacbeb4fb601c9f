package flow

import (
	"math"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/krylov"
	"nlpnet/core/internal/vec"
)

// rowsPerStep is the number of rows for each step that conjugate gradients may take before the bordered factor is the cheaper.
const rowsPerStep = 8

// schur serves many rows that join distant parts of a network whose own factor is sparse. They would fill the bordered
// factor in. So only the nodes' matrix L = A W A' is factored, and conjugate gradients solve with the rows' Schur complement
//
//	S = J P J' + V,  where  P = W - W A' inverse(L) A W.
//
// Such rows hardly overlap, so the diagonal of S is a good preconditioner. Where it is not, the bordered factor takes over.
type schur struct {
	net       *layout
	jacobian  *jacobian
	nodes     system // exact
	limits    linalg.Limits
	cg        *krylov.CG
	stepLimit int // after which the bordered factor takes over

	weights, proximal []float64 // those of the last factor
	preconditioner    diagonal
	touched           touchedArcs
	potential         []float64 // scratch
	fallback          *bordered // nil until it takes over
}

// touchedArcs is the arcs that are in some row, numbered by themselves so that a product passes over no others.
type touchedArcs struct {
	arcs, tail, head []int32
	// rows and weights are those of the last factor, and flows is scratch.
	rows           jacobian
	weights, flows []float64
}

func newTouchedArcs(net *layout, rows *jacobian) (t touchedArcs) {
	t.rows = jacobian{dense: rows.dense, inArcOrder: make([]entry, 0, len(rows.inArcOrder))}
	for j := range net.arcs {
		if len(rows.byArc.at(j)) > 0 || len(rows.dense.rows) > 0 {
			t.arcs, t.tail, t.head = append(t.arcs, int32(j)), append(t.tail, net.tail[j]), append(t.head, net.head[j])
		}
	}
	t.weights, t.flows = linalg.Large[float64](len(t.arcs)), linalg.Large[float64](len(t.arcs))
	return t
}

func (t *touchedArcs) load(rows *jacobian, weights []float64) {
	entries := t.rows.inArcOrder[:0]
	for k, j := range t.arcs {
		t.weights[k] = weights[j]
		for _, e := range rows.inArcOrder[rows.byArc.start[j]:rows.byArc.start[j+1]] {
			entries = append(entries, entry{e.row, int32(k), e.value})
		}
	}
	t.rows.inArcOrder = entries
}

// diagonal is a preconditioner.
type diagonal []float64

// Apply divides by the diagonal.
func (d diagonal) Apply(y, x []float64) {
	for i, entry := range d {
		y[i] = x[i] / entry
	}
}

func newSchur(net *layout, rows *jacobian, nodes system, limits linalg.Limits) *schur {
	return &schur{
		net: net, jacobian: rows, nodes: nodes, limits: limits, cg: krylov.NewCG(net.rows), stepLimit: min(net.rows/rowsPerStep, mostSteps),
		weights: net.arcArray(), proximal: make([]float64, net.nodes+net.rows), preconditioner: make(diagonal, net.rows),
		touched: newTouchedArcs(net, rows), potential: make([]float64, net.nodes),
	}
}

func (s *schur) setLimits(limits linalg.Limits) {
	s.limits = limits
	s.nodes.setLimits(limits)
	if s.fallback != nil {
		s.fallback.setLimits(limits)
	}
}

func (s *schur) factor(weights, proximal []float64) error {
	if s.fallback != nil {
		return s.fallback.factor(weights, proximal)
	}
	copy(s.weights, weights)
	clear(s.proximal)
	copy(s.proximal, proximal)
	s.touched.load(s.jacobian, weights)
	s.estimateDiagonal()
	return s.nodes.factor(weights[:s.net.arcs], s.proximal[:s.net.nodes])
}

// estimateDiagonal takes each entry of P from the arc's weight in series with the other arcs at its two ends.
// An arc of huge weight can change its flow only as easily as those can.
func (s *schur) estimateDiagonal() {
	net, t, degree := s.net, &s.touched, s.potential
	clear(degree)
	for j, weight := range s.weights[:net.arcs] {
		if net.tail[j] != net.head[j] {
			degree[net.tail[j]] += weight
			degree[net.head[j]] += weight
		}
	}
	for k, weight := range t.weights {
		tail, head := t.tail[k], t.head[k]
		t.flows[k] = weight
		if tail != head && weight > 0 {
			least := rounding * weight
			t.flows[k] = 1 / (1/weight + 1/vec.Max(degree[tail]-weight, least) + 1/vec.Max(degree[head]-weight, least))
		}
	}
	for i := range s.preconditioner {
		s.preconditioner[i] = s.weights[net.arcs+i] + s.proximal[net.nodes+i]
	}
	for _, e := range t.rows.inArcOrder {
		s.preconditioner[e.row] += t.flows[e.arc] * e.value * e.value
	}
	t.rows.dense.addSquares(s.preconditioner, t.flows)
	for i, entry := range s.preconditioner {
		if entry == 0 {
			s.preconditioner[i] = pinned
		}
	}
}

func (s *schur) solve(b []float64, residual float64) (steps int, err error) {
	if s.fallback != nil {
		return s.fallback.solve(b, residual)
	}
	net, cg := s.net, s.cg
	nodes, rows := b[:net.nodes], b[net.nodes:]
	clear(s.touched.flows)
	copy(s.potential, nodes)
	copy(cg.Residual, rows)
	if err := s.addBalancedProduct(cg.Residual); err != nil {
		return 0, err
	}
	dropPinned(cg.Residual, s.preconditioner)
	clear(cg.X)
	cg.Start(s, s.preconditioner)
	target := vec.Min(residual*math.Sqrt(float64(net.rows)/float64(net.nodes)), loosestSolve*s.jacobian.flowNorm(cg.Residual))
	for ok := true; ok && s.jacobian.flowNorm(cg.Residual) > target; steps++ {
		if err := s.limits.Interrupted(); err != nil {
			return steps, err
		}
		if steps == s.stepLimit && s.switchToBordered() {
			return steps, s.solveBordered(b)
		}
		_, ok = s.cg.Step()
		ok = ok && steps < mostSteps
	}
	copy(rows, cg.X)
	s.spreadRows(nodes, cg.X, -1)
	_, err = s.nodes.solve(nodes, 0)
	return steps, err
}

// switchToBordered plans the bordered factor, and reports false if it does not fit.
func (s *schur) switchToBordered() bool {
	whole := newBordered(s.net, s.jacobian, s.limits)
	if whole.analyse(everyArc, math.Inf(1)) == nil {
		s.fallback = whole
	}
	return s.fallback != nil
}

func (s *schur) solveBordered(b []float64) error {
	if err := s.fallback.factor(s.weights, s.proximal); err != nil {
		return err
	}
	_, err := s.fallback.solve(b, 0)
	return err
}

// spreadRows sets flows = W J' multipliers, and adds sign A flows to some nodes.
func (s *schur) spreadRows(nodes, multipliers []float64, sign float64) {
	t := &s.touched
	clear(t.flows)
	t.rows.addTransposedProduct(t.flows, t.weights, multipliers)
	for k, flow := range t.flows {
		nodes[t.tail[k]] += sign * flow
		nodes[t.head[k]] -= sign * flow * s.net.gainOf(int(t.arcs[k]))
	}
}

// addBalancedProduct takes imbalances in potential, and adds J (flows - W A' inverse(L) imbalances) to some rows.
func (s *schur) addBalancedProduct(rows []float64) error {
	_, err := s.nodes.solve(s.potential, 0)
	t, potential := &s.touched, s.potential
	for k, weight := range t.weights {
		t.flows[k] -= weight * (potential[t.tail[k]] - s.net.gainOf(int(t.arcs[k]))*potential[t.head[k]])
	}
	t.rows.addProduct(rows, 1, t.flows)
	return err
}

// Apply multiplies by S. If the nodes' solve fails it gives zero, at which conjugate gradients stop.
func (s *schur) Apply(y, x []float64) {
	clear(s.potential)
	s.spreadRows(s.potential, x, 1)
	for i := range y {
		y[i] = (s.weights[s.net.arcs+i] + s.proximal[s.net.nodes+i]) * x[i]
	}
	if s.addBalancedProduct(y) != nil {
		clear(y)
	}
}
