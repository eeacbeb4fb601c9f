package difference

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/law"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/vec"
)

const (
	// A derivative is wrong if it is further from its estimate than wrongShare of their size,
	// and than wrongErrors times the estimate's own error.
	wrongShare  = 1e-6
	wrongErrors = 100
	// checkSpread moves the check off the start, where a wrong term often vanishes.
	checkSpread = 0.02
)

func differ(given, estimate, estimateError float64) bool {
	return math.Abs(given-estimate) > wrongShare*max(math.Abs(given), math.Abs(estimate))+wrongErrors*estimateError
}

// comparison sets the Jacobian of a function beside what the caller says that it is.
type comparison struct {
	outputs  int
	function func(x, values []float64) error
	product  func(x, v, out []float64) error
	name     func(i, j int) string
	entries  sparsity // nil if they must be probed
}

// Check compares each derivative that the problem gives with differences, at a point near the
// start. Its error names the worst entry of the first derivative that is wrong.
func Check(source Source, cost *law.Sum) error {
	space := newSpace(source.Problem, source.Start, source.Limits)
	comparisons := slices.Concat(termComparisons(cost.AsGiven()), firstComparisons(source, cost), secondComparisons(source, cost))
	var err error
	for _, x := range [...][]float64{space.scattered(checkSpread), source.Start} {
		for k := 0; k < len(comparisons) && err == nil; k++ {
			err = comparisons[k].run(space, x)
		}
		if err == nil {
			err = checkTranspose(source, x)
		}
		if !isUndefined(err) {
			return err
		}
		err = nil
	}
	return errors.New("check_derivatives: a function or a derivative is undefined at the start and near it")
}

func termComparisons(cost *law.Sum) (comparisons []comparison) {
	if !cost.HasCallbacks() {
		return nil
	}
	n := len(cost.Lower)
	parts, diagonal := [...][]float64{make([]float64, n), make([]float64, n), make([]float64, n)}, sparsity(slices.Collect(slices.Chunk(fullRow(n)[0], 1)))
	for order, name := range [...]string{"slope", "curvature"} {
		if order == 1 && cost.DifferencesCurvature() {
			break
		}
		comparisons = append(comparisons, comparison{
			outputs: n, entries: diagonal,
			function: func(x, values []float64) error {
				err := cost.Evaluate(x, parts[0], parts[1], parts[2])
				copy(values, parts[order])
				return err
			},
			product: func(x, v, out []float64) error {
				err := cost.Evaluate(x, parts[0], parts[1], parts[2])
				for j := range out {
					out[j] = parts[order+1][j] * v[j]
				}
				return err
			},
			name: func(_, j int) string { return fmt.Sprintf("the %s of arc %d", name, j) },
		})
	}
	return comparisons
}

func firstComparisons(source Source, cost *law.Sum) (comparisons []comparison) {
	p := *source.Problem
	p.Linear = nil
	if p.Gradient != nil {
		var at []float64
		gradient := make([]float64, len(p.Lower))
		comparisons = append(comparisons, comparison{
			outputs: 1, entries: fullRow(len(p.Lower)),
			function: func(x, value []float64) (err error) {
				*source.Evaluations++
				value[0], err = p.Objective(x)
				return err
			},
			product: func(x, v, out []float64) (err error) {
				if !slices.Equal(x, at) {
					at, err = slices.Clone(x), p.Gradient(x, gradient)
				}
				out[0] = kernel.Dot(gradient, v)
				return err
			},
			name: func(_, j int) string { return fmt.Sprintf("entry %d of the gradient", j) },
		})
	}
	if p.Jacobian != nil || p.JacobianProduct != nil {
		comparisons = append(comparisons, comparison{
			outputs: len(p.RowLower), function: p.Rows, product: eval.New(&p, cost).JacobianProduct,
			name: func(i, j int) string { return fmt.Sprintf("entry (%d, %d) of the Jacobian", i, j) },
		})
	}
	return comparisons
}

