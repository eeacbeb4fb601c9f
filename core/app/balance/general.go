package balance

import (
	"math"
	"slices"

	"nlpnet/core"
	"nlpnet/core/cost"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// restatement is a system as a problem for the general methods, with a variable for each listed cell.
type restatement interface {
	problem() *model.Problem
	// findPotentials turns a result's multipliers into the system's potentials.
	findPotentials(result *model.Result, potentials []float64)
	explain(*model.Infeasibility) explanation
}

// program has a system's cells as variables and some of its totals as rows. Under entropy a
// variable is its cell's magnitude.
type program struct {
	model.Problem
	totalOfRow []int
}

// orientation is a listed cell over its variable.
func (l *list) orientation(place int) float64 { return math.Copysign(1, l.cells[place].rate) }

func newProgram(s *system, rows stage) program {
	p := program{Problem: model.Problem{Terms: s.terms(), Lower: make([]float64, len(s.cells)), Upper: make([]float64, len(s.cells))}}
	for place, c := range s.cells {
		p.Lower[place], p.Upper[place] = c.lower, c.upper
		if s.orientation(place) < 0 {
			p.Lower[place], p.Upper[place] = 0-c.upper, 0-c.lower
		}
	}
	matrix := &model.Matrix{}
	for total := rows.from; total < rows.to; total++ {
		if math.IsNaN(s.targets[total]) {
			continue
		}
		for _, m := range s.of(total) {
			matrix.Rows, matrix.Cols = append(matrix.Rows, len(p.RowLower)), append(matrix.Cols, m.place())
			matrix.Values = append(matrix.Values, m.sign()*s.orientation(m.place()))
		}
		p.Linear, p.totalOfRow = matrix, append(p.totalOfRow, total)
		p.RowLower, p.RowUpper = append(p.RowLower, s.targets[total]), append(p.RowUpper, s.targets[total])
	}
	return p
}

// terms returns the objective, to a constant.
func (l *list) terms() []model.Term {
	// leastPrior keeps x / prior in range. A smaller prior is this one and a linear cost.
	const leastPrior = 1e-150
	weights, priors, slopes := make([]float64, len(l.cells)), make([]float64, len(l.cells)), make([]float64, len(l.cells))
	for place, prior := range l.prior {
		weights[place], priors[place] = l.weight(place), max(math.Abs(prior), leastPrior)
		if l.leastSquares {
			slopes[place] = -2 * weights[place] * prior
		} else if math.Abs(prior) < leastPrior {
			slopes[place] = weights[place] * logRatio(leastPrior, math.Abs(prior))
		}
	}
	if l.leastSquares {
		return []model.Term{cost.Quadratic(weights), cost.Linear(slopes)}
	}
	return []model.Term{{Law: "weighted_entropy", Parameters: [][]float64{priors, weights}}, cost.Linear(slopes)}
}

func (p *program) problem() *model.Problem { return &p.Problem }

func (p *program) findPotentials(result *model.Result, potentials []float64) {
	clear(potentials)
	for row, total := range p.totalOfRow {
		potentials[total] = result.Multipliers[row]
	}
}

// point is a state of a system whose cells are all listed.
type point struct {
	cells      []listedCell
	potentials []float64
	reading    reading
	method     string
}

// keepIfBetter replaces the best point with the solver's own, unless its residuals are larger.
func (r *solver) keepIfBetter(best *point) {
	if best.method == "" || !(r.reading.residuals.Max() > best.reading.residuals.Max()) {
		*best = point{slices.Clone(r.system.cells), slices.Clone(r.system.potentials), r.reading, r.method}
	}
}

func (r *solver) returnTo(best *point) {
	copy(r.system.cells, best.cells)
	copy(r.system.potentials, best.potentials)
	r.write()
	r.reading, r.method = best.reading, best.method
}

// solveGenerally takes over from the sweeps, which reached these potentials, or is the only method if they are nil.
func (r *solver) solveGenerally(potentials []float64) (reason run.Reason, err error) {
	if err := r.restart(false, potentials); err != nil {
		return run.Stalled, err
	}
	var best point
	if potentials != nil {
		r.write()
		r.keepIfBetter(&best)
	}
	reason, err = r.solveRestated(r.form.restate(r.system), &best)
	if reason != run.LeastViolation && best.method != "" && (err == nil || run.ReasonFor(err) != run.Running) {
		r.returnTo(&best)
	}
	return reason, err
}

func (r *solver) solveRestated(restated restatement, best *point) (run.Reason, error) {
	// A network finds its cut at once, but a program is slow to prove that its rows conflict.
	isNetwork := restated.problem().Network != nil
	if !isNetwork {
		if reason, err := r.seekConflict(best); err != nil || reason != run.Stalled {
			return reason, err
		}
	}
	result, err := r.callCore(restated)
	if err != nil {
		return run.Stalled, err
	}
	r.keepIfBetter(best)
	switch {
	case r.isMet():
		return run.Converged, nil
	case result.Status == model.Infeasible:
		r.infeasible = new(restated.explain(result.Infeasibility))
		_, err := r.comeNearest(false)
		r.method = result.Method
		return run.LeastViolation, err
	case result.Status == model.IterationLimit:
		return run.IterationLimit, nil
	}
	if err := r.job.Monitor.Poll(); err != nil {
		return run.Stalled, err
	}
	// The general methods may leave a small total unmet beside large ones, which is no harder for a sweep.
	r.system.reset()
	reason, err := r.refine(false)
	r.method = result.Method
	r.keepIfBetter(best)
	switch {
	case err != nil || reason == run.IterationLimit:
		return reason, err
	case isNetwork && !r.isMet():
		if reason, err := r.seekConflict(best); err != nil || reason != run.Stalled {
			return reason, err
		}
	}
	return run.NearlyConverged, nil
}

// seekConflict gives the reason Stalled if it settles nothing.
func (r *solver) seekConflict(best *point) (run.Reason, error) {
	found, err := r.comeNearest(true)
	r.keepIfBetter(best)
	switch {
	case found != nil:
		r.infeasible = new(r.form.explainConflict(found))
		return run.LeastViolation, err
	case r.job.Budget.IsExhausted():
		return run.IterationLimit, err
	}
	return run.Stalled, err
}

// innerOptions returns those of a silent solve that has what is left of a run's time and iterations.
func innerOptions(job *run.Run) *model.Options {
	options := *job.Options
	options.MaxIter, options.TimeLimit = job.Budget.Allowance(-1), max(0, options.TimeLimit-job.Monitor.Seconds())
	options.Verbose, options.Callback, options.Poll = false, nil, job.Monitor.Poll
	return &options
}

// callCore solves the restated problem on this run's clock, monitor and budget, and writes its answer.
func (r *solver) callCore(restated restatement) (*model.Result, error) {
	options, monitor := innerOptions(r.job), r.job.Monitor
	if monitor.Watched() {
		options.Callback = func(iterate *model.Iterate) error {
			r.writeVariables(iterate.X)
			seen := *iterate
			seen.X, seen.Objective = r.cells, r.reading.objective
			return monitor.Report(seen)
		}
	}
	monitor.Note("as a problem in %d variables, for method %s", len(r.system.cells), options.Method)
	result, err := core.Solve(restated.problem(), options)
	if err != nil {
		return nil, err
	}
	r.job.Budget.Spend(result.Iterations, result.MinorIterations)
	restated.findPotentials(result, r.system.potentials)
	r.writeVariables(result.X)
	vec.Raise(&r.reading.residuals.Stationarity, result.Residuals.Stationarity)
	r.reading.residuals.Complementarity = result.Residuals.Complementarity
	r.method, r.evaluations = result.Method, r.evaluations+result.Evaluations
	return result, nil
}

func (r *solver) writeVariables(x []float64) {
	for place := range r.system.cells {
		r.system.cells[place].value = r.system.orientation(place) * x[place]
	}
	r.write()
}
