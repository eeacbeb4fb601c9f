package sensitivity

import (
	"math"
	"math/rand/v2"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/ldl"
	"nlpnet/core/internal/vec"
)

const (
	// mostGrowth of a random vector under the scaled inverse shows a matrix that is singular but for rounding.
	mostGrowth = 1e12
	// regularisation is the scaled D of a singular matrix: about the root of the rounding unit, which
	// balances the error of the factor against the part of the spectrum that is taken for zero.
	regularisation = 1e-8
	// nullShare of a random vector, left by the projection, shows a null space.
	nullShare = 1e-4
)

// factorIndefinite factors the scaled matrix, with a D only if it proves singular.
func (s *system) factorIndefinite(limits linalg.Limits) error {
	for i, lowest := range s.floating {
		if at := int32(s.variables + i); int(lowest) == i {
			s.pins = append(s.pins, entry{at, at, -1 / (s.scale[at] * s.scale[at])})
		}
	}
	rows, cols, values := s.scaledEntries()
	factor, err := ldl.New(s.size, rows, cols, limits)
	if err != nil {
		return err
	}
	defer factor.SetLimits(linalg.Limits{Threads: limits.Threads}) // the poll ends with the solve
	s.inverse = func(r []float64) error {
		for i := range r {
			r[i] *= s.scale[i]
		}
		factor.SolveRefined(r, r)
		for i := range r {
			r[i] *= s.scale[i]
		}
		return nil
	}
	inertia, err := factor.Factor(values)
	if err != nil {
		return err
	}
	probe := s.random()
	factor.Solve(probe)
	if inertia.Zero == 0 && vec.FirstNonFinite(probe) < 0 && vec.NormInf(probe) < mostGrowth {
		return nil
	}
	s.shift = make([]float64, s.size)
	for i, scale := range s.scale {
		own := math.Copysign(regularisation, float64(s.variables-1-i))
		values[i], s.shift[i] = values[i]+own, own/(scale*scale)
	}
	if _, err := factor.Factor(values); err != nil {
		return err
	}
	return s.findNullSpaces()
}

// scaledEntries lists the diagonal first. A held unknown has a row of the identity.
func (s *system) scaledEntries() (rows, cols []int32, values []float64) {
	for i, held := range s.held {
		value := 0.0
		if held {
			value = 1
		} else if i < s.variables {
			value = s.curvature[i] * s.scale[i] * s.scale[i]
		}
		rows, cols, values = append(rows, int32(i)), append(cols, int32(i)), append(values, value)
	}
	for _, entries := range [...][]entry{s.hessian, s.balances, s.rows, s.pins} {
		for _, e := range entries {
			if !s.held[e.row] && !s.held[e.col] {
				rows, cols, values = append(rows, e.row), append(cols, e.col), append(values, e.value*s.scale[e.row]*s.scale[e.col])
			}
		}
	}
	return rows, cols, values
}

// random returns the same scattered vector at every call.
func (s *system) random() []float64 {
	source, u := rand.New(rand.NewPCG(1, 1)), make([]float64, s.size)
	for i := range u {
		u[i] = source.NormFloat64()
	}
	s.clearHeld(u)
	return u
}

func (s *system) findNullSpaces() error {
	probe := s.random()
	for i := range probe {
		probe[i] *= s.scale[i]
	}
	part, err := s.nullPart(probe, false)
	for i, value := range part {
		if math.Abs(value) > nullShare*s.scale[i] {
			s.ties, s.redundant = s.ties || i < s.variables, s.redundant || i >= s.variables
		}
	}
	return err
}
