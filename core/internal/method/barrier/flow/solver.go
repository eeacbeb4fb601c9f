package flow

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/law"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// defaultIterations is several times what a problem with a solution takes.
	defaultIterations = 400
	// leastCurvature, in units of price/length, stands in on a straight arc with no bound near.
	// It acts as a proximal term, so it changes the steps but not the solution.
	leastCurvature = 1e-9
)

var (
	// errNoProgress ends a phase that is not converging.
	errNoProgress = errors.New("no progress")
	// errUnsuited ends a run on a problem that another method will do better on.
	errUnsuited = errors.New("the problem does not suit the network barrier")
	// errIterations ends a run at its iteration limit.
	errIterations = errors.New("the iteration limit was reached")
)

// solver is one run, in the layout's numbering.
type solver struct {
	*layout
	task         *method.Task
	result       *run.Outcome
	cost         *law.Sum
	responsive   []bool // the arcs whose law can be inverted; nil if none
	lower, upper []float64
	largest      int32     // the node of largest supply
	side         *sideRows // nil if there are none
	// gradient is slope less the pull of the side rows.
	gradient []float64

	// length and price are a typical flow and marginal cost, which make every test free of units.
	length, price float64
	objective     float64
	// trialFlow and trialSpend are the sums behind length and price, at the trial flows.
	trialFlow, trialSpend float64
	// primalStep and dualStep are the parts of the Newton step being taken.
	primalStep, dualStep float64

	// unrest is the relative imbalance before a step of settle.
	unrest float64
	// totalError sums the relative errors, since the largest does not show that ever fewer arcs are wrong.
	totalError float64
	// excused is the largest error that no near bound excuses.
	excused  float64
	freeArcs int
	barrier  barrier

	pass    pass
	runLane func(index, worker int)
}

func newSolver(task *method.Task, result *run.Outcome) (*solver, error) {
	l, err := layoutFor(task)
	if err != nil {
		return nil, err
	}
	s := &solver{layout: l, task: task, result: result, cost: task.Functions.Cost}
	s.runLane = s.passLane
	if l.order != nil {
		s.cost = s.cost.Permute(l.order)
	}
	s.lower, s.upper = s.cost.Lower, s.cost.Upper
	clear(s.supply)
	scatter(s.supply, task.Problem.Network.Supply, l.position)
	// What rounding leaves of the supplies' sum matters least at the largest.
	s.largest = int32(floats.MaxIdx(s.supply[:s.nodes]))
	s.supply[s.largest] -= floats.SumCompensated(s.supply)
	if l.rows > 0 {
		s.lower, s.upper = slices.Concat(s.lower, task.Problem.RowLower), slices.Concat(s.upper, task.Problem.RowUpper)
		s.side = newSideRows(task)
	} else {
		s.responsive = s.cost.Responsive()
	}
	s.load()
	return s, nil
}

// detach leaves the layout fit for the cache: with nothing spread, and nothing of the caller's.
func (s *solver) detach() {
	s.deduct(s.change)
	if s.system != nil {
		s.system.attach(nil, linalg.Limits{})
	}
}

// load takes the flows and potentials from the result, and store puts them back.
func (s *solver) load() {
	gather(s.x, s.result.X, s.order)
	scatter(s.potential, s.result.Potentials, s.position)
	copy(s.potential[s.nodes:], s.result.Multipliers)
}

func (s *solver) store() {
	scatter(s.result.X, s.x, s.order)
	gather(s.result.Potentials, s.potential, s.position)
	copy(s.result.Multipliers, s.potential[s.nodes:])
}

// begin counts an iteration, unless the limit is reached, and factors unless the last factor will do.
func (s *solver) begin(reuse bool, ground []float64) error {
	if s.result.Iterations >= s.task.Budget.Allowance(defaultIterations) {
		return errIterations
	}
	if s.result.Iterations++; reuse {
		return nil
	}
	if err := s.task.Monitor.Poll(); err != nil {
		return err
	}
	s.remembered = false
	return s.system.factor(s.weight, ground)
}

// report shows the iterate to whoever watches, and polls.
func (s *solver) report(estimate model.Residuals) error {
	if s.task.Monitor.Watched() {
		s.store()
	}
	return s.task.Monitor.Report(model.Iterate{
		Iteration: s.result.Iterations, X: s.result.X, Objective: s.objective, Residuals: estimate, Step: s.primalStep,
	})
}

// feasibility estimates the largest relative imbalance of a node or a side row.
func (s *solver) feasibility() float64 {
	worst := 0.0
	for i, imbalance := range s.imbalance[:s.nodes] {
		if imbalance = math.Abs(imbalance); imbalance > worst*s.length {
			worst = vec.Max(worst, imbalance/vec.Max(s.length, math.Abs(s.supply[i])))
		}
	}
	if s.side != nil {
		for i, size := range s.side.size {
			worst = vec.Max(worst, math.Abs(s.imbalance[s.nodes+i])/(size*s.length))
		}
	}
	return worst
}

// solveChange finds the change of potentials that removes the imbalance,
// once a sweep has spread the pushes. An iterative solve may leave a typical node out of
// balance by accuracy*length.
func (s *solver) solveChange(accuracy float64) error {
	copy(s.change, s.imbalance)
	s.deduct(s.change)
	if s.side != nil {
		s.side.multiply(s.change[s.nodes:], -1, s.push)
	}
	unknowns := s.change[:s.nodes+s.rows]
	steps, err := s.system.solve(unknowns, accuracy*s.length*math.Sqrt(float64(s.nodes)))
	s.result.MinorIterations += steps
	s.change[len(unknowns)] = 0
	if s.side != nil {
		s.side.pull(s.push, s.weight, s.change[s.nodes:])
	}
	if err != nil {
		return err
	}
	return s.task.Monitor.Poll()
}

// findSteps completes the Newton step of a block of arcs, and returns the sum of step^2/weight.
func (s *solver) findSteps(from, to int) (energy float64) {
	const tiny = 1e-300 // so that a held arc needs no branch
	tail, head, change := s.tail[from:to], s.head[from:to], s.change
	weight, steps := s.weight[from:to], s.step[from:to]
	for j, push := range s.push[from:to] {
		step := push + weight[j]*(change[tail[j]]-change[head[j]])
		steps[j] = step
		energy += step * step / (weight[j] + tiny)
	}
	return energy
}

// drops sets the fall of the potentials along each arc of a block.
func (s *solver) drops(block, potential []float64, from int) {
	tail, head := s.tail[from:][:len(block)], s.head[from:][:len(block)]
	for j := range block {
		block[j] = potential[tail[j]] - potential[head[j]]
	}
}

// reduced is an arc's marginal cost less its drop in potential.
func (s *solver) reduced(j int) float64 {
	return s.gradient[j] - (s.potential[s.tail[j]] - s.potential[s.head[j]])
}

// units returns the typical flow and price of an arc, or of a row's slack.
func (s *solver) units(j int) (length, price float64) {
	if j < s.arcs {
		return s.length, s.price
	}
	return s.length * s.side.size[j-s.arcs], s.price / s.side.size[j-s.arcs]
}
