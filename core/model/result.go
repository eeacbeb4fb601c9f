package model

// Status says why a run ended.
type Status string

// The statuses. docs/options.md says what each one promises.
const (
	Optimal         Status = "optimal"
	Acceptable      Status = "acceptable"
	Infeasible      Status = "infeasible"
	Unbounded       Status = "unbounded"
	IterationLimit  Status = "iteration_limit"
	TimeLimit       Status = "time_limit"
	Interrupted     Status = "interrupted"
	EvaluationError Status = "evaluation_error"
	Stalled         Status = "stalled"
)

// Success reports whether the point passed the optimality check.
func (s Status) Success() bool { return s == Optimal || s == Acceptable }

// Residuals are the three relative errors that Options.Tol bounds.
type Residuals struct {
	Feasibility, Stationarity, Complementarity float64
}

// Max returns the largest residual, or NaN if any is NaN.
func (r Residuals) Max() float64 { return max(r.Feasibility, r.Stationarity, r.Complementarity) }

// Result is the best point of a run. Its slices have their full lengths at every status.
// Each multiplier is the derivative of the optimal objective by its right-hand side.
type Result struct {
	Status Status
	// Message explains the status in one sentence.
	Message string
	// Method names the method whose point this is.
	Method string

	X         []float64
	Objective float64
	// Potentials has one entry for each node; zero at a component's reference or lowest node, unless gains or ranges fix them.
	Potentials []float64
	// Supply is each node's outflow - inflow, if the network has MostSupply.
	Supply []float64
	// ThroughputPrices are the multipliers of the network's Throughput, if it has one. They are at most zero,
	// and an arc sees its head's potential less that node's.
	ThroughputPrices []float64
	// Multipliers has one entry for each row, and ReducedCosts one for each variable's bounds.
	Multipliers, ReducedCosts []float64
	Residuals                 Residuals

	// Iterations counts what Options.MaxIter limits. MinorIterations counts the method's
	// inner steps: conjugate gradient steps, or for auglag the steps of its subproblems.
	Iterations, MinorIterations int
	// Evaluations counts the points at which the objective was evaluated.
	Evaluations int
	// Penalty is the last penalty parameter of auglag.
	Penalty float64
	Seconds float64

	// Sensitivity is set at a solution if Options.Sensitivity asked for it.
	Sensitivity Sensitivity
	// Fitted is set if the problem has a Fit whose functions could be evaluated at X.
	Fitted *Fitted

	// Infeasibility is set when Status is Infeasible.
	Infeasibility *Infeasibility
	// Cycle lists, in order, the arcs of a cycle along which an Unbounded network's cost falls without end.
	Cycle []int
	// Ray is a direction in which X stays feasible for ever while an Unbounded objective falls. Its largest magnitude
	// is about 1. It is nil only if X has diverged within nonlinear rows, along no straight line.
	Ray []float64
	// Unproven marks a status of Infeasible or Unbounded that rests on samples of a nonlinear function or
	// of a callback: a local minimum of the violation, or a ray that was followed out to overflow.
	Unproven bool
}

// Infeasibility says what cannot be met.
type Infeasibility struct {
	// Nodes is a set whose net supply cannot cross its boundary, and Arcs are the
	// boundary arcs whose bounds stop it. Arcs is empty when the supplies disagree.
	// With gains they are the nodes and the arcs that have a part in the Farkas vector.
	Nodes, Arcs []int
	// Rows are the constraint rows that stay violated at the point of least violation.
	Rows []int
	// Shortfall is the flow that cannot cross, or the largest violation among Rows.
	Shortfall float64
	// Multipliers, by row, and Potentials, by node, are a Farkas vector: they combine the linear rows and the balances
	// into one constraint that nothing within the bounds can meet. For a cut, Potentials is 1 or -1 on Nodes.
	// Both are nil where the status is Unproven. docs/certificates.md shows how to verify them.
	Multipliers, Potentials []float64
	// ThroughputPrices completes that vector for a network with Throughput. It is negative where one is in the way.
	ThroughputPrices []float64
}

// Iterate is the state of a run after one iteration.
type Iterate struct {
	Iteration int
	// X is valid only during the callback.
	X         []float64
	Objective float64
	// Residuals are the method's own estimates.
	Residuals Residuals
	// Step is the length of the step just taken, as a fraction of the full step.
	Step float64
}
