package flow

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/krylov"
	"nlpnet/core/internal/vec"
)

const (
	// spareArcs, beside two for each row, is how many of the heaviest arcs off the forest are kept at first.
	spareArcs = 50
	// After each slowSteps of one solve, spareGrowth times as many are kept, if their factor has at most spareFlops for each arc.
	slowSteps, spareGrowth, spareFlops = 50, 4, 3000
)

// sparsified solves the bordered system by conjugate gradients, on a graph that is too well
// connected to factor. The preconditioner is the bordered factor with only a heaviest spanning
// forest off the diagonal. Each active row can hold one more arc of huge weight, so a few are added.
// Tied costs leave more such arcs, and slow solves show that.
type sparsified struct {
	preconditioner    *bordered
	forest            *graph.Forest
	cg                *krylov.CG
	weights, proximal []float64 // those of the last factor
	flows             []float64 // scratch, by arc
	spare             int       // how many arcs off the forest are kept
	mostSpare         int       // more have proved too dense
}

func newSparsified(b *bordered) *sparsified {
	l := b.matrix.net
	return &sparsified{
		preconditioner: b, forest: graph.NewForest(l.nodes, l.tail[:l.arcs], l.head[:l.arcs]), cg: krylov.NewCG(len(b.regularisation)),
		weights: make([]float64, l.arcs+l.rows), proximal: make([]float64, len(b.regularisation)), flows: make([]float64, l.arcs),
		spare: 2*l.rows + spareArcs, mostSpare: l.arcs,
	}
}

func (s *sparsified) setLimits(limits linalg.Limits) { s.preconditioner.setLimits(limits) }

func (s *sparsified) factor(weights, proximal []float64) error {
	l := s.preconditioner.matrix.net
	copy(s.weights, weights)
	clear(s.proximal)
	copy(s.proximal, proximal)
	s.forest.Grow(weights[:l.arcs], 0)
	if err := s.preconditioner.limits.Interrupted(); err != nil {
		return err
	}
	return s.factorPreconditioner()
}

// factorPreconditioner keeps as many spare arcs as are wanted and can be afforded.
func (s *sparsified) factorPreconditioner() error {
	for {
		least, ceiling := s.leastSpare(s.spare), float64(spareFlops)
		if s.spare <= 2*s.preconditioner.matrix.net.rows+spareArcs {
			ceiling = math.Inf(1)
		}
		err := s.preconditioner.analyse(func(arc int32) bool { return s.weights[arc] >= least || s.forest.Holds(int(arc)) }, ceiling)
		if err == nil {
			return s.preconditioner.factor(s.weights, s.proximal)
		}
		if !errors.Is(err, errTooDense) {
			return err
		}
		s.spare /= 2
		s.mostSpare = s.spare
	}
}

// leastSpare returns the least power of two that no more than so many weights off the forest reach.
func (s *sparsified) leastSpare(most int) float64 {
	const fractionBits = 52
	var count [1 << 11]int
	for j, weight := range s.weights[:s.preconditioner.matrix.net.arcs] {
		if weight > 0 && !s.forest.Holds(j) {
			count[math.Float64bits(weight)>>fractionBits]++
		}
	}
	exponent := len(count) - 1
	for ; exponent > 1 && count[exponent-1] <= most; exponent-- {
		most -= count[exponent-1]
	}
	return math.Float64frombits(uint64(exponent) << fractionBits)
}

func (s *sparsified) solve(b []float64, residual float64) (steps int, err error) {
	clear(s.cg.X)
	copy(s.cg.Residual, b)
	dropPinned(s.cg.Residual, s.preconditioner.matrix.values)
	s.cg.Start(s, s.preconditioner)
	target := vec.Min(residual, loosestSolve*s.residualNorm())
	for ok := true; ok && err == nil && steps < mostSteps && s.residualNorm() > target; steps++ {
		_, ok = s.cg.Step()
		err = s.preconditioner.limits.Interrupted()
		if err == nil && (steps+1)%slowSteps == 0 && s.spare < s.mostSpare {
			s.spare = min(spareGrowth*s.spare, s.mostSpare)
			err = s.factorPreconditioner()
			s.cg.Start(s, s.preconditioner)
		}
	}
	copy(b, s.cg.X)
	return steps, err
}

// residualNorm measures the rows as flows.
func (s *sparsified) residualNorm() float64 {
	m := s.preconditioner.matrix
	nodes := s.cg.Residual[:m.net.nodes]
	norm := math.Sqrt(floats.Dot(nodes, nodes))
	if m.jacobian != nil {
		norm = math.Hypot(norm, m.jacobian.flowNorm(s.cg.Residual[len(nodes):]))
	}
	return norm
}

// Apply multiplies by the whole matrix.
func (s *sparsified) Apply(y, x []float64) {
	net, rows, flows := s.preconditioner.matrix.net, s.preconditioner.matrix.jacobian, s.flows
	floats.MulTo(y, s.preconditioner.regularisation, x)
	net.drops(block{to: net.arcs}, flows, x)
	floats.Mul(flows, s.weights[:net.arcs])
	if rows != nil {
		rows.addTransposedProduct(flows, s.weights, x[net.nodes:])
		rows.addProduct(y[net.nodes:], 1, flows)
		for i, weight := range s.weights[net.arcs:] {
			y[net.nodes+i] += weight * x[net.nodes+i]
		}
	}
	for j, flow := range flows {
		y[net.tail[j]] += flow
		y[net.head[j]] -= flow * net.gainOf(j)
	}
}