// secondComparisons takes the objective's Hessian and the rows' in turn, each only if it has
// first derivatives to be compared with.
func secondComparisons(source Source, cost *law.Sum) (comparisons []comparison) {
	p := *source.Problem
	if p.Hessian == nil && p.HessianProduct == nil {
		return nil
	}
	n, m := len(p.Lower), len(p.RowLower)
	none, _ := law.Compile(nil, cost.Lower, cost.Upper) // it has no terms to be wrong
	functions := eval.New(&p, none)
	add := func(whose string, part Source, weight float64, rowWeights []float64) {
		comparisons = append(comparisons, comparison{
			outputs: n, function: part.lagrangian(&weight, rowWeights),
			product: func(x, v, out []float64) error { return functions.HessianProduct(x, weight, rowWeights, v, out) },
			name:    func(i, j int) string { return fmt.Sprintf("entry (%d, %d) of %s", max(i, j), min(i, j), whose) },
		})
	}
	if p.Gradient != nil {
		objective, part := p, source
		objective.Rows, objective.Jacobian, objective.JacobianProduct, part.Problem = nil, nil, nil, &objective
		add("the objective's Hessian", part, 1, make([]float64, m))
	}
	if p.Jacobian != nil || p.JacobianProduct != nil {
		rows, part := p, source
		rows.Objective, part.Problem = nil, &rows
		add("a weighted sum of the constraints' Hessians", part, 0, unevenWeights(m))
	}
	return comparisons
}

func (c *comparison) run(space *space, x []float64) error {
	values, products := space.byValues(c.outputs, c.function), space.byProducts(c.outputs, c.product)
	entries := c.entries
	if entries == nil {
		entries = make(sparsity, c.outputs)
		for _, m := range [...]*mapping{values, products} {
			found, err := m.probe(x, math.MaxInt)
			if err != nil {
				return err
			}
			entries.union(found)
		}
	}
	estimate, err := newMatrix(values, entries, math.MaxInt, nil)
	if err != nil {
		return err
	}
	given := *estimate
	given.mapping, given.values = products, make([]float64, len(estimate.values))
	if err := errors.Join(given.forward(x, 0), estimate.extrapolate(x)); err != nil {
		return err
	}
	// An entry that should be zero is often the rounding of its row's larger ones.
	rowSize := make([]float64, c.outputs)
	for k, i := range estimate.pattern.Rows {
		rowSize[i] = max(rowSize[i], math.Abs(estimate.values[k]))
	}
	worst, worstGap, wrong := 0, 0.0, 0
	for k, value := range given.values {
		i, j := estimate.pattern.Rows[k], estimate.pattern.Cols[k]
		if space.lower[j] < space.upper[j] && differ(value, estimate.values[k], estimate.errors[k]+negligibleError*rowSize[i]) {
			wrong++
			if math.Abs(value-estimate.values[k]) > worstGap {
				worst, worstGap = k, math.Abs(value-estimate.values[k])
			}
		}
	}
	if wrong == 0 {
		return nil
	}
	return fmt.Errorf("check_derivatives: near the start, %s is %.8g, but differences give %.8g (%d of %d entries disagree)",
		c.name(estimate.pattern.Rows[worst], estimate.pattern.Cols[worst]), given.values[worst], estimate.values[worst], wrong, len(given.values))
}

// checkTranspose tests that u'(J v) = (J'u)'v.
func checkTranspose(source Source, x []float64) error {
	p := source.Problem
	if p.JacobianProduct == nil {
		return nil
	}
	u, v := unevenWeights(len(p.RowLower)), unevenWeights(len(x))
	image, transposed := make([]float64, len(u)), make([]float64, len(v))
	if err := errors.Join(p.JacobianProduct(x, v, image), p.JacobianTransposeProduct(x, u, transposed)); err != nil {
		return err
	}
	forwards, backwards := kernel.Dot(u, image), kernel.Dot(transposed, v)
	if differ(forwards, backwards, negligibleError*(vec.NormInf(image)+vec.NormInf(transposed))) {
		return fmt.Errorf("check_derivatives: near the start, u'(J v) is %.8g, but the product with the transpose makes it %.8g", forwards, backwards)
	}
	return nil
}
