package squares

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// A probe moves some variable by probeShare of its size. It refutes a point if it gains probeGain of the cost, or more if the caller asks for less accuracy.
	probeShare, probeGain = 1e-2, 1e-7
	// A direction is flat if its curvature is below flatCurvature of the diagonal's. Up to mostProbes of them are tried,
	// each of which finds the way down from a product of two zeros with even odds.
	flatCurvature, mostProbes = 1e-10, 16
)

// findLowerPoint looks for a way down that the model cannot show, as from a saddle. Only along its least curvature
// can the residuals' own outweigh it, so it tries that direction, and several if there are flat ones. It leaves a lower point in trial.
func (s *solver) findLowerPoint() (bool, error) {
	m := s.model
	for j, slope := range m.gradient {
		m.shift[j] = flatCurvature * m.diagonal(j)
		if m.isHeld(j, 0, slope) {
			m.shift[j] = math.Inf(1)
		}
	}
	if err := m.system.factor(m.shift); err != nil {
		return false, err
	}
	needed, first := max(probeGain, kkt.AcceptableFactor*s.task.Options.Tol)*s.at.cost+s.noise(), make([]float64, len(m.move))
	for probe := range mostProbes {
		isFlat := m.leastCurved(max(probe-1, 0)) // the first direction is tried both ways
		if probe == 0 {
			copy(first, m.move)
		}
		isRepeated := probe > 1 && math.Abs(floats.Dot(first, m.move)) > 1-probeShare
		if isRepeated || !s.placeProbe(float64(1-2*(probe%2))) {
			continue
		}
		if err := s.functions.evaluate(s.trial); run.ReasonFor(err) == run.Undefined {
			continue
		} else if err != nil {
			return false, err
		}
		if s.trial.cost < s.at.cost-needed {
			return true, nil
		}
		if !isFlat || m.first == 0 && floats.Distance(s.trial.residuals, s.at.residuals, 2) <= probeGain*m.misfit {
			break
		}
	}
	return false, nil
}

// leastCurved sets move to a unit vector of little curvature, by inverse iteration from one of many starts. It reports whether that is flat.
func (m *localModel) leastCurved(start int) bool {
	const iterations = 3
	random := rand.New(rand.NewPCG(uint64(start), 0))
	for j := range m.move {
		m.move[j] = random.NormFloat64() / math.Sqrt(m.diagonal(j))
	}
	diagonal := 0.0
	for range iterations {
		for j, shift := range m.shift {
			m.move[j] *= m.diagonal(j)
			if math.IsInf(shift, 1) {
				m.move[j] = 0
			}
		}
		m.system.solve(m.move)
		floats.Scale(1/floats.Norm(m.move, 2), m.move)
	}
	for j, move := range m.move {
		diagonal += m.diagonal(j) * move * move
	}
	m.system.times(m.move, m.product)
	return floats.Dot(m.move, m.product) <= flatCurvature*diagonal
}

// placeProbe puts the trial point along the move or against it, with each variable on a bound turned inward. It reports whether there is a move.
func (s *solver) placeProbe(sign float64) bool {
	m, p, longest := s.model, s.task.Problem, 0.0
	for j, move := range m.move {
		longest = max(longest, math.Abs(move)/(m.scale[j]*m.sizes[j]))
	}
	for j, x := range s.at.x {
		move := sign * probeShare * m.move[j] / (m.scale[j] * longest)
		if x == p.Lower[j] && move < 0 || x == p.Upper[j] && move > 0 {
			move = -move
		}
		s.trial.x[j] = vec.Clamp(x+move, p.Lower[j], p.Upper[j])
	}
	return longest > 0
}
