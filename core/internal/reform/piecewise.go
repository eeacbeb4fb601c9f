package reform

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// piecewise is a convex function that is zero at zero. slopes[k] holds up to breaks[k], and the last slope beyond.
// The breaks are finite, and both rise strictly.
type piecewise struct{ breaks, slopes []float64 }

// extend adds a slope that holds from a break on, which is the last so far.
func (f *piecewise) extend(from, slope float64) {
	switch last := len(f.slopes) - 1; {
	case math.IsInf(from, 1) || last >= 0 && slope == f.slopes[last]:
	case last < 0 || math.IsInf(from, -1):
		f.slopes = append(f.slopes[:0], slope)
	case last > 0 && from == f.breaks[last-1]:
		f.slopes[last] = slope
	default:
		f.breaks, f.slopes = append(f.breaks, from), append(f.slopes, slope)
	}
}

// slopeAt returns the slope just above x.
func (f piecewise) slopeAt(x float64) float64 {
	return f.slopes[sort.Search(len(f.breaks), func(k int) bool { return f.breaks[k] > x })]
}

// span returns the flows over which slope k holds.
func (f piecewise) span(k int) (from, to float64) {
	from, to = math.Inf(-1), math.Inf(1)
	if k > 0 {
		from = f.breaks[k-1]
	}
	if k < len(f.breaks) {
		to = f.breaks[k]
	}
	return from, to
}

func (f piecewise) at(x float64) (value float64) {
	for k, slope := range f.slopes {
		from, to := f.span(k)
		value += slope * (vec.Clamp(x, from, to) - vec.Clamp(0, from, to))
	}
	return value
}

func (f piecewise) plus(g piecewise) (sum piecewise) {
	if f.slopes == nil {
		return g
	}
	for _, from := range slices.Sorted(slices.Values(slices.Concat([]float64{math.Inf(-1)}, f.breaks, g.breaks))) {
		sum.extend(from, f.slopeAt(from)+g.slopeAt(from))
	}
	return sum
}

// addPiecewise adds a term to its arcs' piecewise costs.
func (s *Plain) addPiecewise(pieces []piecewise, term model.Term) error {
	columns := term.Parameters
	if term.Law == "absolute" && len(columns) == 1 {
		falling := slices.Clone(columns[0])
		for k := range falling {
			falling[k] = 0 - falling[k]
		}
		columns = [][]float64{falling, {0}, columns[0]}
	} else if term.Law == "absolute" || len(columns)%2 == 0 {
		return errors.New("needs one more slope than breaks, or for absolute one parameter")
	}
	for c, column := range columns {
		if len(column) != 1 && len(column) != len(term.Arcs) {
			return fmt.Errorf("%s %d has %d entries, but the term covers %d", [...]string{"slope", "break"}[c%2], c/2, len(column), len(term.Arcs))
		}
	}
	count := len(columns)/2 + 1
	storage := make([]float64, 2*count*len(term.Arcs))
	for k, j := range term.Arcs {
		own := storage[2*count*k:]
		f := piecewise{breaks: own[:0:count], slopes: own[count : count : 2*count]}
		weight, target, from, last := vec.Entry(term.Weight, k, 1), vec.Entry(term.Target, k, 0), math.Inf(-1), math.Inf(-1)
		for c := 0; c < len(columns); c += 2 {
			slope := weight * vec.Entry(columns[c], k, 0)
			if !vec.IsFinite(slope) {
				return fmt.Errorf("a slope of %s is %v, but must be finite", s.name(j), slope)
			}
			if slope < last && !math.IsInf(from, 1) {
				return fmt.Errorf("the slope of %s falls from %v to %v at %v, but the cost must be convex", s.name(j), last, slope, from+target)
			}
			f.extend(from+target, slope)
			if c+1 < len(columns) {
				next := vec.Entry(columns[c+1], k, 0)
				if !(next >= from) {
					return fmt.Errorf("break %d of %s is %v, but the breaks must be numbers that do not fall", c/2, s.name(j), next)
				}
				from, last = next, slope
			}
		}
		if target != 0 {
			s.Constant -= f.at(target)
		}
		pieces[j] = pieces[j].plus(f)
	}
	return nil
}
