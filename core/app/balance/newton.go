package balance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/linalg/krylov"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const newtonMethod = "newton"

const (
	// mostNewtonSteps is several times what a cell needs to fall from its total to the tolerance, at a factor e a step.
	mostNewtonSteps = 150
	// Each total's curvature is raised by damping times the worst error, which bounds the step by about 1 / damping.
	firstDamping, leastDamping, dampingStep = 0.1, 1e-3, 4
	// A step may pass the least along its line until the slope is this share of the first.
	mostOvershoot = 0.3
	// Conjugate gradients end at forcing times the first residual, or after mostProducts.
	forcing, mostProducts = 0.02, 200
	// heaviestCells of each line make the preconditioner, which is then exact on a table that is nearly a tree.
	heaviestCells = 4
)

// newton balances a table of plain cells to exact totals, by damped Newton steps on its dual problem. A cell is its prior times
// exp(its row's potential less its column's), so the Hessian is the Laplacian with the cells for weights. The table itself
// serves for its products, and no cell has an arc but the heaviest few of each line.
type newton struct {
	*Table
	job                     *run.Run
	cells                   []float64
	potentials, totals      []float64
	sums, curvatures, trial []float64
	gradient, ones          []float64
	room                    []float64
	cg                      *krylov.CG
	heavyInRow, heavyInCol  ranking
}

// solveByNewton takes over from the sweeps. It gives the reason Stalled unless it meets the totals.
func (r *solver) solveByNewton(t *Table) (reason run.Reason, err error) {
	lines := t.Rows + t.Cols
	n := &newton{
		Table: t, job: r.job, cells: r.cells, potentials: make([]float64, lines), totals: slices.Concat(t.RowTotals, t.ColTotals), cg: krylov.NewCG(lines),
		sums: make([]float64, lines), curvatures: make([]float64, lines), trial: make([]float64, lines), gradient: make([]float64, lines),
		ones: slices.Repeat([]float64{1}, t.Cols),
	}
	for line, potential := range r.system.potentials[:lines] {
		if math.Abs(potential) < widestExponent/2 {
			n.potentials[line] = t.side(line) * potential
		}
	}
	reason, err = n.solve()
	for line, potential := range n.potentials {
		r.system.potentials[line] = t.side(line) * potential
	}
	r.method, r.reading = newtonMethod, reading{}
	r.reading.residuals.Feasibility = n.worstError()
	return reason, err
}

func (n *newton) solve() (run.Reason, error) {
	n.evaluate(n.potentials)
	damping := firstDamping
	for range mostNewtonSteps {
		n.fit(0, n.Rows)
		n.fit(n.Rows, len(n.totals))
		worst := n.worstError()
		switch err := n.job.Monitor.Poll(); {
		case err != nil || !vec.IsFinite(worst):
			return run.Stalled, err
		case worst <= n.job.Options.Tol/2: // which leaves room for the caller's own rounding
			return run.Converged, nil
		case n.job.Budget.IsExhausted():
			return run.IterationLimit, nil
		}
		products, err := n.findDirection(damping * min(worst, 1))
		n.job.Budget.Spend(1, products)
		if err != nil {
			return run.Stalled, n.job.Monitor.Poll()
		}
		if length := n.search(n.cg.X); length == 1 {
			damping = max(damping/dampingStep, leastDamping)
		} else {
			damping = min(damping*dampingStep, 1)
		}
	}
	return run.Stalled, nil
}

// evaluate writes the cells at some potentials, their sums, and the gradient.
func (n *newton) evaluate(potentials []float64) {
	clear(n.sums)
	for i := range n.Rows {
		first, prior, columns := n.row(i)
		row := n.cells[first:][:len(prior)]
		for k, head := range gathered(potentials[n.Rows:], columns, &n.room) {
			row[k] = vec.Clamp(potentials[i]-head, -mostDepth, mostDepth)
		}
		kernel.Exp(row, row)
		kernel.Multiply(row, row, prior, 1)
		n.sums[i] = dot(row, columns, n.ones)
		axpy(1, row, columns, n.sums[n.Rows:])
	}
	for line, sum := range n.sums {
		n.gradient[line] = n.side(line) * (sum - n.totals[line])
	}
}

