package water

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"nlpnet/core/internal/format/inp"
)

// adjoint differentiates a steady state with its states held. Let K be the Laplacian with its pins, and let
// B and P have a column for each regulator: its incidence, and its pinned node. Changes dl in the arcs'
// losses and dd in the demands move the heads by dh and the regulators' flows by z, where
//
//	K dh + B z = A W dl - dd,    P' dh = 0.
//
// An output c' dh + e' z then moves by y' (A W dl - dd), where K y + P u = c and B' y = e.
// That takes one factorisation in all, and one solve for each output, or two with regulators.
type adjoint struct {
	solver *solver
	// schur is the factor of B' K^-1 P.
	schur mat.LU
	// y is the last output's adjoint, and own is the part of its derivative by each loss that is not through the heads.
	y, own, pins []float64
}

func newAdjoint(s *solver) (*adjoint, error) {
	if err := s.newton.factor(&s.point, &s.active); err != nil {
		return nil, err
	}
	net, valves := s.net, s.newton.coupling.valves
	a := &adjoint{solver: s, y: make([]float64, len(net.fixed)), pins: make([]float64, len(net.fixed)), own: make([]float64, len(net.arcs))}
	if len(valves) == 0 {
		return a, nil
	}
	schur := mat.NewDense(len(valves), len(valves), nil)
	for column, pinning := range valves {
		clear(a.y)
		a.y[net.arcs[pinning].pinned] = pinWeight
		if err := errors.Join(s.newton.system.solve(a.y), s.job.Monitor.Poll()); err != nil {
			return nil, err
		}
		for row, j := range valves {
			schur.Set(row, column, a.y[net.tail[j]]-a.y[net.head[j]])
		}
	}
	a.schur.Factorize(schur)
	return a, nil
}

// ofHead finds the adjoint of a node's head.
func (a *adjoint) ofHead(i int) error {
	clear(a.y)
	clear(a.own)
	a.y[i] = 1
	return a.solve(-1)
}

// ofFlow finds the adjoint of a link's flow, which moves by w (dh[tail] - dh[head] - dl) unless it regulates.
func (a *adjoint) ofFlow(k int) error {
	net, weight := a.solver.net, a.solver.newton.weight
	clear(a.y)
	clear(a.own)
	w := weight[k]
	if back := net.returns[k]; back > 0 {
		w += weight[back]
	}
	a.y[net.tail[k]], a.y[net.head[k]], a.own[k] = w, -w, -weight[k]
	return a.solve(int32(k))
}

// solve turns c, in y, into the adjoint. e is 1 for the arc given, if it regulates.
func (a *adjoint) solve(output int32) error {
	s, valves := a.solver, a.solver.newton.coupling.valves
	if err := errors.Join(s.newton.system.solve(a.y), s.job.Monitor.Poll()); err != nil || len(valves) == 0 {
		return err
	}
	u := mat.NewVecDense(len(valves), nil)
	for v, j := range valves {
		u.SetVec(v, a.y[s.net.tail[j]]-a.y[s.net.head[j]])
		if j == output {
			u.SetVec(v, u.AtVec(v)-1)
		}
	}
	if a.schur.SolveVecTo(u, false, u) != nil {
		return errors.New("the steady state has no derivatives, as the flows of its regulating valves are not determined")
	}
	clear(a.pins)
	for v, j := range valves {
		a.pins[s.net.arcs[j].pinned] += pinWeight * u.AtVec(v)
	}
	err := s.newton.system.solve(a.pins)
	for i, part := range a.pins {
		a.y[i] -= part
	}
	return err
}

// byLoss returns the output's derivative by a head added to a link's loss.
func (a *adjoint) byLoss(k int) float64 {
	net := a.solver.net
	return a.own[k] + a.solver.newton.weight[k]*(a.y[net.tail[k]]-a.y[net.head[k]])
}

// byDemand returns the output's derivative by the demand asked at a node, or NaN if no source reaches it.
func (a *adjoint) byDemand(i int) float64 {
	s, in := a.solver, a.solver.net.input
	if !s.hasHead(i) {
		return math.NaN()
	}
	share := 1.0
	if in.PressureDriven && s.net.asked[i] >= 0 {
		above := (s.point.heads[i] - s.net.elevation[i] - in.MinimumPressure) / (in.RequiredPressure - in.MinimumPressure)
		share = math.Pow(min(max(above, 0), 1), in.PressureExponent)
	}
	return -share * a.y[i]
}

// lossDerivatives returns the derivatives of a link's loss, at its present flow, by its roughness and its diameter.
func (p *point) lossDerivatives(k int) (byRoughness, byDiameter float64) {
	net := p.net
	link, it, q := &net.input.Links[k], &net.arcs[k], p.flow[k]
	minor := it.minor * math.Abs(q) * q
	friction := p.loss[k] - minor
	switch law, isBreaker := it.law.(breaker); {
	case link.Kind == inp.Pump || link.Kind == inp.GPV || isBreaker && math.Abs(minor) <= law.setting:
		return 0, 0
	case link.Kind >= inp.PRV:
		return 0, -4 * minor / link.Diameter
	case net.input.Formula == inp.HazenWilliams:
		return -hazenWilliamsFlow * friction / link.Roughness, -(hazenWilliamsBore*friction + 4*minor) / link.Diameter
	case net.input.Formula == inp.ChezyManning:
		return 2 * friction / link.Roughness, -((4+manningRadius)*friction + 4*minor) / link.Diameter
	}
	// The friction is f(Re, e / d) q^2 / d^5 with Re as q / d, so its slope by q gives that by Re.
	byRelative := net.friction.byRoughness(k, q)
	byReynolds := q*p.slope[k] - 2*p.loss[k]
	return byRelative / link.Diameter, -(5*friction + byReynolds + byRelative*link.Roughness/link.Diameter + 4*minor) / link.Diameter
}
