package squares

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/memory"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

const (
	// A singular value under exactRank of the largest counts as zero, or under differencedRank if the Jacobian is differenced.
	exactRank, differencedRank = 1e-13, 1e-8
	// A variable is undetermined if it has more than the share inNullSpace of a direction that changes no residual.
	inNullSpace = 1e-5
	// leastWeight keeps a row of the weighted Jacobian from vanishing, as in scipy.
	leastWeight = 0x1p-52
)

// Describe returns what a fit adds to the result of an outcome, and gives that the multipliers of its residuals.
// It is nil where the functions have no value.
func (f *Functions) Describe(o *run.Outcome) (*model.Fitted, error) {
	at, p := f.last, f.task.Problem
	if at == nil || !slices.Equal(at.x, o.X) {
		f.refine()
		if f.rows != f.task.Functions { // entries that were probed elsewhere may not be all
			f.rows, f.layout = f.task.Functions, layout{}
		}
		err := f.planJacobian(o.X)
		at = f.newPoint()
		copy(at.x, o.X)
		if err == nil {
			err = f.complete(at)
		}
		if err != nil {
			if run.ReasonFor(err) != run.Running {
				err = nil
			}
			return nil, err
		}
	}
	first := len(at.rows) - len(at.residuals)
	o.Objective = at.objective
	floats.ScaleTo(o.Multipliers[first:], -1, at.slope[first:])
	fitted := &model.Fitted{Residuals: at.residuals, Gradient: make([]float64, len(at.x)), Jacobians: f.jacobians, Differences: f.differences}
	own, entries := f.layout.from(first), slices.Clone(at.jacobian)
	own.transposeTimes(at.jacobian, at.slope[first:], fitted.Gradient)
	own.scaleRows(at.jacobian, func(i int) float64 { return max(at.curvature[first+i], leastWeight) }, entries)
	fitted.Jacobian = own.matrix(entries, own.height())
	c := &covariance{layout: f.layout, entries: entries, first: first, cost: at.objective, rank: exactRank, norms: make([]float64, len(at.x))}
	if f.columns != nil {
		c.rank = differencedRank
	}
	c.scaleColumns()
	c.findActive(p, at, o)
	fitted.Covariance = c
	return fitted, nil
}

// covariance is s² Z (Z'J'JZ)⁻¹ Z', where the columns of Z span the moves that keep the active bounds and
// constraints, and s² is twice the cost over the residuals' degrees of freedom.
type covariance struct {
	layout layout
	// entries has the constraints and then, from the row first, the weighted residuals. Each column is divided by its norm in those.
	entries, norms []float64
	first          int
	cost, rank     float64
	// free lists the variables that no bound holds, and active the constraints that hold.
	free, active []int
}

func (c *covariance) scaleColumns() {
	c.layout.from(c.first).columnNorms(c.entries, c.norms)
	for j, norm := range c.norms {
		if norm == 0 {
			c.norms[j] = 1
		}
	}
	c.layout.divideColumns(c.entries, c.norms)
}

// findActive compares each multiplier with its slack, both in the units of the residuals. At a solution one of them is negligible.
func (c *covariance) findActive(p *model.Problem, at *point, o *run.Outcome) {
	for j, x := range at.x {
		if min(x-p.Lower[j], p.Upper[j]-x)*c.norms[j] > math.Abs(o.ReducedCosts[j])/c.norms[j] {
			c.free = append(c.free, j)
		}
	}
	for i, value := range at.rows[:c.first] {
		_, entries := c.layout.row(i, c.entries)
		length := floats.Norm(entries, 2)
		if length > 0 && (p.RowLower[i] == p.RowUpper[i] || min(value-p.RowLower[i], p.RowUpper[i]-value)/length <= math.Abs(o.Multipliers[i])*length) {
			c.active = append(c.active, i)
		}
	}
}

var errDecomposition = errors.New("the Jacobian has no singular value decomposition")

// tangent returns Z, or nil if no move is left.
func (c *covariance) tangent() (*mat.Dense, error) {
	n := len(c.norms)
	z := mat.NewDense(n, len(c.free), nil)
	for k, j := range c.free {
		z.Set(j, k, 1)
	}
	if len(c.active) == 0 {
		return z, nil
	}
	normals := mat.NewDense(len(c.active), n, nil)
	for k, i := range c.active {
		cols, entries := c.layout.row(i, c.entries)
		length := floats.Norm(entries, 2)
		for at, j := range cols {
			normals.Set(k, int(j), entries[at]/length)
		}
	}
	var onFree, v, tangent mat.Dense
	var svd mat.SVD
	onFree.Mul(normals, z)
	if !svd.Factorize(&onFree, mat.SVDFullV) {
		return nil, errDecomposition
	}
	rank := svd.Rank(c.rank)
	if rank == len(c.free) {
		return nil, nil
	}
	svd.VTo(&v)
	tangent.Mul(z, v.Slice(0, len(c.free), rank, len(c.free)))
	return &tangent, nil
}

// Entries are infinite for a variable that the residuals do not determine, and for all if there are none to spare.
func (c *covariance) Entries() ([]float64, error) {
	const matrices = 8
	n := len(c.norms)
	if _, err := memory.Afford("the covariance", matrices*8*int64(n)*int64(n+len(c.active))); err != nil {
		return nil, err
	}
	entries := make([]float64, n*n)
	if len(c.free) == 0 {
		return entries, nil
	}
	z, err := c.tangent()
	if z == nil {
		return entries, err
	}
	root := newTriangle(n)
	residuals := c.layout.from(c.first)
	if err := root.reduce(residuals, c.entries, newScratch(residuals, n), linalg.Limits{}); err != nil {
		return nil, err
	}
	var reduced, v, axes mat.Dense
	var svd mat.SVD
	reduced.Mul(mat.NewDense(n, n, root.Data), z)
	if !svd.Factorize(&reduced, mat.SVDThinV) {
		return nil, errDecomposition
	}
	svd.VTo(&v)
	axes.Mul(z, &v)
	values, rank := svd.Values(nil), svd.Rank(c.rank)
	spare := c.layout.height() - c.first - rank
	undetermined := make([]bool, n)
	for j := range n {
		axis := axes.RawRowView(j)
		undetermined[j] = spare <= 0 || floats.Norm(axis[rank:], 2) > inNullSpace
		floats.Div(axis[:rank], values[:rank])
		clear(axis[rank:])
		floats.Scale(math.Sqrt(2*math.Abs(c.cost)/float64(max(spare, 1)))/c.norms[j], axis)
	}
	mat.NewDense(n, n, entries).Mul(&axes, axes.T())
	for k := range entries {
		if undetermined[k/n] || undetermined[k%n] {
			entries[k] = math.Inf(1)
		}
	}
	return entries, nil
}
