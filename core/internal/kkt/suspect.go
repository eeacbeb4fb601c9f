package kkt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// Kinks are sought within kinkReach of each variable's length, by twice kinkHalvings bisections.
	// That stops short of the step of a differenced gradient, which smooths a kink.
	kinkReach, kinkHalvings = 0.05, 5
	// leastJump, as a part of a slope's size, is the least that is worth naming.
	leastJump = 1e-3
)

// Suspect says what about the caller's functions may have made a run fail at a checked outcome, or returns "".
func (c *Checker) Suspect(o *run.Outcome) (string, error) {
	if c.functions.IsKnownConvex() || !vec.IsFinite(o.Residuals.Max()) {
		return "", nil
	}
	s := segment{problem: c.problem, functions: c.functions, at: &o.Point, reach: make([]float64, len(o.X)), price: make([]float64, len(o.X))}
	for j, x := range o.X {
		length := c.scale.length(j, x)
		s.reach[j] = kinkReach * scatter(j) * length
		s.price[j], _ = c.scale.prices(j, length)
	}
	noun := "variable"
	if c.problem.Network != nil {
		noun = "arc"
	}
	for _, together := range [...]bool{false, true} {
		if jumps, err := s.findJumps(together); err != nil {
			return "", eval.IgnoreUndefined(err)
		} else if len(jumps) > 0 {
			return "the slope jumps at " + list(noun, jumps) + ", as at a kink, but the methods need smooth functions", nil
		}
	}
	if wrong, err := s.slopesContradictValues(); err != nil || !wrong {
		return "", eval.IgnoreUndefined(err)
	}
	return "the objective does not change as its gradient says, and check_derivatives can find where", nil
}

// segment holds the points x + t reach, for t between -1 and 1, moved into the bounds.
type segment struct {
	problem      *model.Problem
	functions    *eval.Functions
	at           *run.Point
	reach, price []float64
}

// sample is a point, with the gradient of the Lagrangian there.
type sample struct{ x, slope []float64 }

func (s *segment) point(t float64) []float64 {
	x := floats.AddScaledTo(make([]float64, len(s.reach)), s.at.X, t, s.reach)
	for j, value := range x {
		x[j] = vec.Clamp(value, s.problem.Lower[j], s.problem.Upper[j])
	}
	return x
}

func (s *segment) sample(x []float64) (sample, error) {
	slope, rows := make([]float64, len(x)), make([]float64, len(x))
	err := s.functions.Gradient(x, slope)
	if err == nil && s.problem.Rows != nil {
		err = s.functions.JacobianTransposeProduct(x, s.at.Multipliers, rows)
	}
	return sample{x, floats.SubTo(slope, slope, rows)}, err
}

// findJumps bisects towards the greater change of each slope, and lists the variables where it does not shrink with
// the interval. Each has its own interval, which finds every kink of a separable function, or else they go together, which finds one of any.
func (s *segment) findJumps(together bool) (jumps []int, err error) {
	ends := [2]sample{{x: s.point(-1)}, {x: s.point(1)}}
	var earlier []float64
	for stage := 0; ; stage++ {
		for side, end := range ends { // intervals of their own have mixed slopes from different points
			if ends[side], err = s.sample(end.x); err != nil {
				return nil, err
			}
		}
		if stage == 2 {
			break
		}
		earlier = floats.SubTo(make([]float64, len(s.reach)), ends[1].slope, ends[0].slope)
		for range kinkHalvings {
			if err := s.bisect(ends, together); err != nil {
				return nil, err
			}
		}
	}
	for j, change := range earlier {
		jump, span := math.Abs(ends[1].slope[j]-ends[0].slope[j]), []float64{ends[0].x[j], ends[1].x[j]}
		atBound := slices.Contains(span, s.problem.Lower[j]) || slices.Contains(span, s.problem.Upper[j]) // where a slope may be infinite
		if jump > 0.5*math.Abs(change) && jump < 2*math.Abs(change) && jump > leastJump*s.price[j] && !atBound {
			jumps = append(jumps, j)
		}
	}
	return jumps, nil
}

func (s *segment) bisect(ends [2]sample, together bool) error {
	x := floats.AddTo(make([]float64, len(s.reach)), ends[0].x, ends[1].x)
	floats.Scale(0.5, x)
	middle, err := s.sample(x)
	if err != nil {
		return err
	}
	excess, total := make([]float64, len(x)), 0.0 // of the change in the first half over that in the second
	for j, slope := range middle.slope {
		excess[j] = math.Abs(slope-ends[0].slope[j]) - math.Abs(ends[1].slope[j]-slope)
		total += excess[j] * math.Abs(s.reach[j])
	}
	if together {
		vec.Fill(excess, total)
	}
	for j := range x {
		replaced := ends[0]
		if excess[j] > 0 {
			replaced = ends[1]
		}
		replaced.x[j], replaced.slope[j] = x[j], middle.slope[j]
	}
	return nil
}

// slopesContradictValues compares the objective's change over a short move with the trapezoid rule on its gradient.
func (s *segment) slopesContradictValues() (bool, error) {
	const short, allowed, valueError = 1e-3, 0.01, 1e-7 // the last allows for single precision
	x, gradient := [...][]float64{s.point(-short), s.point(short)}, make([]float64, len(s.reach))
	var miss, terms float64
	for side, sign := range [...]float64{-1, 1} {
		value, err := s.functions.Objective(x[side])
		if err == nil {
			err = s.functions.Gradient(x[side], gradient)
		}
		if err != nil {
			return false, err
		}
		miss, terms = miss+sign*value, terms+valueError*math.Abs(value)
		for j, slope := range gradient {
			part := 0.5 * slope * (x[1][j] - x[0][j])
			miss, terms = miss-part, terms+allowed*math.Abs(part)
		}
	}
	return !s.functions.Approximate && math.Abs(miss) > terms, nil
}
