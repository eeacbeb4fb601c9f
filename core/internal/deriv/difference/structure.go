package difference

import (
	"math"
	"slices"

	"nlpnet/core/model"
)

const (
	// checkEvery-th Jacobian is compared with one more difference, at two evaluations.
	checkEvery = 3
	// mismatchShare of a row's terms is far above the error of differences, and enough to mislead a method.
	mismatchShare = 1e-4
	// fewEntries are cheaper to difference in full than to be wrong about twice.
	fewEntries = 20_000
	// mostChanges of the structure end the checks, since each costs a new run.
	mostChanges = 8
)

// structureCheck notices when a Jacobian leaves the zeros and constants that probing found.
type structureCheck struct {
	active         bool
	calls, changes int
	failedAt       []float64

	all               []int32   // every column
	predicted, extent []float64 // by row: the sum of its terms along the step, and of their sizes
}

// observe differences the rows along one direction, and stops the run if the entries disagree.
func (c *structureCheck) observe(a *matrix, constant *model.Matrix, x []float64) error {
	c.calls++
	if !c.active || c.failedAt != nil || c.calls%checkEvery != 0 {
		return nil
	}
	m, s := a.mapping, &a.stencil
	if c.all == nil {
		c.all, c.predicted, c.extent = fullRow(len(x))[0], make([]float64, len(m.base)), make([]float64, len(m.base))
	}
	for _, j := range c.all {
		s.nearStep[j] = m.space.inwards(x, j, centralStep*uneven(int(j), uint64(c.calls))*m.space.length(x, j))
		s.farStep[j] = 2 * s.nearStep[j]
	}
	err := m.moveTo(x)
	if err == nil {
		err = s.sample(m, c.all)
	}
	if isUndefined(err) {
		return nil
	} else if err != nil {
		return err
	}
	c.predict(s.nearStep, model.Matrix{Pattern: *a.pattern, Values: a.values}, *constant)
	if c.disagrees(s, m) {
		c.failedAt = slices.Clone(x)
		return model.ErrStop
	}
	return nil
}

func (c *structureCheck) predict(step []float64, parts ...model.Matrix) {
	clear(c.predicted)
	clear(c.extent)
	for _, part := range parts {
		for k, value := range part.Values {
			i, term := part.Rows[k], value*step[part.Cols[k]]
			c.predicted[i], c.extent[i] = c.predicted[i]+term, c.extent[i]+math.Abs(term)
		}
	}
}

func (c *structureCheck) disagrees(s *stencil, m *mapping) bool {
	for i, near := range s.near {
		bend := s.far[i] - 2*near
		allowed := mismatchShare*c.extent[i] + 2*math.Abs(bend) + wrongErrors*m.uncertainty(int32(i), 0)
		if math.Abs(near-bend/2-c.predicted[i]) > allowed {
			return true
		}
	}
	return false
}

// IsOutgrown reports whether the last run was stopped because the Jacobian left its probed structure.
func (f *First) IsOutgrown() bool { return f.jacobian != nil && f.jacobian.structure.failedAt != nil }

// Grow learns the structure where that happened, for the next Problem.
func (f *First) Grow() error {
	d, c := f.jacobian, &f.jacobian.structure
	misjudged, err := d.refine(c.failedAt)
	c.failedAt, c.changes = nil, c.changes+1
	c.active = misjudged && c.changes < mostChanges
	if n, m := len(f.problem.Lower), len(f.problem.RowLower); err == nil && misjudged && n*m <= fewEntries {
		d.matrix, err = newMatrix(d.matrix.mapping, slices.Repeat(fullRow(n), m), math.MaxInt, nil)
		d.at, c.active = nil, false
	}
	return err
}
