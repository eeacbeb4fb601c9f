package difference

import (
	"math"

	"nlpnet/core/model"
)

// matrix differences the entries of a mapping's Jacobian. Its entries are stored row by row.
type matrix struct {
	*mapping
	*plan
	entries sparsity
	pattern *model.Pattern
	// values holds the last estimates, and errors their likely errors if they were extrapolated.
	values, errors []float64

	nearStep, farStep, near, far []float64
	rungs                        []rung // by entry
}

// newMatrix plans for all the entries. keep, if set, picks those that are stored, and each
// is then read from the column that it names.
func newMatrix(m *mapping, all sparsity, mostGroups int, keep func(i, j int32) bool) (*matrix, error) {
	n, outputs := len(m.lower), len(m.base)
	a := &matrix{
		mapping: m, entries: all, pattern: &model.Pattern{},
		nearStep: make([]float64, n), farStep: make([]float64, n), near: make([]float64, outputs), far: make([]float64, outputs),
	}
	wanted := make([][]entry, n)
	for i, columns := range all {
		for _, j := range columns {
			if keep == nil || keep(int32(i), j) {
				wanted[j] = append(wanted[j], entry{int32(i), int32(len(a.pattern.Rows))})
				a.pattern.Rows, a.pattern.Cols = append(a.pattern.Rows, i), append(a.pattern.Cols, int(j))
			}
		}
	}
	a.values, a.errors = make([]float64, len(a.pattern.Rows)), make([]float64, len(a.pattern.Rows))
	var err error
	a.plan, err = m.colour(all, wanted, mostGroups)
	return a, err
}

// forward takes one evaluation for each group. It is exact if the mapping gives products.
func (a *matrix) forward(x []float64, step float64) error {
	if err := a.moveTo(x); err != nil {
		return err
	}
	for _, group := range a.groups {
		var err error
		for _, signed := range [...]float64{step, -step} {
			for _, j := range group {
				if a.nearStep[j] = 1; a.function != nil {
					a.nearStep[j] = a.inwards(x, j, signed*a.length(x, j))
				}
			}
			if err = a.change(group, a.nearStep, a.near); !isUndefined(err) {
				break
			}
		}
		if err != nil {
			return err
		}
		for _, j := range group {
			for _, e := range a.wanted[j] {
				if a.values[e.place] = 0; a.nearStep[j] != 0 {
					a.values[e.place] = a.near[e.row] / a.nearStep[j]
				}
			}
		}
	}
	return nil
}

// central takes two evaluations for each group, and errs by the square of the step. Without
// room on both sides it takes both on one side, to the same order.
func (a *matrix) central(x []float64, step float64) error {
	if err := a.moveTo(x); err != nil {
		return err
	}
	for _, group := range a.groups {
		if err := a.sample(group, step); err != nil {
			return err
		}
		for _, j := range group {
			for _, e := range a.wanted[j] {
				a.values[e.place] = a.slope(e.row, j)
			}
		}
	}
	return nil
}

// sample moves a group to two places. Where the function is undefined it tries each side alone.
func (a *matrix) sample(group []int32, step float64) (err error) {
	for _, places := range [...][2]float64{{1, -1}, {1, 2}, {-1, -2}} {
		for _, j := range group {
			size := step * a.length(a.x, j)
			near, far := places[0]*size, places[1]*size
			if a.x[j]+min(near, far) < a.lower[j] || a.x[j]+max(near, far) > a.upper[j] {
				near = a.inwards(a.x, j, size)
				far = 2 * near
			}
			a.nearStep[j], a.farStep[j] = a.exact(a.x, j, near), a.exact(a.x, j, far)
		}
		if err = a.change(group, a.nearStep, a.near); err == nil {
			err = a.change(group, a.farStep, a.far)
		}
		if !isUndefined(err) {
			break
		}
	}
	return err
}

// slope is that of the parabola through the point and its two samples.
func (a *matrix) slope(i, j int32) float64 {
	near, far := a.nearStep[j], a.farStep[j]
	if near == 0 || far == 0 || near == far {
		return 0
	}
	return (far/near*a.near[i] - near/far*a.far[i]) / (far - near)
}

