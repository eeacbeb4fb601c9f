package revised

import (
	"math"

	"nlpnet/core/internal/linalg/lu"
	"nlpnet/core/internal/vec"
)

// optimalityTolerance, times a cost or a typical one, is the reduced cost that counts as none.
const optimalityTolerance = 1e-9

// duals has the prices of the present phase, in the matrix's scaled units.
type duals struct {
	// cost is stated, or in phase one the sign of each basic variable's violation.
	stated, cost []float64
	isPhaseOne   bool
	// y is only as new as the last recompute. reduced is kept up to date.
	y, reduced []float64
	// noise is the least reduced cost that counts. rejected marks the variables whose move has failed since the last recompute.
	noise              []float64
	rejected           []bool
	typical, tolerance float64
}

func newDuals(variables, rows int) duals {
	vector := func() []float64 { return make([]float64, variables) }
	return duals{stated: vector(), cost: vector(), y: make([]float64, rows), reduced: vector(), noise: vector(), rejected: make([]bool, variables)}
}

func (d *duals) load(cost, unit []float64) {
	clear(d.stated)
	for j, price := range cost {
		d.stated[j] = price * unit[j]
	}
	d.typical, d.tolerance = typicalSize(d.stated), optimalityTolerance
}

// recompute sets the phase from the point, and solves for its prices.
func (d *duals) recompute(m *Matrix, basis *lu.Basis, point *primal) {
	d.setCosts(basis, point)
	clear(d.rejected)
	d.solve(m, basis, point.residual)
}

// solve finds the prices of the present costs, and refines them once. work is by row.
func (d *duals) solve(m *Matrix, basis *lu.Basis, work []float64) {
	for i, j := range basis.Columns {
		d.y[i] = d.cost[j]
	}
	basis.SolveTransposed(d.y)
	for i, j := range basis.Columns {
		work[i] = -preciseDot(-d.cost[j], m.Columns.At(int(j)), d.y)
	}
	basis.SolveTransposed(work)
	copy(d.reduced, d.cost)
	for i, change := range work {
		d.y[i] += change
		lu.AddScaled(d.reduced, -d.y[i], m.Rows.At(i))
	}
	for _, j := range basis.Columns {
		d.reduced[j] = 0
	}
}

func (d *duals) setCosts(basis *lu.Basis, point *primal) {
	clear(d.cost)
	d.isPhaseOne = false
	for _, j := range basis.Columns {
		d.cost[j] = point.violation(j)
		d.isPhaseOne = d.isPhaseOne || d.cost[j] != 0
	}
	if !d.isPhaseOne {
		copy(d.cost, d.stated)
	}
}

// cancelBasics changes the prices so that the basic variables have no reduced costs. change is workspace by row.
func (d *duals) cancelBasics(m *Matrix, basis *lu.Basis, change []float64) {
	for i, j := range basis.Columns {
		change[i] = d.reduced[j]
	}
	basis.SolveTransposed(change)
	for i, value := range change {
		lu.AddScaled(d.reduced, -value, m.Rows.At(i))
	}
}

// followViolations brings the costs of phase one up to date after a move, and begins phase two once there are none.
func (d *duals) followViolations(m *Matrix, basis *lu.Basis, point *primal) {
	if !d.isPhaseOne {
		return
	}
	changed, violated := false, false
	for j, cost := range d.cost {
		if cost == 0 {
			continue
		}
		d.cost[j] = point.violation(int32(j))
		d.reduced[j] += d.cost[j] - cost
		changed, violated = changed || (d.cost[j] != cost && basis.Rows[j] >= 0), violated || d.cost[j] != 0
	}
	if !violated {
		d.recompute(m, basis, point)
		d.findNoise(m)
	} else if changed {
		d.cancelBasics(m, basis, point.residual)
	}
}

// findNoise judges each reduced cost by its own cost, and by the rounding of its own terms.
func (d *duals) findNoise(m *Matrix) {
	typical := d.typical
	if d.isPhaseOne {
		typical = 1
	}
	for j, cost := range d.cost {
		terms := 0.0
		for _, entry := range m.Columns.At(j) {
			terms += math.Abs(entry.Value * d.y[entry.Index])
		}
		d.noise[j] = d.tolerance*vec.Max(math.Abs(cost), typical) + rounding*terms
	}
}

func (d *duals) isEligible(j int32) bool { return math.Abs(d.reduced[j]) > d.noise[j] }

// choose returns the move along which the cost falls most steeply.
func (d *duals) choose(point *primal, basis *lu.Basis, squares []float64) (best move, found bool) {
	steepest, n := 0.0, len(d.reduced)
	noise, x, lower, upper := d.noise[:n], point.x[:n], point.lower[:n], point.upper[:n]
	squares = squares[:n]
	for j, reduced := range d.reduced {
		if reduced*reduced <= steepest*squares[j] {
			continue
		}
		if ((reduced < -noise[j] && x[j] < upper[j]) || (reduced > noise[j] && x[j] > lower[j])) && basis.Rows[j] < 0 && !d.rejected[j] {
			best, found, steepest = move{int32(j), -math.Copysign(1, reduced)}, true, reduced*reduced/squares[j]
		}
	}
	return best, found
}

// gain returns the rate at which the cost falls along a move, from its column.
func (d *duals) gain(along move, basis *lu.Basis, column []float64) float64 {
	reduced := d.cost[along.variable]
	for i, entry := range column {
		if entry != 0 {
			reduced -= entry * d.cost[basis.Columns[i]]
		}
	}
	return -along.sign * reduced
}

// exchange updates the reduced costs for a pivot.
func (d *duals) exchange(entering, leaving int32, pivot float64, row *sparseRow) {
	ratio := d.reduced[entering] / pivot
	d.subtractRow(ratio, row)
	d.reduced[entering], d.reduced[leaving] = 0, -ratio
}

func (d *duals) subtractRow(multiple float64, row *sparseRow) {
	for _, j := range row.variables {
		d.reduced[j] -= multiple * row.values[j]
	}
}
