package kkt

import (
	"math"
	"slices"

	"nlpnet/core/internal/kkt/linear"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// divergent is the size of x, relative to the data, at which the data are lost in its rounding.
	divergent = 1e15
	// divergentFall is the least fall of the objective by then, relative to its start. It allows for a square root.
	divergentFall = 1e7
)

func (c *Checker) unboundednessEvidence(o *run.Outcome, claimed run.Evidence, tol float64) (run.Evidence, error) {
	if claimed == run.Divergence {
		if diverged, err := c.hasDiverged(o, tol); !diverged {
			return run.NoEvidence, err
		}
		return run.Divergence, nil
	}
	rays := c.RaysOf(o)
	if len(rays) == 0 {
		return run.NoEvidence, nil
	}
	if feasible, err := c.IsFeasible(o, AcceptableFactor*tol); !feasible {
		return run.NoEvidence, err
	}
	constraints, err := c.linearConstraints(o.X)
	if err != nil {
		return run.NoEvidence, err
	}
	for _, ray := range rays {
		if !constraints.IsRay(ray) {
			continue
		}
		if evidence, err := c.descentEvidence(o, ray); evidence != run.NoEvidence || err != nil {
			o.Ray = ray
			return evidence, err
		}
	}
	return run.NoEvidence, nil
}

// RaysOf returns the directions that an outcome puts forward: its ray, or else the two ways round its cycle.
func (c *Checker) RaysOf(o *run.Outcome) [][]float64 {
	network := c.problem.Network
	if len(o.Ray) == len(o.X) {
		return [][]float64{o.Ray}
	}
	if len(o.Cycle) == 0 || network == nil {
		return nil
	}
	// The walk leaves the first arc by the end that it shares with the second.
	first, second := o.Cycle[0], o.Cycle[1%len(o.Cycle)]
	node := network.Tail[first]
	if head := network.Head[first]; head != network.Tail[second] && head != network.Head[second] {
		node = head
	}
	forwards, backwards := make([]float64, len(o.X)), make([]float64, len(o.X))
	for _, j := range o.Cycle {
		forwards[j], backwards[j] = 1, -1
		if network.Tail[j] != node {
			forwards[j], backwards[j] = -1, 1
		}
		node ^= network.Tail[j] ^ network.Head[j]
	}
	return [][]float64{forwards, backwards}
}

// descentEvidence says whether the objective falls without end along a ray of the linear constraints.
func (c *Checker) descentEvidence(o *run.Outcome, ray []float64) (run.Evidence, error) {
	if c.problem.Rows == nil && c.isLinearAlong(ray) {
		if linear.Descends(c.functions.Cost.Linear, ray) {
			return run.Proof, nil
		}
		return run.NoEvidence, nil
	}
	if falls, err := c.fallsAlong(o, ray); !falls {
		return run.NoEvidence, err
	}
	return run.Samples, nil
}

func (c *Checker) isLinearAlong(ray []float64) bool {
	for j, curved := range c.functions.Cost.Curved() {
		if curved && ray[j] != 0 {
			return false
		}
	}
	return c.functions.IsSeparable()
}

// hasDiverged reports whether a point within nonlinear rows has left all the data behind, with the objective.
// A feasible set that is curved need hold no ray, so this is all that can be shown of it.
func (c *Checker) hasDiverged(o *run.Outcome, tol float64) (bool, error) {
	p := c.problem
	if p.Rows == nil || !(o.Residuals.Feasibility <= AcceptableFactor*tol) {
		return false, nil
	}
	start, escape := make([]float64, len(o.X)), make([]float64, len(o.X))
	copy(start, p.Start)
	for j, x := range o.X {
		start[j] = vec.Clamp(start[j], p.Lower[j], p.Upper[j])
		if x > 0 && math.IsInf(p.Upper[j], 1) || x < 0 && math.IsInf(p.Lower[j], -1) {
			escape[j] = x
		}
	}
	data := vec.LargestFinite(slices.Concat(start, p.RowLower, p.RowUpper, []float64{1, linear.Of(p).Length()}))
	if vec.Largest(escape) < divergent*data {
		return false, nil
	}
	first, err := c.functions.Objective(start)
	if err != nil || !(first-o.Objective > divergentFall*max(1, math.Abs(first))) {
		return false, err
	}
	return c.exceedsRounding(first-o.Objective, o.X, escape)
}

// exceedsRounding reports whether a fall of the objective is more than the rounding of its terms in the variables that moved to x.
func (c *Checker) exceedsRounding(fall float64, x, moved []float64) (bool, error) {
	gradient, terms := make([]float64, len(x)), 0.0
	if err := c.functions.Gradient(x, gradient); err != nil {
		return false, err
	}
	for j, slope := range gradient {
		if moved[j] != 0 {
			terms += math.Abs(slope * x[j])
		}
	}
	return fall > linear.Rounding*terms, nil
}
