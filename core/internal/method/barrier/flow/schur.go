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
	arcs              []int32   // those in some row
	flows, potential  []float64 // scratch
	fallback          *bordered // nil until it takes over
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
	s := &schur{
		net: net, jacobian: rows, nodes: nodes, limits: limits, cg: krylov.NewCG(net.rows), stepLimit: min(net.rows/rowsPerStep, mostSteps),
		weights: net.arcArray(), proximal: make([]float64, net.nodes+net.rows), preconditioner: make(diagonal, net.rows),
		flows: make([]float64, net.arcs), potential: make([]float64, net.nodes),
	}
	for j := range net.arcs {
		if len(rows.byArc.at(j)) > 0 || len(rows.dense.rows) > 0 {
			s.arcs = append(s.arcs, int32(j))
		}
	}
	return s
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
	s.estimateDiagonal()
	return s.nodes.factor(weights[:s.net.arcs], s.proximal[:s.net.nodes])
}

// estimateDiagonal takes each entry of P from the arc's weight in series with the other arcs at its two ends.
// An arc of huge weight can change its flow only as easily as those can.
func (s *schur) estimateDiagonal() {
	net, degree := s.net, s.potential
	clear(degree)
	for j, weight := range s.weights[:net.arcs] {
		if net.tail[j] != net.head[j] {
			degree[net.tail[j]] += weight
			degree[net.head[j]] += weight
		}
	}
	for _, j := range s.arcs {
		weight, tail, head := s.weights[j], net.tail[j], net.head[j]
		s.flows[j] = weight
		if tail != head && weight > 0 {
			least := rounding * weight
			s.flows[j] = 1 / (1/weight + 1/vec.Max(degree[tail]-weight, least) + 1/vec.Max(degree[head]-weight, least))
		}
	}
	for i := range s.preconditioner {
		total := s.weights[net.arcs+i] + s.proximal[net.nodes+i]
		arcs, values := s.jacobian.sparseRow(i)
		for k, j := range arcs {
			total += s.flows[j] * values[k] * values[k]
		}
		s.preconditioner[i] = total
	}
	s.jacobian.dense.addSquares(s.preconditioner, s.flows)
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
	clear(s.flows)
	copy(s.potential, nodes)
	copy(cg.Residual, rows)
	if err := s.addBalancedProduct(cg.Residual); err != nil {
		return 0, err
	}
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
	if whole.analyse(everyArc) == nil {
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
	for _, j := range s.arcs {
		s.flows[j] = 0
	}
	s.jacobian.addTransposedProduct(s.flows, s.weights, multipliers)
	for _, j := range s.arcs {
		nodes[s.net.tail[j]] += sign * s.flows[j]
		nodes[s.net.head[j]] -= sign * s.flows[j] * s.net.gainOf(int(j))
	}
}

// addBalancedProduct takes imbalances in potential, and adds J (flows - W A' inverse(L) imbalances) to some rows.
func (s *schur) addBalancedProduct(rows []float64) error {
	_, err := s.nodes.solve(s.potential, 0)
	for _, j := range s.arcs {
		s.flows[j] -= s.weights[j] * s.net.drop(s.potential, j)
	}
	s.jacobian.addProduct(rows, 1, s.flows)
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
