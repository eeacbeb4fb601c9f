package ptn

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/lu"
	"nlpnet/core/internal/method/simplex/revised"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// factored is the basis of any linear rows, in a sparse LU. The matrix's column j is that of A times the variable's unit.
type factored struct {
	matrix  *revised.Matrix
	bounds  box
	lu      *lu.Basis
	simplex *revised.Solver

	// weight is what each variable was admitted to the basis by, and zero for one that is not free. It is nil at first.
	weight []float64
	// middle is the geometric mean of the weights when the basis was last chosen, by which they are divided.
	middle float64
	// normal is a random vector that is orthogonal to every free column.
	normal           []float64
	byRow, imbalance []float64
	byVariable       []float64
}

func newFactored(m *revised.Matrix, bounds box, limits linalg.Limits) *factored {
	rows := len(m.RowScale)
	return &factored{
		matrix: m, bounds: bounds, lu: lu.NewBasis(&m.Columns, rows, limits), simplex: revised.NewSolver(m, limits),
		normal: make([]float64, rows), byRow: make([]float64, rows), imbalance: make([]float64, rows), byVariable: make([]float64, len(m.Unit)),
	}
}

func (f *factored) tensions(potentials, out []float64) {
	for j := range out {
		out[j] = f.tension(j, potentials)
	}
}

func (f *factored) addColumn(j int, multiple float64, out []float64) {
	lu.AddScaled(out, multiple/f.matrix.Unit[j], f.matrix.Columns.At(j))
}

func (f *factored) divergence(p, out []float64) {
	clear(out)
	for j, value := range p {
		f.addColumn(j, value, out)
	}
}

func (f *factored) tension(j int, potentials []float64) float64 {
	return lu.Dot(f.matrix.Columns.At(j), potentials) / f.matrix.Unit[j]
}

func (f *factored) reduce(cost, potentials, out []float64) {
	for j, c := range cost {
		out[j] = c - f.tension(j, potentials)
	}
}

func (f *factored) normalise([]float64) {}
func (f *factored) isBasic(j int) bool {
	return f.weight != nil && f.weight[j] > 0 && f.lu.Rows[j] >= 0
}

// correction returns B⁻¹ A v, in the matrix's units.
func (f *factored) correction(v []float64) []float64 {
	f.divergence(v, f.byRow)
	f.lu.Solve(f.byRow)
	return f.byRow
}

func (f *factored) circulate(p []float64) {
	for i, change := range f.correction(p) {
		if j := f.lu.Columns[i]; f.weight[j] > 0 {
			p[j] -= change * f.matrix.Unit[j]
		}
	}
}

func (f *factored) price(cost, potentials []float64) {
	for i, j := range f.lu.Columns {
		potentials[i] = 0
		if f.weight[j] > 0 {
			potentials[i] = cost[j] * f.matrix.Unit[j]
		}
	}
	f.lu.SolveTransposed(potentials)
}

// sumCycles estimates each |D^½ B⁻¹ a|² from a few random projections, since to find them would take a solve apiece.
func (f *factored) sumCycles(diagonal []float64, _ func(int) bool, sums []float64) error {
	const projections = 6
	copy(sums, diagonal)
	for k := range projections {
		for i, j := range f.lu.Columns {
			f.byRow[i] = 0
			if f.weight[j] > 0 {
				f.byRow[i] = math.Copysign(math.Sqrt(diagonal[j]/projections), noise(projections*i+k)) * f.matrix.Unit[j]
			}
		}
		f.lu.SolveTransposed(f.byRow)
		for j := range sums {
			projected := f.tension(j, f.byRow)
			sums[j] += projected * projected
		}
	}
	return nil
}

func (f *factored) measure(x []float64) (found balances) {
	for i := range f.byRow {
		sum, terms := 0.0, 0.0
		for _, entry := range f.matrix.Rows.At(i) {
			term := entry.Value * x[entry.Index] / f.matrix.Unit[entry.Index]
			sum, terms = sum+term, terms+math.Abs(term)
		}
		f.imbalance[i] = -sum
		found.worst, found.largest = max(found.worst, math.Abs(sum)), max(found.largest, terms)
	}
	found.imbalance, found.rounding = f.imbalance, epsilon*found.largest*(8+math.Sqrt(float64(len(f.byRow))))
	return found
}

