// Package difference finds the derivatives that a problem does not give, and checks those
// that it does. It follows section 2 of Gajulapalli and Lasdon: probe for the entries that are
// zero or constant, and difference the rest. Columns that share no row move together (Curtis,
// Powell and Reid). No function is evaluated outside the bounds.
package difference

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// space is the box that the variables move in.
type space struct {
	lower, upper []float64
	start        []float64
	unit         float64   // the size of a variable that is near zero
	lengths      []float64 // if set, they replace the variables' sizes
	limits       linalg.Limits
}

// leastUnit keeps a start of 1e-10, meant only to avoid zero, from setting the scale.
const leastUnit = 1e-3

func newSpace(problem *model.Problem, start []float64, limits linalg.Limits) *space {
	s := &space{lower: problem.Lower, upper: problem.Upper, start: start, unit: 1, limits: limits}
	if size := vec.NormInf(start); size > 0 {
		s.unit = min(max(size, leastUnit), 1)
	}
	return s
}

// length is the distance that steps in variable j are fractions of.
func (s *space) length(x []float64, j int32) float64 {
	if s.lengths != nil {
		return min(s.lengths[j], s.upper[j]-s.lower[j])
	}
	return min(max(math.Abs(x[j]), s.unit), s.upper[j]-s.lower[j])
}

// isNear reports whether no variable differs between two points by more than a share of its length.
func (s *space) isNear(x, other []float64, share float64) bool {
	for j, value := range other {
		if !(math.Abs(x[j]-value) <= share*s.length(x, int32(j))) {
			return false
		}
	}
	return true
}

// inwards returns a step of the given size, at most half a length, towards the farther bound.
func (s *space) inwards(x []float64, j int32, size float64) float64 {
	if s.upper[j]-x[j] < x[j]-s.lower[j] {
		size = -size
	}
	return s.exact(x, j, size)
}

// exact shortens a step to the bounds, and rounds it so that x plus it is a float64.
func (s *space) exact(x []float64, j int32, step float64) float64 {
	return min(max(x[j]+step, s.lower[j]), s.upper[j]) - x[j]
}

// scattered returns a point near the start, off the zeros and ties that hide a derivative.
func (s *space) scattered(spread float64) []float64 {
	x := slices.Clone(s.start)
	for j := range int32(len(x)) {
		x[j] += s.inwards(x, j, spread*uneven(int(j), math.Float64bits(spread))*s.length(x, j))
	}
	return x
}

func hash(index int, seed uint64) uint64 {
	bits := (uint64(index) + 1 + seed*0xd6e8feb86659fd93) * 0x9e3779b97f4a7c15
	bits = (bits ^ bits>>31) * 0xbf58476d1ce4e5b9
	return (bits ^ bits>>29) * 0x94d049bb133111eb >> 11
}

// uneven is a fixed pseudo-random factor between 1/2 and 1.
func uneven(index int, seed uint64) float64 { return 0.5 + float64(hash(index, seed))*0x1p-54 }

// mapping is a vector function whose Jacobian is wanted. It is known either by its values, or
// by the products of that Jacobian.
type mapping struct {
	space    *space
	function func(x, values []float64) error
	product  func(x, v, out []float64) error
	// negligible is the change of an output, relative to the largest output, that probing passes over.
	negligible float64
	noise      outputNoise

	x, base     []float64 // the point, and the function there
	step, moved []float64 // step is zero between uses
}

func (s *space) byValues(outputs int, function func(x, values []float64) error) *mapping {
	n := len(s.lower)
	return &mapping{space: s, function: function, base: make([]float64, outputs), step: make([]float64, n), moved: make([]float64, n)}
}

func (s *space) byProducts(outputs int, product func(x, v, out []float64) error) *mapping {
	return &mapping{space: s, product: product, base: make([]float64, outputs), step: make([]float64, len(s.lower))}
}

func (m *mapping) moveTo(x []float64) error {
	m.x = x
	if m.function == nil {
		return nil
	}
	return undefinedUnlessFinite(m.function(x, m.base), m.base)
}

// change writes how the outputs change when each of the columns moves by its step.
func (m *mapping) change(columns []int32, steps, out []float64) error {
	if err := m.space.limits.Interrupted(); err != nil {
		return err
	}
	if m.function == nil {
		for _, j := range columns {
			m.step[j] = steps[j]
		}
		err := m.product(m.x, m.step, out)
		clear(m.step)
		return undefinedUnlessFinite(err, out)
	}
	copy(m.moved, m.x)
	for _, j := range columns {
		m.moved[j] = min(max(m.x[j]+steps[j], m.space.lower[j]), m.space.upper[j])
	}
	err := m.function(m.moved, out)
	for i, base := range m.base {
		out[i] -= base
	}
	return undefinedUnlessFinite(err, out)
}

func undefinedUnlessFinite(err error, values []float64) error {
	if err == nil && vec.FirstNonFinite(values) >= 0 {
		return model.ErrUndefined
	}
	return err
}

func isUndefined(err error) bool { return errors.Is(err, model.ErrUndefined) }
