package ptn

import "nlpnet/core/internal/vec"

// proximal keeps steps short where the model is flat or wrong, as a trust region would.
type proximal struct {
	// floor, which is weight times a typical slope over a typical flow, is the least entry of D.
	weight, floor float64
	// inflation multiplies a D that is known to understate the curvature along the steps.
	inflation float64
}

// The range of the proximal weight. Below the least, a linear arc's step is mostly rounding.
// warmWeight suits a start whose potentials are already near the answer.
const (
	firstWeight = 0.01
	warmWeight  = 1e-3
	leastWeight = 1e-12
	mostWeight  = 1e8
)

func (p *proximal) scale(factor float64) {
	p.weight = vec.Clamp(factor*p.weight, leastWeight, mostWeight)
}

// proximalFactor trusts the model less after a short step. After a full one it trusts it more, and
// the more so the fewer sweeps the step took, since those grow in number as the weight falls.
func proximalFactor(short bool, sweeps int) float64 {
	switch {
	case short:
		return 4
	case sweeps <= 3:
		return 0.05
	case sweeps <= 15:
		return 0.1
	}
	return 0.3
}
