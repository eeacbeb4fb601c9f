package flow

import (
	"math"

	"nlpnet/core/internal/vec"
)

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
