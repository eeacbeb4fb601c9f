package ptn

import "nlpnet/core/internal/run"

// basis is the equations A x = b with a basis of A's columns. It has two forms: tree for a network, and factored for any rows.
// The paper's algorithm needs no more than this.
type basis interface {
	// tension is one entry of A'π, and reduce sets out = cost - A'π, where out may be cost.
	tension(j int, potentials []float64) float64
	reduce(cost, potentials, out []float64)
	// tensions sets out = A'π, divergence sets out = A p, and addColumn adds a multiple of one column of A to out.
	tensions(potentials, out []float64)
	divergence(p, out []float64)
	addColumn(j int, multiple float64, out []float64)
	// normalise gives potentials that are not unique the values that the caller will get.
	normalise(potentials []float64)

	// grow makes the basis maximal: it holds as many as it can of the free variables, which are those with a weight, and prefers the heavy ones.
	grow(weight []float64) error
	isBasic(j int) bool
	// closesCycle reports whether a variable can move while no other does but the free basic ones.
	closesCycle(j int) bool
	// circulate changes p on the free basic variables so that A p = 0.
	circulate(p []float64)
	// price sets the potentials whose tension equals cost on the free basic variables.
	price(cost, potentials []float64)
	// sumCycles writes the diagonal of Z'DZ, or an estimate, for the variables that are wanted.
	sumCycles(diagonal []float64, wanted func(j int) bool, sums []float64) error
	// openBlocked solves the linear program of the variables that are at bounds and close no cycle, each allowed a unit move.
	// It shifts the potentials by that program's, writes its answer, and returns its fall in cost. It does nothing if no such variable is eligible.
	openBlocked(m *quadratic, at *point, opening []float64) (gain float64, err error)

	measure(x []float64) balances
	// rebalance removes the rounding that a step has added to A x.
	rebalance(x []float64, within box, metric []float64)
	// absorb removes the imbalances of y, the last point measured, by the least curved variables with room. It reports
	// whether that left only rounding, and returns what it added to the squared distance from the targets.
	absorb(y []float64, arcs *clipped) (balanced bool, gap float64, err error)
	// solveWithin moves x by the simplex method to a point in a box that is feasible, and least for a cost unless that is nil.
	solveWithin(within box, cost, x []float64, tol float64) (found bool, err error)
	// phaseOne is the same within the bounds. It sets the potentials if there is a cost, and gives the outcome any hint of why it failed.
	phaseOne(cost []float64, at *point, outcome *run.Outcome) (run.Reason, error)
}

// balances describes b - A x: its largest entry, the most that rounding explains, and the largest sum of the magnitudes of an entry's terms.
type balances struct {
	worst, rounding, largest float64
	// imbalance is b - A x itself. It lasts until the basis is next used.
	imbalance []float64
}

// holdTo reports whether the equations hold to a multiple of their rounding.
func (b balances) holdTo(multiple float64) bool { return b.worst <= multiple*b.rounding }