// rebalance leaves a variable that has reached its bound there, and puts on it one that misses it by rounding.
func (f *factored) rebalance(x []float64, within box, _ []float64) {
	if f.weight == nil {
		return
	}
	for i, change := range f.correction(x) {
		if j := f.lu.Columns[i]; x[j] > within.low[j] && x[j] < within.high[j] {
			x[j] = vec.Clamp(x[j]-change*f.matrix.Unit[j], within.low[j], within.high[j])
		}
	}
	f.snapToBounds(x, within)
}

func (f *factored) absorb(y []float64, arcs *clipped) (balanced bool, gap float64, err error) {
	const ampleRoom = 100 // times the largest imbalance, which the inverse of the basis may magnify
	within, wanted := box{arcs.low, arcs.high}, ampleRoom*vec.Largest(f.imbalance)
	f.snapToBounds(y, within)
	for j, value := range y {
		f.byVariable[j] = 0
		if room := min(value-within.low[j], within.high[j]-value); room > 0 {
			share := min(1, room/(wanted*f.matrix.Unit[j]))
			f.byVariable[j] = arcs.invMetric[j] * share * share
		}
	}
	if err := f.grow(f.byVariable); err != nil {
		return false, 0, err
	}
	f.rebalance(y, within, nil)
	for _, j := range f.lu.Columns {
		if f.weight[j] > 0 {
			gap += arcs.squaredDistance(int(j), y)
		}
	}
	return f.measure(y).holdTo(1), gap, nil
}

func (f *factored) snapToBounds(x []float64, within box) {
	const widest = 1e3 // a variable that its rows hardly notice still matters to the objective
	near, most := snap*f.measure(x).largest, widest*snap*vec.Largest(x)
	for j, value := range x {
		if room := min(most, near*f.matrix.Unit[j]); value-within.low[j] < room {
			x[j] = within.low[j]
		} else if within.high[j]-value < room {
			x[j] = within.high[j]
		}
	}
}

func (f *factored) solveWithin(within box, cost, x []float64, _ float64) (bool, error) {
	out, err := f.simplex.Minimise(&revised.Input{Lower: within.low, Upper: within.high, Cost: cost, Start: x})
	if err != nil || out.Reason != run.Converged {
		return false, err
	}
	copy(x, out.X)
	return true, nil
}

func (f *factored) phaseOne(cost []float64, at *point, outcome *run.Outcome) (run.Reason, error) {
	out, err := f.simplex.Minimise(&revised.Input{
		Lower: f.bounds.low, Upper: f.bounds.high, Cost: cost, Start: at.x,
		Accepts: func(answer *revised.Output) (bool, error) { return f.measure(answer.X).holdTo(10), nil },
	})
	copy(at.x, out.X)
	f.snapToBounds(at.x, f.bounds)
	if cost != nil || out.Reason == run.LeastViolation {
		copy(at.potentials, out.Duals)
	}
	if out.Ray != nil {
		outcome.Ray = out.Ray[:len(outcome.X)]
	}
	return out.Reason, err
}

// openBlocked gives the free variables no bounds and no cost, which has the effect of contracting a network's trees.
func (f *factored) openBlocked(m *quadratic, at *point, opening []float64) (float64, error) {
	isBlocked := func(j int) bool { return f.weight[j] == 0 && m.box.low[j] < m.box.high[j] && !f.closesCycle(j) }
	eligible := false
	for j, reduced := range m.reduced {
		eligible = eligible || (m.box.isEligible(j, at.x[j], reduced) && isBlocked(j))
	}
	if !eligible {
		return 0, nil
	}
	n := len(opening)
	in := &revised.Input{Lower: make([]float64, n), Upper: make([]float64, n), Cost: make([]float64, n), Start: opening}
	for j, unit := range f.matrix.Unit {
		switch {
		case f.isBasic(j):
			in.Lower[j], in.Upper[j] = math.Inf(-1), math.Inf(1)
		case !isBlocked(j):
		case at.x[j] == m.box.high[j]:
			in.Lower[j], in.Cost[j] = -unit, m.reduced[j]
		default:
			in.Upper[j], in.Cost[j] = unit, m.reduced[j]
		}
	}
	out, err := f.simplex.Minimise(in)
	if err != nil || out.Reason != run.Converged {
		return 0, err
	}
	floats.Add(at.potentials, out.Duals)
	copy(opening, out.X)
	return -floats.Dot(in.Cost, out.X), nil
}
