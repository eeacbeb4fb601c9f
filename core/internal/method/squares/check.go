package squares

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// judge has the shared check find the residuals of the current point. The check learns the size of each slope's terms
// by sampling beside the point, which would take as many evaluations as a whole fit. So it is given the Gauss-Newton
// model, which has the caller's own value and gradient there, in units in which each variable is 1 and has a curvature of 1.
func (s *solver) judge() error {
	o, size, cold := s.outcome, s.size(), *s.task
	cold.Warm = nil
	local, err := cold.Restate(s.linearised(size))
	if err != nil {
		return err
	}
	copy(o.X, s.at.x)
	floats.ScaleTo(o.Multipliers, -1, s.at.slope)
	multipliers := floats.ScaleTo(make([]float64, s.model.first), 1/size/size, o.Multipliers[:s.model.first])
	if _, o.Residuals, err = local.Checker.Check(local.Problem.Start, nil, multipliers); err != nil {
		return err
	}
	for j, reduced := range local.Checker.ReducedCosts {
		o.ReducedCosts[j] = reduced * s.stiffness(j) * size
	}
	gap, _ := s.functions.penalty.gap(s.at, s.model) // the new units must not excuse a row
	vec.Raise(&o.Residuals.Feasibility, gap)
	o.Objective, o.Checked = s.at.objective, true
	return nil
}

// linearised returns the problem whose rows are linear about the current point, with its residuals in units of a size.
func (s *solver) linearised(size float64) *model.Problem {
	m, p, n := s.model, s.task.Problem, len(s.at.x)
	local := &model.Problem{
		Lower: make([]float64, n), Upper: make([]float64, n), Start: slices.Repeat([]float64{1}, n), RowLower: p.RowLower[:m.first], RowUpper: p.RowUpper[:m.first],
	}
	residuals := m.layout.from(m.first)
	slopes, unit, perScaled, rest := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	residuals.transposeTimes(s.at.jacobian, s.at.slope[m.first:], slopes)
	for j, x := range s.at.x {
		stiffness := s.stiffness(j)
		unit[j], perScaled[j], rest[j] = size/stiffness, m.scale[j]/stiffness, 1-(m.norms[j]/stiffness)*(m.norms[j]/stiffness)
		local.Lower[j], local.Upper[j], slopes[j] = 1+(p.Lower[j]-x)/unit[j], 1+(p.Upper[j]-x)/unit[j], slopes[j]/stiffness/size
	}
	move, scaled, product := make([]float64, n), make([]float64, n), make([]float64, n)
	local.Gradient = func(z, out []float64) error {
		residuals.normalTimes(m.scaled, floats.MulTo(scaled, floats.SubTo(move, z, local.Start), perScaled), product)
		for j := range out {
			out[j] = slopes[j] + perScaled[j]*product[j] + rest[j]*move[j]
		}
		return nil
	}
	local.Objective = func(z []float64) (float64, error) {
		err := local.Gradient(z, scaled)
		return s.at.objective/size/size + (floats.Dot(move, slopes)+floats.Dot(move, scaled))/2, err
	}
	if m.first > 0 {
		s.lineariseConstraints(local, unit)
	}
	return local
}

// lineariseConstraints keeps each row's value and limits, which are what its violation is judged by.
func (s *solver) lineariseConstraints(local *model.Problem, unit []float64) {
	a := s.model.layout.matrix(s.at.jacobian, s.model.first)
	for k, j := range a.Cols {
		a.Values[k] *= unit[j]
	}
	local.JacobianPattern = &a.Pattern
	local.Rows = func(z, values []float64) error {
		copy(values, s.at.rows)
		for k, entry := range a.Values {
			values[a.Rows[k]] += entry * (z[a.Cols[k]] - 1)
		}
		return nil
	}
	local.Jacobian = func(_, values []float64) error {
		copy(values, a.Values)
		return nil
	}
}

// unmeasured ends a run that has no first point.
func (s *solver) unmeasured(err error) (*run.Outcome, error) {
	outcome, err := s.outcome.End(err)
	if err == nil {
		kkt.LeaveUnmeasured(outcome)
	}
	return outcome, err
}
