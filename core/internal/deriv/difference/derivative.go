package difference

import (
	"math"
	"slices"

	"nlpnet/core/model"
)

const (
	// centralStep balances truncation against rounding: the cube root of the rounding unit.
	centralStep = 6e-6
	// sameSlope is the relative difference within which an entry counts as constant. The
	// paper's 1e-6 would be above the default tolerance.
	sameSlope = 1e-10
	// productEntries is how many entries, for each row and column, are worth extracting from
	// products when the caller has the choice.
	productEntries = 100
)

// classifySpreads are the relative distances from the start at which constant entries must agree.
var classifySpreads = [...]float64{0.01, 0.05, 0.1}

// derivative is the gradient or the Jacobian. Its constant entries follow those of its matrix.
type derivative struct {
	matrix    *matrix
	structure structureCheck
	constant  model.Matrix
	accurate  bool      // extrapolate at every point
	at        []float64 // where the matrix's values were found
}

func newJacobian(problem *model.Problem, space *space, products Products) (*derivative, error) {
	rows, most := space.byValues(len(problem.RowLower), problem.Rows), math.MaxInt
	if problem.JacobianProduct != nil {
		rows = space.byProducts(len(problem.RowLower), problem.JacobianProduct)
		if products == EntriesIfSparse {
			most = productEntries * (len(problem.Lower) + len(problem.RowLower))
		}
	}
	var entries sparsity
	var err error
	if problem.JacobianPattern != nil {
		entries = sparsityOf(problem.JacobianPattern, len(problem.RowLower))
	} else if entries, err = rows.probeNearStart(most); err != nil {
		return nil, err
	}
	d := &derivative{structure: structureCheck{active: rows.function != nil}}
	if d.matrix, err = newMatrix(rows, entries, math.MaxInt, nil); err != nil {
		return nil, err
	}
	return d, d.setConstantsAside(problem.JacobianPattern == nil)
}

// setConstantsAside stops differencing the entries that are the same at several points. Those
// that are zero at them all are dropped, unless the caller listed them.
func (d *derivative) setConstantsAside(dropZeros bool) error {
	var first []float64
	m := d.matrix.mapping
	varies := make([]bool, len(d.matrix.values))
	for _, spread := range classifySpreads {
		var err error
		if x := m.space.scattered(spread); m.function == nil {
			err = d.matrix.forward(x, 0)
		} else {
			err = d.matrix.central(x, probeStep, false)
		}
		if isUndefined(err) {
			return nil
		} else if err != nil {
			return err
		}
		if first == nil {
			first = slices.Clone(d.matrix.values)
		}
		for k, value := range d.matrix.values {
			varies[k] = varies[k] || math.Abs(value-first[k]) > sameSlope*math.Abs(value) || (value == 0 && !dropZeros)
		}
	}
	entries, varying := make(sparsity, len(d.matrix.entries)), make(sparsity, len(d.matrix.entries))
	for k, value := range first {
		i, j, c := d.matrix.pattern.Rows[k], d.matrix.pattern.Cols[k], &d.constant
		switch {
		case varies[k]:
			varying[i] = append(varying[i], int32(j))
		case value == 0:
			continue
		default:
			c.Rows, c.Cols, c.Values = append(c.Rows, i), append(c.Cols, j), append(c.Values, value)
		}
		entries[i] = append(entries[i], int32(j))
	}
	var err error
	d.matrix, err = newMatrix(m, entries, math.MaxInt, varying.has)
	return err
}

func (d *derivative) evaluate(x, values []float64) error {
	if err := d.chooseSteps(x); err != nil {
		return err
	}
	if d.at == nil || !slices.Equal(x, d.at) {
		if err := d.update(x, d.accurate); err != nil {
			return err
		}
		if err := d.structure.observe(d.matrix, &d.constant, x); err != nil {
			return err
		}
	}
	copy(values[copy(values, d.matrix.values):], d.constant.Values)
	return nil
}

// chooseSteps measures the noise at the first point, and extrapolates from then on if central differences would be coarse.
func (d *derivative) chooseSteps(x []float64) error {
	m := d.matrix.mapping
	if m.function == nil || m.noise.estimates != nil || len(d.matrix.plan.groups) == 0 {
		return nil
	}
	if err := m.moveTo(x); err != nil {
		return err
	}
	err := m.measureNoise(d.matrix.entries)
	d.accurate = d.accurate || m.noise.spoilsCentral()
	return err
}

func (d *derivative) update(x []float64, accurate bool) (err error) {
	d.at = d.at[:0]
	switch {
	case len(d.matrix.plan.groups) == 0:
	case d.matrix.mapping.function == nil:
		err = d.matrix.forward(x, 0)
	case accurate:
		err = d.matrix.extrapolate(x)
	default:
		if err = d.matrix.central(x, centralStep, true); isUndefined(err) {
			err = d.matrix.extrapolate(x) // its steps can be shorter
		}
	}
	if err == nil {
		d.at = append(d.at, x...)
	}
	return err
}
