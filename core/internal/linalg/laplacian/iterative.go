package laplacian

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/krylov"
)

const (
	// forestSteps is about what building and using the sampled factor costs, counted in
	// steps with the forest. A solve that is heading for more changes over.
	forestSteps = 200
	// trialSteps is how long the forest runs before its rate is judged.
	trialSteps = 48
	// sampledSteps is ten times what the sampled factor needs for full accuracy.
	sampledSteps = 1000
	// balanceEvery is how many steps rounding may push the residual out of the range.
	balanceEvery = 8
	// finestTolerance is where rounding ends all progress.
	finestTolerance = 1e-15
	// pollEdges is the number of edges visited between polls: about a millisecond.
	pollEdges = 1 << 19
)

// iterative solves by conjugate gradients, on the nodes in breadth-first order. It tries the
// cheap forest preconditioner first, and the robust sampled one when that is slow.
type iterative struct {
	limits   linalg.Limits
	position []int32
	matrix   *matrix
	forest   *forest
	sampled  *sampled // nil until it is first needed
	cg       *krylov.CG
	totals   []float64 // scratch, by root

	useSampled bool // the sampled factor is that of the present weights
	// After the forest fails it rests for some factorisations, twice as many each time.
	rest, lastRest int
	unpolled       int
}

func newIterative(graph shape, tail, head []int32, limits linalg.Limits) (*iterative, error) {
	const bytesPerNode, bytesPerArc = 120, 68
	nodes := len(graph.position)
	if err := limits.Reserve("the network's Laplacian", bytesPerNode*int64(nodes)+bytesPerArc*int64(len(tail))); err != nil {
		return nil, err
	}
	m, err := newMatrix(graph.position, tail, head, limits)
	if err != nil {
		return nil, err
	}
	return &iterative{
		limits: limits, position: graph.position, matrix: m,
		forest: newForest(nodes, len(m.ends)), cg: krylov.NewCG(nodes), totals: make([]float64, nodes),
	}, limits.Interrupted()
}

func (s *iterative) factor(weights, ground []float64) error {
	s.matrix.setWeights(weights)
	clear(s.matrix.ground)
	for v, value := range ground {
		s.matrix.ground[s.position[v]] = value
	}
	if err := s.poll(); err != nil {
		return err
	}
	s.forest.sort(s.matrix.edges)
	if err := s.poll(); err != nil {
		return err
	}
	s.forest.factor(s.matrix.ground)
	s.useSampled = false
	if s.rest > 0 {
		s.rest--
		return s.sample()
	}
	return s.poll()
}

func (s *iterative) sample() error {
	if s.sampled == nil {
		s.sampled = new(sampled)
	}
	err := s.sampled.factor(s.matrix, s.limits)
	s.useSampled = err == nil
	return err
}

// poll counts one pass over the edges.
func (s *iterative) poll() error {
	if s.unpolled += len(s.matrix.edges) + len(s.position); s.unpolled < pollEdges {
		return nil
	}
	s.unpolled = 0
	return s.limits.Interrupted()
}

func (s *iterative) setLimits(limits linalg.Limits) {
	s.limits, s.matrix.threads = limits, limits.Threads
}

func (s *iterative) solve(x []float64, tolerance float64) (steps int, err error) {
	// Scaling by a power of two is exact, and keeps the inner products in range.
	_, exponent := math.Frexp(floats.Norm(x, math.Inf(1)))
	scale := math.Ldexp(1, min(max(exponent, -1000), 1000))
	clear(s.cg.X)
	for v, at := range s.position {
		s.cg.Residual[at] = x[v] / scale
	}
	target := max(tolerance, finestTolerance) * s.residualNorm()
	steps, err = s.converge(target)
	s.pin()
	for v, at := range s.position {
		x[v] = s.cg.X[at] * scale
	}
	return steps, err
}

func (s *iterative) residualNorm() float64 {
	return math.Sqrt(floats.Dot(s.cg.Residual, s.cg.Residual))
}

func (s *iterative) converge(target float64) (steps int, err error) {
	if !s.useSampled {
		var done bool
		if steps, done, err = s.iterate(s.forest, target, trialSteps, forestSteps); done || err != nil {
			return steps, err
		}
		s.lastRest = 2*s.lastRest + 1
		s.rest = s.lastRest
		if err = s.sample(); err != nil {
			return steps, err
		}
	}
	more, done, err := s.iterate(s.sampled, target, sampledSteps, sampledSteps)
	if !done && err == nil {
		err = ErrStalled
	}
	return steps + more, err
}

// iterate steps until the residual meets the target. After the trial it gives up as soon as
// the mean rate so far would not get there within the budget.
func (s *iterative) iterate(preconditioner krylov.Operator, target float64, trial, budget int) (steps int, done bool, err error) {
	s.balance()
	s.cg.Start(s.matrix, preconditioner)
	first := s.residualNorm()
	for norm := first; !(norm <= target); {
		if steps >= trial && !(norm <= first*math.Pow(target/first, float64(steps)/float64(budget))) {
			return steps, false, nil
		}
		var ok bool
		if norm, ok = s.cg.Step(); !ok {
			return steps, false, nil
		}
		if steps++; steps%balanceEvery == 0 {
			s.balance()
		}
		if err := s.poll(); err != nil {
			return steps, false, err
		}
	}
	return steps, true, nil
}

// balance makes the residual of each floating component sum to zero, at its root's expense.
// The singular system is then consistent, and better conditioned than a pinned one.
func (s *iterative) balance() {
	if len(s.forest.floating) == 0 {
		return
	}
	residual := s.cg.Residual
	clear(s.totals)
	for v, root := range s.forest.root {
		s.totals[root] += residual[v]
	}
	for _, root := range s.forest.floating {
		residual[root] -= s.totals[root]
	}
}

// pin shifts each floating component so that its root is at zero.
func (s *iterative) pin() {
	x, shift := s.cg.X, s.totals
	clear(shift)
	for _, root := range s.forest.floating {
		shift[root] = x[root]
	}
	for v, root := range s.forest.root {
		x[v] -= shift[root]
	}
}
