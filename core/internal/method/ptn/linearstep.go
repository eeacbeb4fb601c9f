package ptn

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/vec"
)

// linearStep is a relaxing step for general rows that a linear program chooses, as in sequential LP-EQP methods (Fletcher and
// Sainz de la Maza 1989). Where most variables are linear, the paper's step frees far more than a solution has, and bounds then
// cut every restricted step short. This one returns those variables to a vertex.
type linearStep struct {
	// wanted says that bounds have cut most of the last restricted step away.
	wanted bool
	// leading says that it has taken over from projections that failed, and is wanted until a step falls short.
	leading bool
	// radius bounds each variable's move, times the root of its entry of D. It is zero at first.
	radius float64
	region box
}

// find writes the least point of the linear model in the trust region, and reports whether the objective falls towards it.
func (l *linearStep) find(b basis, m *quadratic, at *point, target []float64) (bool, error) {
	if err := m.update(at); err != nil {
		return false, err
	}
	if l.region.low == nil {
		l.region = box{make([]float64, len(at.x)), make([]float64, len(at.x))}
	}
	if !(l.radius > 0) {
		l.radius = math.Sqrt(m.typical.slope * m.typical.flow)
	}
	for j, value := range at.x {
		reach := l.radius / math.Sqrt(m.hessian.metric[j])
		l.region.low[j], l.region.high[j] = max(m.box.low[j], value-reach), min(m.box.high[j], value+reach)
	}
	copy(target, at.x)
	if found, err := b.solveWithin(l.region, m.reduced, target, 0); !found {
		return false, err
	}
	b.rebalance(target, m.box, m.hessian.metric)
	return floats.Dot(m.reduced, target) < floats.Dot(m.reduced, at.x) && b.measure(target).holdTo(100), nil
}

// resize takes the part of the step that the line search accepted.
func (l *linearStep) resize(step float64) {
	l.radius *= vec.Clamp(step, 0.01, 1)
	if step >= 1 {
		l.radius *= 2
	} else {
		l.leading = false
	}
}
