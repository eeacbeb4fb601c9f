package traffic

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/parallel"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

const (
	defaultMaxIter = 2000
	// patience is how many iterations may pass without a lower gap or objective.
	patience = 30
	// Between changes of the bushes, up to mostSweeps cut the excess cost by the factor forcing.
	mostSweeps, forcing = 64, 0.05
	// A bush with less than restingShare of the mean excess is swept one time in wakeEvery.
	restingShare, wakeEvery = 0.1, 8
	// batchLinks is the work, in links visited, between polls while bushes grow.
	batchLinks = 1 << 19
)

type solver struct {
	problem *Problem
	job     *run.Run
	roads   *roads
	bushes  []bush
	growers []*grower
	shifter shifter
	drifter drifter

	supply, miss []float64 // by node
	trips        float64

	result       *Result // the measured point of least gap
	flows        []float64
	lowest       float64 // objective so far
	lastProgress int
}

func newSolver(p *Problem, job *run.Run) (*solver, error) {
	s := &solver{problem: p, job: job, bushes: groupByOrigin(p.Demands), lowest: math.Inf(1)}
	const bytesPerPlace, bytesPerThreadNode = 48, 140
	threads := min(job.Limits.Threads, len(s.bushes)) + 1
	reach := min(p.Nodes, len(p.Links)+1)
	bytes := bytesPerPlace*int64(len(s.bushes))*int64(reach) + bytesPerThreadNode*int64(threads)*int64(p.Nodes)
	if err := job.Limits.Reserve("keeping the routes of every origin", bytes); err != nil {
		return nil, err
	}
	s.roads = newRoads(p)
	s.shifter = shifter{roads: s.roads, labels: make([]label, p.Nodes)}
	s.drifter = drifter{roads: s.roads, change: make([]float64, len(p.Links)), trial: make([]float64, len(p.Links))}
	for range max(threads-1, 1) {
		s.growers = append(s.growers, newGrower(s.roads))
	}
	s.flows = make([]float64, len(p.Links))
	s.result = &Result{Result: model.Result{Method: "algorithm_b", X: make([]float64, len(p.Links))}}
	s.result.Residuals = model.Residuals{Feasibility: 1, Complementarity: 1}
	return s, nil
}

func groupByOrigin(all []Demand) []bush {
	demands := slices.DeleteFunc(slices.Clone(all), func(d Demand) bool { return d.Trips == 0 || d.Origin == d.Destination })
	byOrigin := func(a, b Demand) int { return cmp.Compare(a.Origin, b.Origin) }
	if !slices.IsSortedFunc(demands, byOrigin) {
		slices.SortStableFunc(demands, byOrigin)
	}
	var bushes []bush
	for from, to := 0, 1; from < len(demands); to++ {
		if to == len(demands) || demands[to].Origin != demands[from].Origin {
			bushes = append(bushes, bush{origin: int32(demands[from].Origin), demands: demands[from:to]})
			from = to
		}
	}
	return bushes
}

// solve alternates between improving every bush and equilibrating the flows within them.
func (s *solver) solve() (run.Reason, error) {
	if err := s.forEachBush((*grower).plant); err != nil {
		return "", err
	}
	s.sortDemands()
	for iteration := 0; ; iteration++ {
		s.roads.load(s.bushes)
		if err := s.forEachBush((*grower).improve); err != nil {
			return "", err
		}
		excess, err := s.measure(iteration)
		switch {
		case err != nil:
			return "", err
		case s.result.Residuals.Max() <= s.job.Options.Tol:
			return run.Converged, nil
		case iteration >= s.job.Budget.Allowance(defaultMaxIter):
			return run.IterationLimit, nil
		case iteration >= s.lastProgress+patience:
			return run.NearlyConverged, nil
		}
		if err := s.equilibrate(excess); err != nil {
			return "", err
		}
	}
}

func (s *solver) forEachBush(do func(*grower, *bush)) error {
	var batch []bush
	run := func(job, worker int) { do(s.growers[worker], &batch[job]) }
	size := len(s.growers) * (1 + batchLinks/(len(s.roads.head)+s.problem.Nodes+1))
	for batch = range slices.Chunk(s.bushes, size) {
		parallel.Run(len(s.growers), len(batch), run)
		if err := s.job.Monitor.Poll(); err != nil {
			return err
		}
	}
	return nil
}

// equilibrate sweeps the bushes until they hold a small share of the excess cost.
func (s *solver) equilibrate(excess float64) error {
	within := excess
	for sweep := 0; sweep < mostSweeps && within > forcing*excess; sweep++ {
		if sweep%wakeEvery == 0 {
			s.drifter.extrapolate(s.bushes, sweep > 0)
		}
		threshold := restingShare * within / float64(len(s.bushes))
		within = 0
		for k := range s.bushes {
			b := &s.bushes[k]
			if sweep%wakeEvery == 0 || b.excess > threshold {
				s.shifter.sweep(b)
				if err := s.job.Monitor.Poll(); err != nil {
					return err
				}
			}
			within += b.excess
		}
	}
	return nil
}

// measure finds the excess of what the flows cost over the shortest routes, and keeps and
// reports the point.
func (s *solver) measure(iteration int) (excess float64, err error) {
	r, result := s.roads, s.result
	spent, objective := floats.Dot(r.flow, r.cost), 0.0
	if !isAmount(spent) {
		return 0, fmt.Errorf("a link's cost overflows at the flow that it must carry: %w", model.ErrUndefined)
	}
	excess = spent
	for k := range s.bushes {
		excess -= s.bushes[k].least
	}
	for a, flow := range r.flow {
		s.flows[r.given[a]] = flow
		objective += r.laws[a].integral(flow)
	}
	residuals := model.Residuals{Feasibility: s.imbalance()}
	if spent > 0 {
		residuals.Complementarity = math.Abs(excess) / spent
	}
	if objective < s.lowest {
		s.lowest, s.lastProgress = objective, iteration
	}
	if iteration == 0 || residuals.Max() < result.Residuals.Max() {
		copy(result.X, s.flows)
		result.Objective, result.Residuals, s.lastProgress = objective, residuals, iteration
	}
	result.Iterations, result.Evaluations = iteration, iteration+1
	return excess, s.job.Monitor.Report(model.Iterate{
		Iteration: iteration, X: s.flows, Objective: objective, Residuals: residuals, Step: 1,
	})
}
