package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Fit makes a problem one of least squares. Its last rows are then no constraints: each has two equal limits,
// and its value less that limit is a residual r. The objective is the sum of Scale² loss(r²/Scale²) / 2.
type Fit struct {
	// Residuals counts those rows.
	Residuals int
	// Loss is linear, soft_l1, huber, cauchy or arctan. It is not read if there is a LossFunction,
	// which writes a loss and its two derivatives at each z.
	Loss         string
	LossFunction func(z, value, slope, curvature []float64) error
	Scale        float64
	// Sizes has a typical size for each variable, which shapes the trust region. Nil takes them from the Jacobian.
	Sizes []float64
	// Steps has each variable's relative step for differences. Nil leaves them to the solver.
	Steps []float64
	// The run goes on, even within Options.Tol, while a step would both lower the objective by over
	// GainTol of itself and move a variable by over StepTol of itself.
	GainTol, StepTol float64
}

var losses = []string{"linear", "soft_l1", "huber", "cauchy", "arctan"}

// Fitted describes the answer to a problem with a Fit.
type Fitted struct {
	Residuals []float64
	// Jacobian has a row for each residual, weighted so that J'J is the objective's Gauss-Newton Hessian.
	Jacobian *Matrix
	Gradient []float64
	// Jacobians counts those that were found, and Differences the part of Result.Evaluations that they took.
	Jacobians, Differences int
	// Covariance is that of X. It is found when it is asked for.
	Covariance Covariance
}

// Covariance is the covariance of a fit's answer, with its active bounds and constraints held.
type Covariance interface {
	// Entries returns the whole matrix, row by row.
	Entries() ([]float64, error)
}

func (f *Fit) validate(p *Problem) error {
	if f == nil {
		return nil
	}
	rows := len(p.RowLower)
	switch {
	case p.Network != nil || p.Objective != nil || p.Quadratic != nil || len(p.Terms) > 0 || p.Expressions != nil && len(p.Expressions.Objective) > 0:
		return errors.New("a fit can have neither a network nor another objective")
	case f.Residuals < 1 || f.Residuals > rows:
		return fmt.Errorf("the fit has %d residuals, but needs from 1 to the %d rows", f.Residuals, rows)
	case f.LossFunction == nil && !slices.Contains(losses, f.Loss):
		return fmt.Errorf("loss is %q, but must be a function or one of %s", f.Loss, strings.Join(losses, ", "))
	case !isPositive(f.Scale):
		return fmt.Errorf("f_scale is %v, but must be positive and finite", f.Scale)
	case !(f.GainTol >= 0 && f.StepTol >= 0):
		return fmt.Errorf("ftol and xtol are %v and %v, but must be 0 or more", f.GainTol, f.StepTol)
	}
	for i := rows - f.Residuals; i < rows; i++ {
		if p.RowLower[i] != p.RowUpper[i] {
			return fmt.Errorf("row %d is a residual, so its limits must be equal, but they are %v and %v", i, p.RowLower[i], p.RowUpper[i])
		}
	}
	return cmp.Or(checkPositive("x_scale", f.Sizes, len(p.Lower)), checkPositive("diff_step", f.Steps, len(p.Lower)))
}

func isPositive(value float64) bool { return value > 0 && value <= math.MaxFloat64 }

func checkPositive(name string, values []float64, length int) error {
	if values == nil {
		return nil
	}
	if k := slices.IndexFunc(values, func(value float64) bool { return !isPositive(value) }); k >= 0 {
		return fmt.Errorf("%s[%d] is %v, but must be positive and finite", name, k, values[k])
	}
	return checkLength(name, len(values), length)
}
