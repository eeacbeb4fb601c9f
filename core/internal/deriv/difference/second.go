package difference

import (
	"errors"
	"math"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/model"
)

const (
	// gradientStep is a little above the square root of the rounding unit.
	gradientStep = 3e-8
	// A gradient that is itself differenced is noisier, and needs a longer step.
	noisyStep     = 1e-4
	noisyGradient = 1e-8
)

// Second is a Hessian's entries, found from its products or else from differences of gradients.
// An entry that probing misses slows a method down, but has no say in what is optimal.
type Second struct {
	*matrix
	step       float64
	weight     float64
	rowWeights []float64
}

// Source is what second derivatives are found from.
type Source struct {
	// Problem has its first derivatives, and Approximate says that they are differenced.
	Problem     *model.Problem
	Approximate bool
	// Start is inside the bounds.
	Start []float64
	// Evaluations is raised by one for each gradient.
	Evaluations *int
	Limits      linalg.Limits
}

// lagrangian returns the gradient of weight*Objective + rowWeights'Rows as a function.
func (s Source) lagrangian(weight *float64, rowWeights []float64) func(x, gradient []float64) error {
	curved := *s.Problem
	curved.Linear = nil
	rows, own := eval.New(&curved, nil), make([]float64, len(s.Start))
	return func(x, gradient []float64) error {
		if err := rows.JacobianTransposeProduct(x, rowWeights, gradient); err != nil || curved.Objective == nil {
			return err
		}
		*s.Evaluations++
		err := curved.Gradient(x, own)
		for j, slope := range own {
			gradient[j] += *weight * slope
		}
		return err
	}
}

// NewSecond returns nil if a Hessian would take more than mostEvaluations products or gradients.
func NewSecond(source Source, useProducts bool, mostEvaluations int) (*Second, error) {
	p, n := source.Problem, len(source.Start)
	h := &Second{step: gradientStep, weight: 1, rowWeights: unevenWeights(len(p.RowLower))}
	space := newSpace(p, source.Start, source.Limits)
	m := space.byValues(n, source.lagrangian(&h.weight, h.rowWeights))
	if useProducts {
		m = space.byProducts(n, func(x, v, out []float64) error { return p.HessianProduct(x, h.weight, h.rowWeights, v, out) })
	} else if source.Approximate {
		h.step, m.noise = noisyStep, noisyGradient
	}
	entries, err := hessianEntries(m, p.HessianPattern, mostEvaluations)
	if err == nil {
		// Each pair is read from its fuller column, so that a full row spoils no other group.
		h.matrix, err = newMatrix(m, entries, mostEvaluations, func(i, j int32) bool {
			return len(entries[j]) > len(entries[i]) || (len(entries[j]) == len(entries[i]) && j <= i)
		})
	}
	if errors.Is(err, errDense) {
		return nil, nil
	}
	return h, err
}

func unevenWeights(count int) []float64 {
	weights := make([]float64, count)
	for i := range weights {
		weights[i] = uneven(i, 1)
	}
	return weights
}

// hessianEntries returns both triangles.
func hessianEntries(m *mapping, given *model.Pattern, mostGroups int) (sparsity, error) {
	n := len(m.base)
	if given != nil {
		return sparsityOf(given, n).union(sparsityOf(&model.Pattern{Rows: given.Cols, Cols: given.Rows}, n)), nil
	}
	// A group yields at most n entries, and their mirror images. Probing adds a few more.
	most := math.MaxInt
	if mostGroups < n {
		most = (2*mostGroups + 1) * n
	}
	probed, err := m.probeNearStart(most)
	entries := make(sparsity, len(probed))
	for i, columns := range probed {
		for _, j := range columns {
			if probed.has(j, int32(i)) {
				entries[i] = append(entries[i], j)
			}
		}
	}
	return entries, err
}

// Pattern returns the positions that Hessian fills.
func (h *Second) Pattern() *model.Pattern { return h.pattern }

// Hessian is a model.Problem's Hessian.
func (h *Second) Hessian(x []float64, weight float64, rowWeights, values []float64) error {
	if len(h.groups) == 0 {
		return nil
	}
	h.weight = weight
	copy(h.rowWeights, rowWeights)
	err := h.forward(x, h.step)
	copy(values, h.values)
	return err
}
