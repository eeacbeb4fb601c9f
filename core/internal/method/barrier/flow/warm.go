package flow

import (
	"errors"
	"math"

	"nlpnet/core/internal/vec"
)

const (
	// warmGap is the relative gap at which the path is joined from a warm start. Any nearer its end, the first steps are short.
	warmGap = 2e-3
	// mildError is the largest relative error of a warm start from which that beats a cold one.
	mildError = 0.5
)

// tryFromNearWarm follows the path from just inside a warm start whose active set has changed too much to be guessed.
func (s *solver) tryFromNearWarm() error {
	p, at, d := s.problem, s.point, s.step
	if s.task.Warm == nil || p.isLinear() {
		return errStalled
	}
	at.load(p.net, &s.task.NewOutcome().Point)
	at.ceiling = unlimited
	if err := at.evaluateWarm(p, d); err != nil {
		return err
	}
	s.active.update(p, at, d, s.task.Options.Tol)
	if !(max(s.active.errors.feasibility, s.active.errors.complementarity) <= mildError) {
		return errStalled
	}
	at.openRooms(p)
	if err := at.evaluate(p, d); err != nil {
		return err
	}
	s.path = newPath(p, at)
	s.path.setProducts(warmGap * at.scale.price * at.scale.flow)
	err := s.solveFromPath()
	if errors.Is(err, errInfeasible) { // short steps from a warm start look the same
		return errStalled
	}
	return err
}

// openRooms moves each flow far enough from its bounds that room times reduced cost is about warmGap.
func (at *point) openRooms(p *problem) {
	for j, lower := range p.lower {
		unit, reduced, half := p.scaleOf(j, at.scale), at.reducedCost(p.net, int32(j)), (p.upper[j]-lower)/2
		room := func(multiplier float64) float64 {
			return vec.Min(half, warmGap*unit.flow/vec.Max(math.Sqrt(warmGap), multiplier/unit.price))
		}
		at.x[j] = vec.Min(vec.Max(at.x[j], lower+room(reduced)), p.upper[j]-room(-reduced))
	}
}

// setProducts gives each finite bound the multiplier that makes its product mu.
func (c *path) setProducts(mu float64) {
	for _, side := range c.bounds {
		for j, z := range side.multiplier {
			if z != 0 {
				side.multiplier[j] = mu / side.room[j]
			}
		}
	}
}

// evaluateWarm is evaluate for a point that comes without its slacks. Each takes its row's value, or the limit
// that its multiplier points to if the value is near that.
func (at *point) evaluateWarm(p *problem, d *step) error {
	if err := at.evaluate(p, d); err != nil || p.side == nil {
		return err
	}
	for i, value := range p.side.values {
		j, multiplier := p.net.arcs+i, at.potential[p.net.nodes+i]
		at.x[j] = vec.Clamp(value, p.lower[j], p.upper[j])
		unit := p.scaleOf(j, at.scale)
		if limit := p.limits(multiplier)[j]; math.Abs(at.x[j]-limit)*unit.price < math.Abs(multiplier)*unit.flow*nearlySolved {
			at.x[j] = limit
		}
	}
	return at.evaluate(p, d)
}
