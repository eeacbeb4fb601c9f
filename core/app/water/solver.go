package water

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/graph"
	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

const (
	iterationLimit = 1000
	// For eagerSteps the states change after every step, which is quickest but can cycle.
	// After that they wait for the flows to settle.
	eagerSteps = 15
	// patience is how many steps may pass with no new best residual, or states come round again, before the run has stalled.
	patience = 40
)

// solver is Newton's method on the flows and heads together (Todini and Pilati, 1988),
// with a state for each arc that has a bound or regulates a pressure.
type solver struct {
	statement
	job       *run.Run
	incidence *graph.Incidence
	system    *laplacian.Solver

	flow, heads []float64
	// loss and slope are the laws at flow, and imbalance is what each node lacks.
	loss, slope, imbalance []float64
	// flowScale and headScale are what the residuals are relative to.
	flowScale, headScale float64
	// misfit is the largest relative error in the equations of the present states.
	misfit    float64
	residuals model.Residuals

	// state is each arc's state now, and before is what it was in the last step.
	state, before []state
	// switchable lists the arcs that have more than one state.
	switchable []int32
	// fresh marks the arcs that have just begun to flow, where the tangent of the law is no guide.
	fresh []bool
	// balanced says that the flows conserve water, so that a step may be cut short.
	balanced bool

	newton
	coupling
	support

	iterations, evaluations, idle, repeats int
	leastMisfit                            float64
	visited                                map[uint64]bool
	random                                 *rand.Rand
	// worst is the link that verify found furthest from its law, and controlled the last that a control moved; or -1.
	worst, controlled int32
	// unmet is why there is no steady state, once that is known.
	unmet *shortage
	// cycling says that the controls never came to rest.
	cycling bool
	// seepage is the sum of the trickles that the answer allows for.
	seepage float64
}

func newSolver(input *inp.Network, job *run.Run) *solver {
	s := &solver{statement: newStatement(input), job: job, random: rand.New(rand.NewPCG(1, 1)), controlled: -1}
	nodes, arcs := len(s.fixed), len(s.tail)
	for _, vector := range []*[]float64{&s.flow, &s.loss, &s.slope, &s.weight, &s.flowStep, &s.typicalLoss} {
		*vector = make([]float64, arcs)
	}
	for _, vector := range []*[]float64{&s.heads, &s.imbalance, &s.ground, &s.headStep} {
		*vector = make([]float64, nodes)
	}
	s.state, s.before, s.fresh = make([]state, arcs), make([]state, arcs), make([]bool, arcs)
	s.support = newSupport(nodes)
	s.incidence = graph.NewIncidence(nodes, s.tail, s.head)
	s.headScale, s.flowScale = 1, leastFlowScale
	for i := range input.Nodes {
		node := &input.Nodes[i]
		s.heads[i] = max(node.Head, node.Elevation)
		if node.Fixed {
			s.heads[i] = node.Head
		}
		s.headScale = min(max(s.headScale, math.Abs(s.heads[i])), mostHeadScale)
	}
	for j := range s.arcs {
		s.begin(j)
	}
	return s
}

// solve finds a steady state, lets the controls on pressure act, and does so again until none acts.
func (s *solver) solve() (run.Reason, error) {
	// Each control may need the one before it to have acted; more rounds than that are a cycle.
	for range len(s.input.Switches) + 3 {
		reason, err := s.settle()
		short, starved := errors.AsType[*shortage](err)
		if err != nil && !starved {
			return "", err
		}
		short = cmp.Or(s.cutOff, short)
		switch {
		case (starved || reason.OffersSolution()) && s.applyControls(short, !starved):
		case short != nil:
			s.unmet = short
			return run.LeastViolation, nil
		case reason.OffersSolution():
			return reason, s.seep()
		default:
			return reason, nil
		}
	}
	s.cycling = true
	return run.Stalled, nil
}

// settle finds the steady state of the links in their present positions.
func (s *solver) settle() (run.Reason, error) {
	if err := s.prepare(); err != nil {
		return "", err
	}
	for steps := 1; s.iterations < s.job.Budget.Allowance(iterationLimit); steps++ {
		if err := s.step(); err != nil {
			return "", err
		}
		converged := s.converged()
		if converged || steps <= eagerSteps {
			changed, err := s.switchStates(converged)
			if err != nil {
				return "", err
			}
			if converged && !changed || s.repeats > patience {
				s.residuals = s.verify()
				return kkt.Termination(s.residuals, s.job.Options.Tol), nil
			}
		}
	}
	return run.IterationLimit, nil
}

// prepare makes the first states of a round solvable.
func (s *solver) prepare() error {
	s.switchable = s.switchable[:0]
	for j := range s.arcs {
		a := &s.arcs[j]
		if s.typicalLoss[j] = a.typical; a.lower < a.upper && !a.free() {
			s.switchable = append(s.switchable, int32(j))
		}
	}
	s.losses(s.typicalLoss, s.typicalLoss, s.slope)
	copy(s.before, s.state)
	s.visited, s.repeats = map[uint64]bool{}, 0
	s.restart()
	s.findCutOff()
	if err := s.repair(); err != nil {
		return err
	}
	s.evaluate()
	if s.system != nil {
		return nil
	}
	return s.analyse()
}

// converged reports whether more steps in the present states are of no use. A small misfit is not
// enough, as a wide pipe loses almost no head whatever its flow; so the last step must be small too.
func (s *solver) converged() bool {
	if s.idle++; s.misfit < s.leastMisfit/2 {
		s.leastMisfit, s.idle = s.misfit, 0
	}
	tol := s.job.Options.Tol
	return s.misfit <= tol && s.moved <= math.Sqrt(tol)*s.flowScale || s.idle > patience || math.IsNaN(s.misfit)
}

// restart notes that the equations have changed.
func (s *solver) restart() { s.balanced, s.leastMisfit, s.idle = false, math.Inf(1), 0 }
