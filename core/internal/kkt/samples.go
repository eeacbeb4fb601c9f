package kkt

import (
	"errors"
	"math"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// overflowing is the size of x or of the objective beyond which a square would overflow.
	overflowing = 1e150
	// highPowers is the size beyond which a function with no value is taken to have overflowed, as a sixth power does.
	highPowers = 1e50
	// longestStride is the ratio of one sample's distance to the last one's. It shrinks, down to
	// shortestStride, to approach a point where a function has no value.
	longestStride, shortestStride = 1e4, 1.01
	// fading is the share of the last fall under which the objective is levelling off. A logarithm's falls are equal.
	fading = 0.5
	// steadyFalls is the least number of falls in a row that show a trend.
	steadyFalls = 2
	// sideways is a relative move whose square is the rounding of a ray's entries.
	sideways = 0x1p-22
	// rowDrift is the share of its terms by which a nonlinear row may stray along a ray, whose derivatives may be differenced.
	rowDrift = 1e-8
)

// raySampler evaluates the functions along a ray.
type raySampler struct {
	checker         *Checker
	origin, ray     []float64
	allowed, drift  []float64 // by row: the violation at the origin, and its allowed growth with distance
	point, rowValue []float64
}

// trend is the samples since the objective last failed to fall steadily.
type trend struct {
	distance, value, fall float64 // of the last sample
	falls                 int
	// firstDistance and firstFall are those of the sample that established the trend.
	firstDistance, firstFall float64
}

// fallsAlong follows a ray from a feasible outcome out to overflow. It reports whether every sample meets
// the rows, and the objective ends by falling without levelling off.
func (c *Checker) fallsAlong(o *run.Outcome, ray []float64) (bool, error) {
	s, err := c.newRaySampler(o.X, ray)
	if err != nil {
		return false, err
	}
	last, err := s.follow(o.Objective)
	if err != nil || last.falls < steadyFalls || !(last.value < o.Objective) {
		return false, err
	}
	return c.exceedsRounding(last.firstFall, s.at(last.firstDistance, 0), ray)
}

func (c *Checker) newRaySampler(origin, ray []float64) (*raySampler, error) {
	rows := len(c.problem.RowLower)
	s := &raySampler{
		checker: c, origin: origin, ray: ray, point: make([]float64, len(ray)),
		allowed: make([]float64, rows), drift: make([]float64, rows), rowValue: make([]float64, rows),
	}
	pattern := c.functions.JacobianPattern()
	jacobian := make([]float64, len(pattern.Rows))
	if err := errors.Join(c.functions.Jacobian(origin, jacobian), c.functions.Rows(origin, s.rowValue)); err != nil {
		return nil, err
	}
	for i := range s.allowed {
		s.allowed[i] = s.violation(i)
	}
	for k, entry := range jacobian {
		if i, j := pattern.Rows[k], pattern.Cols[k]; ray[j] != 0 {
			s.allowed[i] += rowDrift * math.Abs(entry*origin[j])
			s.drift[i] += rowDrift * math.Abs(entry*ray[j])
		}
	}
	return s, nil
}

// follow returns the trend at the far end of the ray. It has no falls if the ray is blocked.
func (s *raySampler) follow(objective float64) (trend, error) {
	last, stride := trend{distance: 1 / longestStride, value: objective}, longestStride
	for j, move := range s.ray {
		if move != 0 {
			last.distance = max(last.distance, math.Abs(s.origin[j])/longestStride)
		}
	}
	for last.distance < overflowing && last.value > -overflowing {
		distance := stride * last.distance
		value, inside, err := s.sample(distance)
		switch undefined := errors.Is(err, model.ErrUndefined); {
		case undefined && max(last.distance, -last.value) > highPowers:
			return last, nil
		case undefined && stride > shortestStride:
			stride = math.Sqrt(stride)
			continue
		case err != nil || !inside:
			return trend{}, err
		}
		fall := last.value - value
		if fall > 0 && (fall >= fading*last.fall || stride < longestStride) {
			last.extend(distance, value)
			continue
		}
		if last.falls >= steadyFalls {
			if lost, err := s.isLostInRounding(distance, value, math.Abs(fall)+last.fall); lost || err != nil {
				return last, err
			}
		}
		last = trend{distance: distance, value: value, fall: max(fall, 0)}
	}
	return last, nil
}

func (t *trend) extend(distance, value float64) {
	t.distance, t.value, t.fall = distance, value, t.value-value
	t.falls++
	if t.falls == steadyFalls {
		t.firstDistance, t.firstFall = distance, t.fall
	}
}

// isLostInRounding reports whether a sample lies in a valley so narrow that the rounding of the ray explains a rise of the objective.
func (s *raySampler) isLostInRounding(distance, value, rise float64) (bool, error) {
	for _, side := range [...]float64{sideways, -sideways} {
		beside, err := s.checker.functions.Objective(s.at(distance, side))
		if eval.IgnoreUndefined(err) != nil || beside-value < rise {
			return false, err
		}
	}
	return true, nil
}

// sample returns the objective at a distance, and whether the rows hold there.
func (s *raySampler) sample(distance float64) (value float64, inside bool, err error) {
	f, x := s.checker.functions, s.at(distance, 0)
	if s.checker.problem.Rows != nil {
		if err := f.Rows(x, s.rowValue); err != nil {
			return 0, false, err
		}
		for i, allowed := range s.allowed {
			if !(s.violation(i) <= allowed+distance*s.drift[i]) {
				return 0, false, nil
			}
		}
	}
	value, err = f.Objective(x)
	return value, true, err
}

// at returns the point at a distance, with each of the ray's entries changed by up to a share of itself.
func (s *raySampler) at(distance, share float64) []float64 {
	p := s.checker.problem
	for j, move := range s.ray {
		s.point[j] = vec.Clamp(s.origin[j]+distance*move*(1+share*scatter(j)), p.Lower[j], p.Upper[j])
	}
	return s.point
}

func (s *raySampler) violation(row int) float64 {
	p := s.checker.problem
	return max(0, p.RowLower[row]-s.rowValue[row], s.rowValue[row]-p.RowUpper[row])
}
