package barrier

import (
	"math"

	"nlpnet/core/internal/deriv/quasinewton"
)

// A step on a model that knows nothing yet may change a variable by firstReach times its size,
// and a later one by laterReach times. A longer one could end on a plateau and stop there.
const firstReach, laterReach = 0.1, 100

// secant feeds a quasi-Newton approximation with the changes of the Lagrangian's gradient.
type secant struct {
	plan    *hessianPlan
	dense   *quasinewton.Dense
	limited *quasinewton.Limited
	visits  int

	v, gradient, jacobian   []float64 // at the last point
	difference, step, moved []float64
}

func newSecant(p *program, plan *hessianPlan) *secant {
	count := len(plan.approximated)
	s := &secant{plan: plan, v: floats(p.n), gradient: floats(p.n), jacobian: floats(len(p.jacobian.values)),
		difference: floats(p.n), step: floats(count), moved: floats(count)}
	if plan.dense {
		s.dense = quasinewton.NewDense(count)
	} else {
		s.limited = quasinewton.NewLimited(count, memory)
	}
	return s
}

func (s *secant) update(f *form, at *point) error {
	p := f.program
	var known []float64 // the slopes of terms whose curvature is exact
	if len(s.plan.slots) > 0 {
		arcs, err := p.task.Functions.Arcs(at.x)
		if err != nil {
			return err
		}
		known = arcs.Slope
	}
	for k, j := range p.reduction.variables {
		slope := p.rawGradient[j]
		if known != nil {
			slope -= known[j]
		}
		slope *= f.weight * p.scale.objective * p.scale.variables[k]
		s.difference[k], s.gradient[k] = slope-s.gradient[k], slope
	}
	for k, entry := range p.jacobian.values {
		s.jacobian[k] = entry - s.jacobian[k]
	}
	change := sparse{p.jacobian.start, p.jacobian.cols, s.jacobian}
	change.addTransposed(at.y, s.difference)
	for k, j := range s.plan.approximated {
		s.step[k], s.moved[k] = at.v[j]-s.v[j], s.difference[j]
	}
	copy(s.v, at.v)
	copy(s.jacobian, p.jacobian.values)
	s.visits++
	switch {
	case s.visits == 1:
	case s.dense != nil:
		s.dense.Update(s.step, s.moved)
	default:
		s.limited.Update(s.step, s.moved)
	}
	return nil
}

// longestStep returns how far the model is trusted from v along d.
func (s *secant) longestStep(v, d []float64) float64 {
	reach, most := float64(laterReach), 0.0
	if s.visits <= 1 {
		reach = firstReach
	}
	for _, j := range s.plan.approximated {
		most = max(most, math.Abs(d[j])/max(1, math.Abs(v[j])))
	}
	return min(reach/most, math.MaxFloat64)
}

func (s *secant) addTo(entries []float64) {
	variables := s.plan.approximated
	if s.limited != nil {
		for _, j := range variables {
			entries[j] += s.limited.Scale
		}
		return
	}
	lower, offDiagonal := s.dense.Lower, entries[len(entries)-len(s.dense.Lower)+len(variables):]
	for k, j := range variables {
		copy(offDiagonal, lower[:k])
		entries[j] += lower[k]
		lower, offDiagonal = lower[k+1:], offDiagonal[k:]
	}
}

func (s *secant) reset() {
	s.visits = 0
	if s.dense != nil {
		s.dense.Reset()
	} else {
		s.limited.Reset()
	}
}
