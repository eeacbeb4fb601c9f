package law

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// callback is a law of the caller's own, with the arrays that it is handed.
type callback struct {
	function     func(x, value, slope, curvature []float64) error
	hasCurvature bool
	arcs         []int32
	// at is the point asked for, and beside the one that its slopes are differenced against.
	at, beside callbackPoint
	audit      curvatureAudit
	// differenced says that the last evaluation called back twice.
	differenced bool
	leastStep   float64 // of that difference
}

type callbackPoint struct{ x, value, slope, curvature []float64 }

func newCallbackPoint(n int, hasCurvature bool) callbackPoint {
	p := callbackPoint{x: make([]float64, n), value: make([]float64, n), slope: make([]float64, n)}
	if hasCurvature {
		p.curvature = make([]float64, n)
	}
	return p
}

func newCallback(function func(x, value, slope, curvature []float64) error, hasCurvature bool, arcs []int32) *callback {
	return &callback{function: function, hasCurvature: hasCurvature, arcs: arcs, at: newCallbackPoint(len(arcs), true), differenced: !hasCurvature}
}

// on returns the same law on other arcs, with what is known of its curvatures.
func (c *callback) on(arcs []int32) *callback {
	renumbered := newCallback(c.function, c.hasCurvature, arcs)
	renumbered.audit.refuted, renumbered.leastStep = c.audit.refuted, c.leastStep
	return renumbered
}

// AsGiven returns the sum with the callbacks' curvatures just as they come, for checking them.
func (s *Sum) AsGiven() *Sum {
	given := *s
	given.callbacks = slices.Clone(s.callbacks)
	for k, c := range s.callbacks {
		given.callbacks[k] = newCallback(c.function, c.hasCurvature, c.arcs)
		given.callbacks[k].audit.off = true
	}
	return &given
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
	at := &c.at
	for k, j := range c.arcs {
		at.x[k] = x[j]
	}
	given := at.curvature
	if !c.hasCurvature {
		given = nil
	}
	if err := c.function(at.x, at.value, at.slope, given); err != nil {
		return err
	}
	if err := c.completeCurvature(lower, upper); err != nil {
		return err
	}
	for k, j := range c.arcs {
		value[j] += at.value[k]
		slope[j] += at.slope[k]
		curvature[j] += at.curvature[k]
	}
	return nil
}

// completeCurvature puts differences in place of curvatures that are missing, not finite or wrong.
func (c *callback) completeCurvature(lower, upper []float64) error {
	at, trusted, suspected := &c.at, c.hasCurvature && !c.audit.refuted, false
	if trusted && !c.audit.off {
		suspected = c.audit.observe(at, c.leastStep)
	}
	c.differenced = !trusted || suspected || (!c.audit.off && vec.FirstNonFinite(at.curvature) >= 0)
	if !c.differenced {
		return nil
	}
	if err := c.evaluateBeside(lower, upper); err != nil {
		return err
	}
	if suspected {
		c.audit.refuted = contradicts(at, &c.beside, c.leastStep)
		trusted = !c.audit.refuted
	}
	for k, flow := range at.x {
		switch {
		case trusted && vec.IsFinite(at.curvature[k]):
		case c.beside.x[k] == flow:
			at.curvature[k] = 0
		default:
			at.curvature[k] = (c.beside.slope[k] - at.slope[k]) / (c.beside.x[k] - flow)
		}
	}
	return nil
}

// curvatureStep is the relative step of a differenced curvature: a little above the
// square root of the rounding unit, since slopes carry a few rounding errors.
const curvatureStep = 1e-7

// SetLeastStep lengthens that step, for callbacks whose slopes are noisy.
func (s *Sum) SetLeastStep(step float64) {
	for _, c := range s.callbacks {
		c.leastStep = step
	}
}

// evaluateBeside moves every flow at once, each towards its farther bound. A flow
// of zero has no size of its own, so it borrows a small part of the mean.
func (c *callback) evaluateBeside(lower, upper []float64) error {
	if c.beside.x == nil {
		c.beside = newCallbackPoint(len(c.arcs), c.hasCurvature)
	}
	mean := 0.0
	for _, flow := range c.at.x {
		mean += math.Abs(flow) / float64(len(c.arcs))
	}
	if mean == 0 {
		mean = 1
	}
	for k, j := range c.arcs {
		flow := c.at.x[k]
		step := max(curvatureStep*max(math.Abs(flow), 1e-3*mean), c.leastStep*max(math.Abs(flow), 0.1*mean))
		if upper[j]-flow < flow-lower[j] {
			step = -step
		}
		c.beside.x[k] = min(max(flow+step, lower[j]), upper[j])
	}
	return c.function(c.beside.x, c.beside.value, c.beside.slope, c.beside.curvature)
}
