package ptn

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg/krylov"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
)

// system solves for potentials π, and for pulls v on the penalised rows, given arc weights W:
//
//	[ A W A'   A W J'     ] [π]   [b]
//	[ J W A'   J W J' + G ] [v] = [r]
//
// Without rows it is a Laplacian. With them, the Laplacian eliminates π, and conjugate
// directions solve what is left. Each row is scaled to norm one, so that r is a flow like b.
type system struct {
	*network
	laplacian *laplacian.Solver
	penalty   *Penalty

	// By row: the scale, which is zero for a row that is left out, and G, where infinity holds v at zero.
	unit, ground []float64
	weight       []float64
	schur        *krylov.Directions
	tolerance    float64
	spread       []float64 // by arc, and zero between uses
	response     []float64 // by node
	// steps counts those of the linear solver.
	steps int
}

// analysis is the Laplacian that the next solve can use again, if it asks for the same form.
type analysis struct {
	form   string
	solver *laplacian.Solver
}

func newSystem(n *network, penalty *Penalty, task *method.Task) (*system, error) {
	form, kept := task.Options.LinearSolver, run.Kept[analysis](task.Cache)
	solver := kept.solver
	if kept.form != form {
		var err error
		if solver, err = laplacian.NewForm(len(n.supply), n.tail, n.head, laplacian.FormNamed(form), task.Limits); err != nil {
			return nil, err
		}
		*kept = analysis{form, solver}
	}
	solver.SetLimits(task.Limits)
	s := &system{network: n, laplacian: solver, penalty: penalty}
	if rows := len(penalty.Rho); rows > 0 {
		s.unit, s.ground, s.schur = make([]float64, rows), make([]float64, rows), krylov.NewDirections(rows)
		s.spread, s.response = make([]float64, len(n.tail)), make([]float64, len(n.supply))
	}
	return s, nil
}

// scaleRows sets unit for the present Jacobian.
func (s *system) scaleRows() {
	const faint = 1e-100 // keeps the square of the scale in range
	for i, rho := range s.penalty.Rho {
		_, entries := s.penalty.Row(i)
		if s.unit[i] = 0; rho > 0 {
			if norm := floats.Norm(entries, 2); norm > faint {
				s.unit[i] = 1 / norm
			}
		}
	}
}

// give returns 1/ρ for a scaled row, or infinity for one that is left out.
func (s *system) give(i int) float64 {
	if s.unit[i] == 0 {
		return math.Inf(1)
	}
	return s.unit[i] * s.unit[i] / s.penalty.Rho[i]
}

// factor takes W, which must not change before the last solve, and the ground as it stands.
func (s *system) factor(weight []float64) error {
	if s.weight = weight; s.schur != nil {
		for i, unit := range s.unit {
			s.schur.Diagonal[i] = s.ground[i] + unit*unit*s.penalty.Weighted(i, weight)
		}
		s.schur.Reset()
	}
	if err := s.limits.Interrupted(); err != nil {
		return err
	}
	return s.laplacian.Factor(weight, nil)
}

// solve overwrites b with π, and r with v.
func (s *system) solve(b, r []float64, tolerance float64) error {
	if s.schur == nil || math.IsInf(floats.Min(s.ground), 1) {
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
	err := s.respond(r)
	floats.Add(b, s.response)
	s.unspread()
	return err
}

// invert applies the inverse of the Laplacian in place. A stalled solve still gives a direction.
func (s *system) invert(b []float64, tolerance float64) error {
	steps, err := s.laplacian.Solve(b, b, tolerance)
	if s.steps += max(steps, 1); errors.Is(err, laplacian.ErrStalled) {
		return nil
	}
	return err
}

// multiplySchur sets out = (G + J W J' - J W A' (A W A')⁻¹ A W J') v.
func (s *system) multiplySchur(v, out []float64) error {
	err := s.respond(v)
	for i, ground := range s.ground {
		if out[i] = 0; !math.IsInf(ground, 1) {
			out[i] = ground*v[i] + s.rowFlow(i, s.response)
		}
	}
	s.unspread()
	if err != nil {
		return err
	}
	return s.limits.Interrupted()
}

// respond sets spread = J'v, and response to the potentials that balance the flows W J'v.
func (s *system) respond(v []float64) error {
	clear(s.response)
	for i, pull := range v {
		if pull == 0 {
			continue
		}
		arcs, entries := s.penalty.Row(i)
		for k, j := range arcs {
			tension := s.unit[i] * entries[k] * pull
			if s.spread[j] += tension; s.tail[j] != s.head[j] {
				s.response[s.tail[j]] -= s.weight[j] * tension
				s.response[s.head[j]] += s.weight[j] * tension
			}
		}
	}
	return s.invert(s.response, s.tolerance)
}

func (s *system) unspread() {
	for _, j := range s.penalty.Arcs {
		s.spread[j] = 0
	}
}

// rowFlow returns one entry of J W (spread + A'π).
func (s *system) rowFlow(i int, potentials []float64) (sum float64) {
	arcs, entries := s.penalty.Row(i)
	for k, j := range arcs {
		sum += entries[k] * s.weight[j] * (s.spread[j] + (potentials[s.tail[j]] - potentials[s.head[j]]))
	}
	return s.unit[i] * sum
}
