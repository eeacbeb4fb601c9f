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
	matrix     *matrix
	step       float64
	weight     float64
	rowWeights []float64
	gradients  *mapping

	// isFixed marks the variables that cannot be stepped. It marks none unless their entries are wanted.
	isFixed    func(j int32) bool
	mostGroups int
	probed     bool     // the pattern is not the caller's
	calls      int      // of Hessian
	missed     sparsity // entries found since the pattern was fixed
}

// Source is what second derivatives are found from.
type Source struct {
	// Problem has its first derivatives, and Approximate says that they are differenced.
	Problem     *model.Problem
	Approximate bool
	// WithFixed asks also for the entries that join a fixed variable to a free one, which no method needs.
	WithFixed bool
	// LeastStep is the shortest relative step that the gradients' noise allows.
	LeastStep float64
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
	h := &Second{step: gradientStep, rowWeights: make([]float64, len(p.RowLower)), mostGroups: mostEvaluations, probed: p.HessianPattern == nil}
	h.isFixed = func(j int32) bool { return source.WithFixed && p.Lower[j] == p.Upper[j] }
	space := newSpace(p, source.Start, source.Limits)
	m := space.byValues(n, source.lagrangian(&h.weight, h.rowWeights))
	h.gradients = m
	if useProducts {
		m = space.byProducts(n, func(x, v, out []float64) error { return p.HessianProduct(x, h.weight, h.rowWeights, v, out) })
	} else if source.Approximate {
		h.step, m.negligible = noisyStep, noisyGradient
	}
	h.step = max(h.step, source.LeastStep)
	var entries sparsity
	var err error
	if h.probed {
		entries, err = h.probeBy(m.probeNearStart, n)
	} else {
		given := p.HessianPattern
		entries = sparsityOf(given, n).union(sparsityOf(&model.Pattern{Rows: given.Cols, Cols: given.Rows}, n))
	}
	if err == nil {
		err = h.arrange(m, entries)
	}
	if errors.Is(err, errDense) {
		return nil, nil
	}
	return h, err
}

// arrange reads each pair of entries from its fuller column, so that a full row spoils no other group.
// A fixed variable's column cannot be read.
func (h *Second) arrange(m *mapping, entries sparsity) (err error) {
	h.matrix, err = newMatrix(m, entries, h.mostGroups, func(i, j int32) bool {
		if h.isFixed(i) != h.isFixed(j) {
			return h.isFixed(i)
		}
		return len(entries[j]) > len(entries[i]) || (len(entries[j]) == len(entries[i]) && j <= i)
	})
	return err
}

func unevenWeights(count int) []float64 {
	weights := make([]float64, count)
	for i := range weights {
		weights[i] = uneven(i, 1)
	}
	return weights
}

// probeBy returns the entries, in both triangles, that a probe finds in both, or in the row of a fixed variable.
func (h *Second) probeBy(probe func(most int) (sparsity, error), n int) (sparsity, error) {
	// A group yields at most n entries, and their mirror images. Probing adds a few more.
	most := math.MaxInt
	if h.mostGroups < n {
		most = (2*h.mostGroups + 1) * n
	}
	h.weight = 1
	copy(h.rowWeights, unevenWeights(len(h.rowWeights)))
	probed, err := probe(most)
	entries, mirrored := make(sparsity, len(probed)), make(sparsity, len(probed))
	for i, columns := range probed {
		for _, j := range columns {
			if probed.has(j, int32(i)) {
				entries[i] = append(entries[i], j)
			} else if h.isFixed(int32(i)) {
				entries[i], mirrored[j] = append(entries[i], j), append(mirrored[j], int32(i))
			}
		}
	}
	return entries.union(mirrored), err
}

// Pattern returns the positions that Hessian fills.
func (h *Second) Pattern() *model.Pattern { return h.matrix.pattern }

// firstReprobe is the call of Hessian, a power of two, from which a run counts as slow enough
// to probe again. It does so each time the count doubles.
const firstReprobe = 32

// Hessian is a model.Problem's Hessian. It stops the run if it finds that its pattern is too small.
func (h *Second) Hessian(x []float64, weight float64, rowWeights, values []float64) error {
	h.calls++
	if h.calls >= firstReprobe && h.calls&(h.calls-1) == 0 {
		if err := h.Reprobe(x); err != nil {
			return err
		}
	}
	if h.IsOutgrown() {
		return model.ErrStop
	}
	if len(h.matrix.plan.groups) == 0 {
		return nil
	}
	h.weight = weight
	copy(h.rowWeights, rowWeights)
	err := h.matrix.forward(x, h.step)
	if products := h.matrix.mapping; isUndefined(err) && products != h.gradients { // as where one curvature is infinite
		h.matrix.mapping = h.gradients
		err = h.matrix.forward(x, h.step)
		h.matrix.mapping = products
	}
	copy(values, h.matrix.values)
	return err
}

// Reprobe probes at x for entries that the pattern lacks.
func (h *Second) Reprobe(x []float64) error {
	if !h.probed || h.IsOutgrown() {
		return nil
	}
	found, err := h.probeBy(func(most int) (sparsity, error) { return h.matrix.mapping.probe(x, most) }, len(x))
	switch {
	case errors.Is(err, errDense):
		h.missed = sparsity{}
	case isUndefined(err):
	case err != nil:
		return err
	case found.union(h.matrix.entries).count() > h.matrix.entries.count():
		h.missed = found
	}
	return nil
}

// IsOutgrown reports whether probing again has found more entries.
func (h *Second) IsOutgrown() bool { return h.missed != nil }

// Grow adds those entries. It returns the Hessian, or nil if that now costs too much.
func (h *Second) Grow() (*Second, error) {
	if len(h.missed) == 0 {
		return nil, nil
	}
	err := h.arrange(h.matrix.mapping, h.missed)
	h.missed, h.calls = nil, 0
	if errors.Is(err, errDense) {
		return nil, nil
	}
	return h, err
}
