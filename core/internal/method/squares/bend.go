package squares

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// A step is bent by at most mostBend of its length, and only if that should add the share worthBending of the gain that was foretold.
	mostBend, worthBending = 0.5, 0.25
	// Each bend takes an evaluation, and more than mostBends seldom save one.
	mostBends = 3
)

// bendWhilePoor corrects a step that fell short of its promise, for as long as that helps.
func (s *solver) bendWhilePoor(t *trial) error {
	for range mostBends {
		if t.isRounding() || t.gain >= goodRatio*t.foretold || s.outcome.Iterations >= s.limit {
			break
		}
		gain, err := s.bend(*t)
		if err != nil || gain == t.gain {
			return err
		}
		t.gain, t.isBent = gain, true
	}
	return nil
}

// bend is a second-order correction: it solves, with the step's own factor, for what the residuals at the trial point
// differ from their linear model by. That follows a curved valley, along which straight steps must be tiny.
// It leaves the better point in trial, and returns the gain there.
func (s *solver) bend(t trial) (gain float64, err error) {
	m, from, to, w := s.model, s.at, s.trial, s.spare
	floats.DivTo(m.move, m.step, m.scale)
	for i, r := range from.rows { // the spare point's slopes are free
		cols, entries := m.layout.row(i, from.jacobian)
		missed := to.rows[i] - r
		for k, j := range cols {
			missed -= entries[k] * m.move[j]
		}
		w.slope[i] = -m.weight(from, i) * missed
	}
	m.layout.transposeTimes(from.jacobian, w.slope, m.move)
	for j := range m.move {
		m.move[j] /= m.scale[j]
		if math.IsInf(m.shift[j], 1) {
			m.move[j] = 0
		}
	}
	m.system.solve(m.move)
	m.layout.transposeTimes(from.jacobian, to.slope, m.slope)
	m.system.times(m.move, m.product)
	floats.Div(m.slope, m.scale)
	added := -floats.Dot(m.slope, m.move) - floats.Dot(m.product, m.move)/2
	if !(floats.Norm(m.move, 2) <= mostBend*t.length && added > worthBending*t.foretold && t.gain+added > poorRatio*t.foretold) {
		return t.gain, nil
	}
	for j, x := range to.x {
		w.x[j] = vec.Clamp(x+m.move[j]/m.scale[j], m.problem.Lower[j], m.problem.Upper[j])
	}
	s.outcome.Iterations++
	if err := s.functions.evaluate(w); run.ReasonFor(err) != run.Undefined && err != nil {
		return t.gain, err
	}
	if w.cost < to.cost {
		s.trial, s.spare = w, to
	}
	return from.cost - s.trial.cost, nil
}