const (
	// The steps of an extrapolation fall from topStep by rungRatio, to about 1e-11 at the least.
	topStep = 1.0 / 64
	// The ratio is not a power of two, under which rounded differences often agree exactly.
	rungRatio = 3.7
	mostRungs = 17
	// fineEnough is a relative error well below any useful tolerance.
	fineEnough = 1e-10
	// converged is a relative error from which a later, larger one means rounding.
	converged = 1e-5
	// evaluationNoise is the relative error assumed in a function's value.
	evaluationNoise = 0x1p-52
)

// rung is the state of one entry's extrapolation.
type rung struct {
	slope, extrapolated float64
	quantum             float64 // the least change seen, once the function has changed on both sides
	settled             bool
}

// meetsStair settles an entry whose function has gone flat between changes on both sides. Its values
// are rounded, and shorter steps would agree on a slope of zero.
func (r *rung) meetsStair(near, far float64) bool {
	for _, change := range [...]float64{math.Abs(near), math.Abs(far)} {
		if change > 0 && (change < r.quantum || (r.quantum == 0 && near != 0 && far != 0)) {
			r.quantum = change
		}
	}
	r.settled = near == 0 && far == 0 && r.quantum > 0
	return r.settled
}

// extrapolate differences with ever shorter steps, removes the leading error by Richardson's
// rule, and keeps for each entry the estimate that agrees best with the one before it. So it
// needs no knowledge of the function's scale, and it measures its own error.
func (a *matrix) extrapolate(x []float64) error {
	if err := a.moveTo(x); err != nil {
		return err
	}
	if a.rungs == nil {
		a.rungs = make([]rung, len(a.values))
	}
	for k := range a.rungs {
		a.rungs[k], a.errors[k] = rung{slope: math.NaN(), extrapolated: math.NaN()}, math.Inf(1)
	}
	for _, group := range a.groups {
		step, sampled, settled := topStep, false, false
		for rung := 0; rung < mostRungs && !settled; rung, step = rung+1, step/rungRatio {
			if err := a.sample(group, step); err == nil {
				sampled, settled = true, a.climbDown(group, step < centralStep)
			} else if !isUndefined(err) || (rung == mostRungs-1 && !sampled) {
				return err
			}
		}
	}
	return nil
}

// climbDown takes in the latest samples of a group, and reports whether all its entries have
// settled. Until the steps are short, a growing error may be a ripple that they are just starting to see.
func (a *matrix) climbDown(group []int32, short bool) bool {
	settled := true
	for _, j := range group {
		for _, e := range a.wanted[j] {
			r, value, least := &a.rungs[e.place], &a.values[e.place], &a.errors[e.place]
			if r.settled {
				continue
			}
			if r.meetsStair(a.near[e.row], a.far[e.row]) {
				*least = max(*least, r.quantum/(topStep*a.length(a.x, j)))
				continue
			}
			slope, noise := a.slope(e.row, j), 0.0
			if a.nearStep[j] != 0 {
				noise = evaluationNoise * (math.Abs(a.base[e.row]) + math.Abs(a.near[e.row])) / math.Abs(a.nearStep[j])
			}
			extrapolated := slope + (slope-r.slope)/(rungRatio*rungRatio-1)
			// Two slopes that agree need no third: the longer step has the less rounding.
			estimate, gap := r.slope, math.Abs(slope-r.slope)
			if finer := math.Abs(extrapolated - r.extrapolated); finer < gap {
				estimate, gap = extrapolated, finer
			}
			if math.IsNaN(gap) {
				*value = slope
			} else if gap+noise < *least {
				*value, *least = estimate, gap+noise
			}
			// A slope near zero is judged beside the secant.
			scale := max(math.Abs(*value), math.Abs(a.near[e.row]/a.nearStep[j]))
			r.slope, r.extrapolated = slope, extrapolated
			r.settled = *least <= rungRatio*noise || *least <= fineEnough*scale || (short && *least <= converged*scale && gap > *least)
			settled = settled && r.settled
		}
	}
	return settled
}
