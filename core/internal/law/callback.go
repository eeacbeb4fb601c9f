package law

import (
	"errors"
	"math"

	"nlpnet/core/model"
)

// callback is a law of the caller's own, with the arrays that it is handed.
type callback struct {
	function                   func(x, value, slope, curvature []float64) error
	hasCurvature               bool
	arcs                       []int32
	x, value, slope, curvature []float64
}

func newCallback(function func(x, value, slope, curvature []float64) error, hasCurvature bool, arcs []int32) *callback {
	n := len(arcs)
	return &callback{function, hasCurvature, arcs, make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)}
}

func (s *Sum) addCallback(term model.Term, count int) error {
	if term.Function == nil {
		return errors.New("the function is missing")
	}
	arcs := make([]int32, count)
	for k := range arcs {
		arcs[k] = int32(arcOf(&term, k))
	}
	if count > 0 {
		s.callbacks = append(s.callbacks, newCallback(term.Function, term.HasCurvature, arcs))
	}
	return nil
}

func (c *callback) add(x, value, slope, curvature, lower, upper []float64) error {
	for k, j := range c.arcs {
		c.x[k] = x[j]
	}
	given := c.curvature
	if !c.hasCurvature {
		given = nil
	}
	if err := c.function(c.x, c.value, c.slope, given); err != nil {
		return err
	}
	for k, j := range c.arcs {
		value[j] += c.value[k]
		slope[j] += c.slope[k]
	}
	if !c.hasCurvature {
		if err := c.differenceCurvature(x, lower, upper); err != nil {
			return err
		}
	}
	for k, j := range c.arcs {
		curvature[j] += c.curvature[k]
	}
	return nil
}

// curvatureStep is the relative step of a differenced curvature: a little above the
// square root of the rounding unit, since slopes carry a few rounding errors.
const curvatureStep = 1e-7

// differenceCurvature moves every flow at once, each towards its farther bound. A flow
// of zero has no size of its own, so it borrows a small part of the mean.
func (c *callback) differenceCurvature(x, lower, upper []float64) error {
	mean := 0.0
	for _, flow := range c.x {
		mean += math.Abs(flow) / float64(len(c.x))
	}
	if mean == 0 {
		mean = 1
	}
	for k, j := range c.arcs {
		step := curvatureStep * max(math.Abs(x[j]), 1e-3*mean)
		if upper[j]-x[j] < x[j]-lower[j] {
			step = -step
		}
		c.x[k] = min(max(x[j]+step, lower[j]), upper[j])
	}
	if err := c.function(c.x, c.value, c.curvature, nil); err != nil {
		return err
	}
	for k, j := range c.arcs {
		if c.x[k] == x[j] {
			c.curvature[k] = 0
		} else {
			c.curvature[k] = (c.curvature[k] - c.slope[k]) / (c.x[k] - x[j])
		}
	}
	return nil
}
