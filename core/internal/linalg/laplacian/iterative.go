package laplacian

import (
	"math"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/linalg/krylov"
	"nlpnet/core/internal/vec"
)

const (
	// Building the sampled factor costs about forestSteps with the forest, so a solve changes over after so many.
	// Once the forest has failed, it is judged by its rate from trialSteps on.
	forestSteps, trialSteps = 48, 16
	// energySlack is how far the error's energy norm may exceed the tolerance.
	energySlack = 10
	// On an expander the residual alone judges a solve of under briefSteps.
	briefSteps = 12
	// sampledSteps is ten times what the sampled factor needs for full accuracy.
	sampledSteps = 1000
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
	expander bool
	matrix   *matrix
	forest   *forest
	sampled  *sampled // nil until it is first needed
	cg       *krylov.CG
	totals   []float64 // scratch, by root

	// In a solve, size is the norm of b, and energies holds x' A x after each step.
	size     float64
	energies []float64
	misses   []float64 // the least error so far, after each step with one preconditioner

	useSampled bool // the sampled factor is that of the present weights
	// After the forest fails it rests for some factorisations, twice as many each time.
	rest, lastRest int
	unpolled       int
}

func newIterative(graph shape, tail, head []int32, limits linalg.Limits) (*iterative, error) {
	const bytesPerNode, bytesPerArc = 136, 68
	nodes := len(graph.position)
	if err := limits.Reserve("the network's Laplacian", bytesPerNode*int64(nodes)+bytesPerArc*int64(len(tail))); err != nil {
		return nil, err
	}
	m, err := newMatrix(graph.position, tail, head, limits)
	if err != nil {
		return nil, err
	}
	return &iterative{
		limits: limits, position: graph.position, expander: graph.wide(), matrix: m,
		forest: newForest(nodes, len(m.ends)), cg: krylov.NewCG(nodes), totals: make([]float64, nodes),
		energies: make([]float64, 0, forestSteps+sampledSteps+2), misses: make([]float64, 0, sampledSteps+1),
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
	s.forest.span(s.matrix.ground)
	s.useSampled = false
	if s.rest > 0 {
		s.rest--
		return s.sample()
	}
	s.forest.factor(s.matrix.ground)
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
	s.unpolled += len(s.matrix.edges) + len(s.position)
	if s.unpolled < pollEdges {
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
	_, exponent := math.Frexp(vec.NormInf(x))
	exponent = min(max(exponent, -1000), 1000)
	scale, inverse := math.Ldexp(1, exponent), math.Ldexp(1, -exponent)
	clear(s.cg.X)
	for v, at := range s.position {
		s.cg.Residual[at] = x[v] * inverse
	}
	s.size, s.energies = s.residualNorm(), append(s.energies[:0], 0)
	err = s.converge(max(tolerance, finestTolerance))
	s.pin()
	for v, at := range s.position {
		x[v] = s.cg.X[at] * scale
	}
	return len(s.energies) - 1, err
}

func (s *iterative) residualNorm() float64 {
	return math.Sqrt(kernel.Dot(s.cg.Residual, s.cg.Residual))
}

func (s *iterative) converge(tolerance float64) error {
	if !s.useSampled {
		trial := forestSteps
		if s.lastRest > 0 {
			trial = trialSteps
		}
		if done, err := s.iterate(s.forest, tolerance, trial, forestSteps); done || err != nil {
			return err
		}
		s.lastRest = 2*s.lastRest + 1
		s.rest = s.lastRest
		if err := s.sample(); err != nil {
			return err
		}
	}
	done, err := s.iterate(s.sampled, tolerance, sampledSteps, sampledSteps)
	if !done && err == nil {
		err = ErrStalled
	}
	return err
}

// iterate steps until the error meets the tolerance. After the trial it gives up as soon as
// the rate of its later half would not get there in the rest of the budget. The first few steps are always quick.
func (s *iterative) iterate(preconditioner krylov.Operator, tolerance float64, trial, budget int) (done bool, err error) {
	s.balance()
	s.cg.Start(s.matrix, preconditioner)
	s.misses = s.misses[:0]
	for steps, residual, least := 0, s.residualNorm(), math.Inf(1); residual != 0; {
		miss := max(residual/s.size, s.energyError(steps)/energySlack)
		isBrief := s.expander && !s.useSampled && steps < briefSteps
		if miss <= tolerance || isBrief && residual/s.size <= tolerance || residual <= finestTolerance*s.size {
			break
		}
		least = min(least, miss)
		s.misses = append(s.misses, least)
		if steps >= trial && !(least*math.Pow(least/s.misses[steps/2], 2*float64(budget-steps)/float64(steps)) <= tolerance) {
			return false, nil
		}
		var ok bool
		residual, ok = s.cg.Step()
		if !ok {
			return s.residualNorm() <= tolerance*s.size, nil
		}
		s.energies = append(s.energies, s.energies[len(s.energies)-1]+s.cg.Gain)
		steps++
		s.balance() // rounding pushes the residual out of the range, where one step can be of any length
		if err := s.poll(); err != nil {
			return false, err
		}
	}
	return true, nil
}

// energyError estimates the relative error in the energy norm by what the last quarter of the
// steps with this preconditioner gained (Hestenes and Stiefel). A small residual is not enough:
// it may sum to much over a cluster of nodes that hangs on light edges.
func (s *iterative) energyError(steps int) float64 {
	if steps == 0 {
		return 1
	}
	last := len(s.energies) - 1
	return math.Sqrt(1 - s.energies[last-1-steps/4]/s.energies[last])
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