// fit meets the totals of the rows, or of the columns. That keeps a small total in order, which the steps do not feel.
func (n *newton) fit(from, to int) {
	for line := from; line < to; line++ {
		if sum := n.sums[line]; sum > 0 && vec.IsFinite(sum) {
			n.potentials[line] += n.side(line) * logRatio(n.totals[line], sum)
		}
	}
	n.evaluate(n.potentials)
}

func (n *newton) worstError() (worst float64) {
	for line, sum := range n.sums {
		vec.Raise(&worst, miss(sum, sum, n.totals[line], 0))
	}
	return worst
}

// Apply multiplies by the damped Hessian.
func (n *newton) Apply(y, x []float64) {
	kernel.Multiply(y, x, n.curvatures, 1)
	for i := range n.Rows {
		first, prior, columns := n.row(i)
		row := n.cells[first:][:len(prior)]
		y[i] -= dot(row, columns, x[n.Rows:])
		axpy(-x[i], row, columns, y[n.Rows:])
	}
}

// findDirection leaves it in cg.X.
func (n *newton) findDirection(damping float64) (products int, err error) {
	for line, sum := range n.sums {
		n.curvatures[line] = sum + max(damping, rounding)*max(sum, n.totals[line])
		if n.curvatures[line] == 0 {
			n.curvatures[line] = 1
		}
	}
	heavy, err := n.factorHeaviest(heaviestCells)
	if err != nil {
		return 0, err
	}
	clear(n.cg.X)
	floats.ScaleTo(n.cg.Residual, -1, n.gradient)
	n.cg.Start(n, heavy)
	for goal := forcing * floats.Norm(n.gradient, 2); products < mostProducts; {
		products++
		if norm, ok := n.cg.Step(); !ok || norm <= goal {
			break
		}
	}
	return products, heavy.err
}

// heavyPart inverts the Hessian with only the heaviest cells off its diagonal. It keeps the first error.
type heavyPart struct {
	*laplacian.Solver
	err error
}

func (h *heavyPart) Apply(y, x []float64) {
	if h.err == nil {
		_, h.err = h.Solve(y, x, 0)
	}
}

// factorHeaviest takes so many cells of each line, or fewer if their factor would be dense. With one each they form a forest.
func (n *newton) factorHeaviest(count int) (*heavyPart, error) {
	n.heavyInRow.reset(n.Rows, count, 0)
	n.heavyInCol.reset(n.Cols, count, 0)
	for i := range n.Rows {
		first, prior, columns := n.row(i)
		for k, x := range n.cells[first:][:len(prior)] {
			if j := columnOf(columns, k); -x < n.heavyInRow.limits[i] || -x < n.heavyInCol.limits[j] {
				c := candidate{-x, int32(first + k), int32(i), int32(j)}
				n.heavyInRow.offer(i, c)
				n.heavyInCol.offer(j, c)
			}
		}
	}
	var tail, head []int32
	var weights []float64
	ground := append(n.trial[:0], n.curvatures...)
	for k, c := range slices.Concat(n.heavyInRow.best, n.heavyInCol.best) {
		if c.cell >= 0 && (k < len(n.heavyInRow.best) || c.rank > n.heavyInRow.limits[c.i]) {
			tail, head, weights = append(tail, c.i), append(head, int32(n.Rows)+c.j), append(weights, -c.rank)
			ground[c.i], ground[n.Rows+int(c.j)] = ground[c.i]+c.rank, ground[n.Rows+int(c.j)]+c.rank
		}
	}
	if count > 1 && laplacian.FillsIn(len(ground), tail, head, n.job.Limits) {
		return n.factorHeaviest(count / 2)
	}
	solver, err := laplacian.NewForm(len(ground), tail, head, laplacian.Direct, n.job.Limits)
	if err != nil {
		return nil, err
	}
	return &heavyPart{Solver: solver}, solver.Factor(weights, ground)
}

// search halves a step until it does not go far past the least of the dual function, takes it, and returns its length.
// It judges by slopes, since the values lose all their digits near the answer.
func (n *newton) search(direction []float64) (length float64) {
	const shortest = 0x1p-20
	slope := kernel.Dot(n.gradient, direction)
	for length = 1; length >= shortest; length /= 2 {
		n.evaluate(floats.AddScaledTo(n.trial, n.potentials, length, direction))
		if kernel.Dot(n.gradient, direction) <= -mostOvershoot*slope {
			copy(n.potentials, n.trial)
			return length
		}
	}
	n.evaluate(n.potentials)
	return 0
}
