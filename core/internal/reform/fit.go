package reform

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// summed is a fit whose objective is one function, and whose rows are only its constraints.
type summed struct {
	original, general *model.Problem
	functions         *eval.Functions
	loss              func(r, value, slope, curvature []float64) error
	// rows, value and slope are those at the point at. Each has an entry for every row of the original.
	at, rows, value, slope, scratch []float64
}

// FitAsObjective states a fit for the general methods. functions evaluates it.
func FitAsObjective(p *model.Problem, functions *eval.Functions) Step {
	m, kept := len(p.RowLower), len(p.RowLower)-p.Fit.Residuals
	g := &model.Problem{Lower: p.Lower, Upper: p.Upper, RowLower: p.RowLower[:kept], RowUpper: p.RowUpper[:kept], Start: p.Start}
	s := &summed{
		original: p, general: g, functions: functions, loss: law.OfResiduals(p.Fit),
		rows: make([]float64, m), value: make([]float64, m), slope: make([]float64, m), scratch: make([]float64, m),
	}
	g.Objective = func(x []float64) (float64, error) {
		err := s.evaluate(x)
		return vec.Sum(s.value), err
	}
	if functions.HasJacobian() || p.JacobianProduct != nil {
		g.Gradient = func(x, gradient []float64) error {
			if err := s.evaluate(x); err != nil {
				return err
			}
			return functions.JacobianTransposeProduct(x, s.slope, gradient)
		}
	}
	if p.Linear != nil {
		pattern, entries := firstRows(&p.Linear.Pattern, kept)
		g.Linear = &model.Matrix{Pattern: *pattern, Values: vec.Gather(p.Linear.Values, entries)}
	}
	if kept > 0 && p.Rows != nil {
		s.keepNonlinearRows()
	}
	return s
}

// firstRows returns the positions in the first rows of a pattern, and their places in it.
func firstRows(all *model.Pattern, rows int) (first *model.Pattern, places []int) {
	for k, i := range all.Rows {
		if i < rows {
			places = append(places, k)
		}
	}
	return &model.Pattern{Rows: vec.Gather(all.Rows, places), Cols: vec.Gather(all.Cols, places)}, places
}

func (s *summed) evaluate(x []float64) error {
	if s.at != nil && slices.Equal(x, s.at) {
		return nil
	}
	first := len(s.general.RowLower)
	s.at = s.at[:0]
	if err := s.functions.Rows(x, s.rows); err != nil {
		return err
	}
	floats.Sub(s.rows[first:], s.original.RowLower[first:])
	err := s.loss(s.rows[first:], s.value[first:], s.slope[first:], s.scratch[first:])
	if err == nil {
		s.at = append(s.at, x...)
	}
	return err
}

// keepNonlinearRows gives the new problem the constraints' part of the callbacks. Products are left to differences.
func (s *summed) keepNonlinearRows() {
	p, g := s.original, s.general
	var places []int
	if p.JacobianPattern != nil {
		g.JacobianPattern, places = firstRows(p.JacobianPattern, len(g.RowLower))
		if places == nil {
			g.JacobianPattern = nil
			return
		}
	}
	g.Rows = func(x, values []float64) error {
		err := p.Rows(x, s.scratch)
		copy(values, s.scratch)
		return err
	}
	if p.Jacobian == nil {
		return
	}
	entries := make([]float64, len(p.JacobianPattern.Rows))
	g.Jacobian = func(x, values []float64) error {
		err := p.Jacobian(x, entries)
		for k, place := range places {
			values[k] = entries[place]
		}
		return err
	}
}

func (s *summed) Problem() *model.Problem { return s.general }

func (s *summed) Forward(start *run.Point) *run.Point {
	forward := *start
	forward.Multipliers = start.Multipliers[:len(s.general.RowLower)]
	return &forward
}

// Back keeps the verdict, since this is the problem that a fit stands for. The residuals' multipliers are left zero.
func (s *summed) Back(outcome *run.Outcome) *run.Outcome {
	back, residuals := *outcome, make([]float64, s.original.Fit.Residuals)
	back.Multipliers = slices.Concat(outcome.Multipliers, residuals)
	if found := outcome.Infeasibility; found != nil && found.Multipliers != nil {
		back.Infeasibility = new(*found)
		back.Infeasibility.Multipliers = slices.Concat(found.Multipliers, residuals)
	}
	return &back
}
