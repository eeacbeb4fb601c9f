package difference

import (
	"math"
	"slices"

	"nlpnet/core/model"
)

const (
	// watchEvery-th Jacobian is compared with one more difference, at two evaluations.
	watchEvery = 3
	// strayShare of a row's terms is far above the error of differences, and enough to mislead a method.
	strayShare = 1e-4
	// fewEntries are cheaper to difference in full than to be wrong about twice.
	fewEntries = 20_000
	// mostRegrowths ends the watch, since each costs a new run.
	mostRegrowths = 8
)

// watcher notices when a Jacobian leaves the zeros and constants that probing found.
type watcher struct {
	watching          bool
	calls, regrowths  int
	strayed           []float64 // the point where it did
	all               []int32
	predicted, extent []float64
}

// watch differences the rows along one direction, and stops the run if the entries disagree.
func (d *derivative) watch(x []float64) error {
	if d.calls++; !d.watching || d.strayed != nil || d.calls%watchEvery != 0 {
		return nil
	}
	if d.all == nil {
		d.all, d.predicted, d.extent = fullRow(len(x))[0], make([]float64, len(d.base)), make([]float64, len(d.base))
	}
	for _, j := range d.all {
		d.nearStep[j] = d.inwards(x, j, centralStep*uneven(int(j), uint64(d.calls))*d.length(x, j))
		d.farStep[j] = 2 * d.nearStep[j]
	}
	err := d.moveTo(x)
	if err == nil {
		err = d.change(d.all, d.nearStep, d.near)
	}
	if err == nil {
		err = d.change(d.all, d.farStep, d.far)
	}
	if isUndefined(err) {
		return nil
	}
	if err == nil && d.disagrees() {
		d.strayed, err = slices.Clone(x), model.ErrStop
	}
	return err
}

func (d *derivative) disagrees() bool {
	clear(d.predicted)
	clear(d.extent)
	for _, part := range [...]model.Matrix{{Pattern: *d.pattern, Values: d.values}, d.constant} {
		for k, value := range part.Values {
			i, term := part.Rows[k], value*d.nearStep[part.Cols[k]]
			d.predicted[i], d.extent[i] = d.predicted[i]+term, d.extent[i]+math.Abs(term)
		}
	}
	for i, near := range d.near {
		bend := d.far[i] - 2*near
		allowed := strayShare*d.extent[i] + 2*math.Abs(bend) + wrongErrors*evaluationNoise*math.Abs(d.base[i])
		if math.Abs(near-bend/2-d.predicted[i]) > allowed {
			return true
		}
	}
	return false
}

// Regrow reports whether the last run was stopped because the Jacobian strayed from its probed
// structure. If so it learns the structure there, for the next Problem.
func (f *First) Regrow() (bool, error) {
	d := f.jacobian
	if d == nil || d.strayed == nil {
		return false, nil
	}
	misjudged, err := d.sharpen(d.strayed)
	d.strayed, d.regrowths = nil, d.regrowths+1
	d.watching = misjudged && d.regrowths < mostRegrowths
	if n, m := len(d.lower), len(d.base); err == nil && misjudged && n*m <= fewEntries {
		d.matrix, err = newMatrix(d.mapping, slices.Repeat(fullRow(n), m), math.MaxInt, nil)
		d.at, d.watching = nil, false
	}
	return true, err
}

// StartNearby gives the next Problem a start beside the caller's, off its zeros and ties.
func (f *First) StartNearby() {
	moved := *f.problem
	moved.Start = f.space.scattered(probeSpreads[0])
	f.problem = &moved
}
