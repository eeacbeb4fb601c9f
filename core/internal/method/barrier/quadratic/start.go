package quadratic

import (
	"math"
	"slices"

	"nlpnet/core/internal/vec"
)

const (
	// A bound is distant if it is farther than distantBound times the size of the first point. It may stand for "none".
	distantBound = 1e3
	// The first point's size is at least the typical range over widthsPerSize. A range above widestRange says nothing.
	widthsPerSize, widestRange = 100, 1e8
	// overshoot is Mehrotra's factor on the worst negative gap or multiplier.
	overshoot = 1.5
	// A slope grows as x leaves the least-squares point, and multipliers that start too small rise slowly. So a quadratic program's start curvedMargin higher.
	curvedMargin = 10
	// A warm start is moved off its bounds by warmShare of its error, and by at least leastWarmShift, relative to its size.
	warmShare, leastWarmShift = 0.3, 1e-7
)

// startCold is Mehrotra's starting point (1992, section 7): the least-squares solutions of the primal and of the dual
// equations, with the gaps and the multipliers shifted until they are positive and about equally far from zero.
func (s *solver) startCold() error {
	f, at, d, sys := s.form, s.at, s.step, s.system
	for j := range at.v {
		lower, upper := f.boundsOf(j)
		at.v[j] = vec.Clamp(0, lower, upper)
	}
	clear(at.y)
	weight := orOne(vec.Largest(sys.curvature))
	vec.Fill(sys.weights, weight)
	sys.reset(1 / weight)
	if err := sys.factorise(f); err != nil {
		return err
	}
	s.residuals.update(f, at)
	clear(d.v)
	sys.solve(f, d, s.residuals.rows)
	sys.unpack(f, d)
	for j, change := range d.v {
		at.v[j] += change
	}
	s.residuals.update(f, at)
	for j, reduced := range s.residuals.reduced {
		d.v[j] = -reduced
	}
	clear(s.residuals.rows)
	sys.solve(f, d, s.residuals.rows)
	sys.unpack(f, d)
	copy(at.y, d.y)
	s.readBounds()
	s.centre()
	return nil
}

// readBounds sets the gaps from v, and each bound's multiplier from the reduced cost. Either may be negative.
func (s *solver) readBounds() {
	f, at := s.form, s.at
	s.residuals.update(f, at)
	for k, j := range f.variables {
		at.gap[k], at.z[k] = f.signs[k]*(at.v[j]-f.limits[k]), f.signs[k]*s.residuals.reduced[j]
		if lower, upper := f.boundsOf(int(j)); vec.IsFinite(upper - lower) { // the other bound takes a negative one
			at.z[k] = max(at.z[k], 0)
		}
	}
}

func (s *solver) centre() {
	at := s.at
	primalSize, dualSize := orOne(s.residuals.primalSize), orOne(s.residuals.dualSize)
	if width := typicalWidth(s.form); primalSize < width/widthsPerSize {
		primalSize = width / widthsPerSize
	}
	distant := distantBound * max(1, primalSize)
	var gapShift, zShift float64
	for k, gap := range at.gap {
		if gap <= distant {
			gapShift, zShift = max(gapShift, -overshoot*gap), max(zShift, -overshoot*at.z[k])
		}
	}
	gapShift, zShift = max(gapShift, primalSize/distantBound), max(zShift, dualSize/distantBound)
	var products, gaps, multipliers, count float64
	for k, gap := range at.gap {
		if gap <= distant {
			products, gaps, multipliers, count = products+(gap+gapShift)*(at.z[k]+zShift), gaps+gap+gapShift, multipliers+at.z[k]+zShift, count+1
		}
	}
	s.primalUnit, s.dualUnit = primalSize, dualSize
	if count > 0 {
		gapShift, zShift = gapShift+products/multipliers/2, zShift+products/gaps/2
		if !s.form.isLinear() {
			zShift *= curvedMargin
		}
		s.primalUnit, s.dualUnit = gapShift, zShift
	}
	for k, gap := range at.gap {
		at.gap[k], at.z[k] = gap+gapShift, at.z[k]+zShift
		if gap > distant {
			at.z[k] = s.primalUnit * s.dualUnit / gap
		}
	}
	s.system.reset(s.primalUnit / s.dualUnit)
}

// startWarm starts from an earlier answer, with every gap*z raised to match the error that the answer has on this program.
func (s *solver) startWarm(x, y []float64) {
	f, at, r := s.form, s.at, s.residuals
	copy(at.v, x)
	copy(at.y, y)
	slacks := at.v[f.n:]
	clear(slacks)
	f.program.A.AddProduct(1, x, slacks)
	for i, value := range slacks {
		slacks[i] = vec.Clamp(value, f.program.RowLower[i], f.program.RowUpper[i])
	}
	s.readBounds()
	s.primalUnit, s.dualUnit = orOne(r.primalSize), orOne(r.dualSize)
	for k, gap := range at.gap {
		at.gap[k], at.z[k] = max(gap, 0), max(at.z[k], 0)
		if at.gap[k]*s.dualUnit > at.z[k]*s.primalUnit {
			at.z[k] = 0
		}
	}
	r.update(f, at)
	shift := vec.Clamp(warmShare*max(r.primalError/s.primalUnit, r.dualError/s.dualUnit), leastWarmShift, 1)
	mu := shift * shift * s.primalUnit * s.dualUnit
	for k, gap := range at.gap {
		if at.z[k] > shift*s.dualUnit {
			at.gap[k] = max(gap, mu/at.z[k])
		} else {
			at.gap[k] = max(gap, shift*s.primalUnit)
			at.z[k] = mu / at.gap[k]
		}
	}
	s.system.reset(s.primalUnit / s.dualUnit)
}

// typicalWidth returns the median range of the variables that have one, since a first point near zero says nothing of the
// solution's size. Ranges above widestRange may stand for "none".
func typicalWidth(f *form) float64 {
	var widths []float64
	for j, upper := range f.program.Upper {
		if width := upper - f.program.Lower[j]; width < widestRange {
			widths = append(widths, width)
		}
	}
	if len(widths) == 0 {
		return 0
	}
	slices.Sort(widths)
	return widths[len(widths)/2]
}

func orOne(size float64) float64 {
	if size == 0 || math.IsNaN(size) {
		return 1
	}
	return size
}
