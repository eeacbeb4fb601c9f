package ptn

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/krylov"
)

// system solves for potentials π, and for multipliers v of the penalised rows, given arc weights W:
//
//	[ A W A'   A W J'     ] [π]   [b]
//	[ J W A'   J W J' + G ] [v] = [r]
//
// Without rows it is A W A', a network's Laplacian. With them, that eliminates π, and conjugate
// directions solve what is left. Each row is scaled to norm one, so that r is a flow like b.
type system struct {
	basis     basis
	equations int
	limits    linalg.Limits
	normal    normalEquations
	penalty   *Penalty

	// By row: the scale, which is zero for a row that is left out, and G, where infinity holds v at zero.
	rowScale, rowDiagonal []float64
	weight                []float64
	schur                 *krylov.Directions
	tolerance             float64
	rowTension            []float64 // J'v, by arc, and zero between uses
	potentials            []float64 // the potentials that balance W J'v
	// steps counts those of the linear solver.
	steps int
}

func newSystem(p *problem, b basis, normal normalEquations) *system {
	s := &system{basis: b, equations: p.equations, limits: p.task.Limits, normal: normal, penalty: p.penalty}
	if rows := len(p.penalty.Rho); rows > 0 {
		s.rowScale, s.rowDiagonal, s.schur = make([]float64, rows), make([]float64, rows), krylov.NewDirections(rows)
		s.rowTension, s.potentials = make([]float64, len(p.bounds.low)), make([]float64, p.equations)
	}
	return s
}

// scaleRows sets rowScale for the present Jacobian.
func (s *system) scaleRows() {
	const least = 1e-100 // keeps the square of the scale in range
	for i, rho := range s.penalty.Rho {
		_, entries := s.penalty.Row(i)
		s.rowScale[i] = 0
		if rho > 0 {
			if norm := floats.Norm(entries, 2); norm > least {
				s.rowScale[i] = 1 / norm
			}
		}
	}
}

// invRho returns 1/ρ for a scaled row, or infinity for one that is left out.
func (s *system) invRho(i int) float64 {
	if s.rowScale[i] == 0 {
		return math.Inf(1)
	}
	return s.rowScale[i] * s.rowScale[i] / s.penalty.Rho[i]
}

// leastProximalWeight keeps the arcs' D⁻¹ from hiding the rows' 1/ρ in the error of the solves.
func (s *system) leastProximalWeight(typical scales) (least float64) {
	const directError, iterativeError = 1e-13, 1e-7
	resolved := directError
	if !s.normal.isDirect() {
		resolved = iterativeError
	}
	for i := range s.rowScale {
		least = max(least, min(resolved*typical.flow/(typical.slope*s.invRho(i)), firstWeight))
	}
	return least
}

// takeSteps returns the linear solver's steps since it was last called.
func (s *system) takeSteps() int {
	steps := s.steps
	s.steps = 0
	return steps
}

// factor takes W, which must not change before the last solve, and G as it stands.
func (s *system) factor(weight []float64) error {
	s.weight = weight
	if s.schur != nil {
		for i, scale := range s.rowScale {
			s.schur.Diagonal[i] = s.rowDiagonal[i] + scale*scale*s.penalty.Weighted(i, weight)
		}
		s.schur.Reset()
	}
	if err := s.limits.Interrupted(); err != nil {
		return err
	}
	return s.normal.factor(weight)
}

// solve overwrites b with π, and r with v.
func (s *system) solve(b, r []float64, tolerance float64) error {
	if s.schur == nil || math.IsInf(floats.Min(s.rowDiagonal), 1) {
		clear(r)
		return s.invert(b, tolerance)
	}
	const margin = 0.01 // the Schur complement is a difference, so its parts need more digits
	s.tolerance = margin * tolerance
	if err := s.invert(b, s.tolerance); err != nil {
		return err
	}
	for i := range r {
		r[i] -= s.rowFlow(i, b)
	}
	if err := s.schur.Solve(s.multiplySchur, r, tolerance, epsilon); err != nil {
		return err
	}
	err := s.eliminate(r)
	floats.Add(b, s.potentials)
	s.clearRowTension()
	return err
}

// invert applies the inverse of A W A' in place.
func (s *system) invert(b []float64, tolerance float64) error {
	steps, err := s.normal.solve(b, tolerance)
	s.steps += max(steps, 1)
	return err
}

// multiplySchur sets out = (G + J W J' - J W A' (A W A')⁻¹ A W J') v.
func (s *system) multiplySchur(v, out []float64) error {
	err := s.eliminate(v)
	for i, entry := range s.rowDiagonal {
		out[i] = 0
		if !math.IsInf(entry, 1) {
			out[i] = entry*v[i] + s.rowFlow(i, s.potentials)
		}
	}
	s.clearRowTension()
	if err != nil {
		return err
	}
	return s.limits.Interrupted()
}

// eliminate sets rowTension = J'v, and potentials to the potentials that balance the flows W J'v.
func (s *system) eliminate(v []float64) error {
	clear(s.potentials)
	for i, multiplier := range v {
		if multiplier == 0 {
			continue
		}
		arcs, entries := s.penalty.Row(i)
		for k, j := range arcs {
			tension := s.rowScale[i] * entries[k] * multiplier
			s.rowTension[j] += tension
			s.basis.addColumn(int(j), -s.weight[j]*tension, s.potentials)
		}
	}
	return s.invert(s.potentials, s.tolerance)
}

func (s *system) clearRowTension() {
	for _, j := range s.penalty.Arcs {
		s.rowTension[j] = 0
	}
}

// rowFlow returns one entry of J W (rowTension + A'π).
func (s *system) rowFlow(i int, potentials []float64) (sum float64) {
	arcs, entries := s.penalty.Row(i)
	for k, j := range arcs {
		sum += entries[k] * s.weight[j] * (s.rowTension[j] + s.basis.tension(int(j), potentials))
	}
	return s.rowScale[i] * sum
}
