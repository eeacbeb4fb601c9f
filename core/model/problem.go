// Package model states problems, options and results. Every method and every
// language binding shares these types.
package model

import "errors"

// A callback returns one of these errors, bare or wrapped, to steer the run. Any
// other error ends the run and is returned by Solve.
var (
	// ErrUndefined says that a function has no value at this point; the step is shortened.
	ErrUndefined = errors.New("undefined at this point")
	// ErrStop ends the run with status Interrupted.
	ErrStop = errors.New("stopped on request")
)

// ErrMemory is wrapped by the error of any work that was refused because it would not fit.
var ErrMemory = errors.New("not enough memory")

// Problem is
//
//	minimise   the sum of Terms + x'Quadratic x/2 + Objective(x) + NodeObjective(outflow - inflow)
//	subject to outflow - inflow = supply at every node of Network
//	           RowLower <= Linear x + Rows(x) <= RowUpper
//	           Lower <= x <= Upper
//
// Every part but the bounds is optional. The solver only reads the slices. It calls
// the functions on the goroutine that called Solve, and only with x inside the bounds.
// They must not change or keep x, and must write every entry of their output.
// Derivatives that are left out are approximated.
type Problem struct {
	// Lower and Upper have one entry for each variable; infinite entries mean no bound.
	Lower, Upper []float64
	// Network makes each variable the flow on an arc.
	Network *Network

	// Terms is the separable part of the objective; package cost builds them.
	Terms     []Term
	Objective func(x []float64) (float64, error)
	Gradient  func(x, gradient []float64) error
	// Quadratic is a symmetric matrix that lists each off-diagonal pair once, in either triangle.
	Quadratic *Matrix
	// NodeObjective needs a Network with MostSupply.
	NodeObjective *NodeObjective

	// RowLower and RowUpper have one entry for each constraint row.
	RowLower, RowUpper []float64
	// Linear is the constant-coefficient part of the rows.
	Linear *Matrix
	// Rows writes the nonlinear part of every row, which is zero for a linear row.
	Rows func(x, values []float64) error
	// Jacobian writes the derivatives of Rows in the order of JacobianPattern.
	// The pattern may be given alone, to make differencing cheaper.
	Jacobian        func(x, values []float64) error
	JacobianPattern *Pattern
	// JacobianProduct sets out = J v, and JacobianTransposeProduct sets out = J' v,
	// for the Jacobian J of Rows. Together they can stand in for Jacobian.
	JacobianProduct          func(x, v, out []float64) error
	JacobianTransposeProduct func(x, v, out []float64) error

	// Hessian writes the second derivatives of weight*Objective + sum(rowWeights[i]*Rows[i])
	// in the order of HessianPattern, which lists each off-diagonal pair once, in either triangle.
	Hessian        func(x []float64, weight float64, rowWeights, values []float64) error
	HessianPattern *Pattern
	// ConstantHessian says that Objective is quadratic, so that a faster method may be tried.
	ConstantHessian bool
	// HessianProduct sets out = H v for the same matrix H, and can stand in for Hessian.
	HessianProduct func(x []float64, weight float64, rowWeights, v, out []float64) error

	// Expressions adds to the objective and to the rows functions whose derivatives the solver finds exactly.
	Expressions *Expressions

	// Fit makes the last rows the residuals of a least-squares problem.
	Fit *Fit

	// Start and StartMultipliers are guesses of x and of the rows' multipliers.
	Start, StartMultipliers []float64
}

// Network is a directed graph whose arc j runs from node Tail[j] to node Head[j].
// Nodes count from zero, and Supply has one entry for each.
type Network struct {
	Tail, Head []int
	Supply     []float64
	// Gain, if set, has a positive entry for each arc, which takes x from its tail and brings Gain x to its head.
	Gain []float64
	// MostSupply, if set, lets each node's outflow - inflow lie anywhere from Supply up to it. Either end may be infinite.
	MostSupply []float64
	// Throughput, if set, is the most that each node's entering arcs may bring.
	Throughput []float64
	// Reference lists nodes, at most one in each component, whose potential is zero unless ranges or gains fix it.
	Reference []int
}

// NodeObjective is a smooth function whose x is every node's outflow - inflow.
// Its fields mean what those of a Problem without rows do.
type NodeObjective struct {
	Objective      func(x []float64) (float64, error)
	Gradient       func(x, gradient []float64) error
	Hessian        func(x []float64, weight float64, rowWeights, values []float64) error
	HessianPattern *Pattern
	HessianProduct func(x []float64, weight float64, rowWeights, v, out []float64) error
}

// Pattern lists the positions of a sparse matrix's entries. Repeated positions add.
type Pattern struct {
	Rows, Cols []int
}

// Matrix is a sparse matrix: Values[k] stands at (Rows[k], Cols[k]).
type Matrix struct {
	Pattern
	Values []float64
}

// Term applies one cost law to a set of arcs.
type Term struct {
	// Law is linear, quadratic, power, entropy, bpr, conical, akcelik, delay, pump, piecewise, absolute, constant or separable.
	Law string
	// Arcs lists the variables that the term covers; nil means all. Repeats add.
	Arcs []int
	// Parameters are those of the law's constructor in package cost, in its order.
	// Each has one entry for each covered arc, or one for them all.
	Parameters [][]float64
	// Function is the law separable. Its slices have one entry for each covered arc.
	// Unless HasCurvature is set, curvature is nil and is found by differences.
	Function     func(x, value, slope, curvature []float64) error
	HasCurvature bool
	// OnNodes makes Arcs a list of nodes, and x their outflow - inflow. The network must have MostSupply.
	OnNodes bool
	// Weight and Target, if set, make the term Weight law(x - Target). They are sized like a parameter.
	Weight, Target []float64
}
