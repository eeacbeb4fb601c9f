package balance

import (
	"errors"
	"fmt"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Result is a balanced table.
type Result struct {
	*model.Result
	// RowTotals and ColTotals are the sums that the cells reach.
	RowTotals, ColTotals []float64
}

// Balance balances the table; nil options are the defaults. It writes the cells, in the order of
// Prior, to cells, which becomes the result's X. If the totals cannot be met, those are the
// cells that come nearest to them.
//
// Potentials has an entry for each row and then each column, Multipliers one for each block,
// and ReducedCosts is nil. Infeasibility numbers its Nodes likewise; its Arcs are cells, and its
// Rows are blocks. Each Iterate's X holds the cells too.
func (t *Table) Balance(cells []float64, options *model.Options) (*Result, error) {
	if t == nil {
		return nil, errors.New("table is nil")
	}
	if err := t.validate(); err != nil {
		return nil, err
	}
	var f *tableForm
	result, err := solve(len(t.Prior), cells, options, func(job *run.Run) (_ form, err error) {
		f, err = newTableForm(t, job)
		return f, err
	})
	if err != nil {
		return nil, err
	}
	return &Result{result, f.tally.sums[:t.Rows:t.Rows], f.tally.sums[t.Rows : t.Rows+t.Cols]}, nil
}

// Solve is t.Balance without the sums.
func Solve(t *Table, cells []float64, options *model.Options) (*model.Result, error) {
	result, err := t.Balance(cells, options)
	if err != nil {
		return nil, err
	}
	return result.Result, nil
}

// form is a table or an array in one solve.
type form interface {
	// state returns a new system, in which every cell is listed unless plain ones are allowed.
	state(plain bool) (*system, error)
	isBounded() bool
	// margin is the share of the tolerance that the sweeps aim for.
	margin() float64
	// completeStages returns the totals, and the stages that each sum every cell once.
	completeStages() ([]float64, []stage)
	// write forms the caller's cells from the latest system, and checks the caller's totals on them.
	write(s *system, cells []float64) reading
	multipliers(s *system) (potentials, multipliers []float64)

	// restate makes a system whose cells are all listed into a problem for the general methods.
	restate(s *system) restatement
	explainDisagreement(*disagreement) explanation
	explainConflict(*conflict) explanation
}

// explanation says why the totals cannot be met.
type explanation struct {
	message string
	found   *model.Infeasibility
}

// solver takes a form from the sweeps to the general methods and back, under one budget.
type solver struct {
	form   form
	job    *run.Run
	cells  []float64
	system *system
	// reading is that of the cells as they stand, and method is whose they are.
	reading reading
	method  string
	// evaluations counts those of the general methods and the sweeps.
	evaluations int
	infeasible  *explanation
	// plainTable is nil, or the table if it is a stage of a transport, which must not get an arc for each cell.
	plainTable *Table
}

// begin starts the clock of a solve that writes so many cells.
func begin(size int, cells []float64, options *model.Options) (*run.Run, error) {
	if options == nil {
		options = model.DefaultOptions()
	}
	if options.WarmStart != nil {
		return nil, errors.New("a table takes no warm start")
	}
	if len(cells) != size {
		return nil, fmt.Errorf("there is room for %d cells, but the table has %d", len(cells), size)
	}
	return run.New(options)
}

func solve(size int, cells []float64, options *model.Options, prepare func(*run.Run) (form, error)) (*model.Result, error) {
	job, err := begin(size, cells, options)
	if err != nil {
		return nil, err
	}
	f, err := prepare(job)
	if err != nil {
		return nil, err
	}
	r := &solver{form: f, job: job, cells: cells}
	return r.report(r.solve())
}

func (r *solver) solve() (run.Reason, error) {
	if r.job.Options.Method != "auto" {
		return r.solveGenerally(nil)
	}
	totals, complete := r.form.completeStages()
	shifts, apart := reconcile(totals, complete, kkt.AcceptableFactor*r.job.Options.Tol)
	reason, err := r.scale(shifts, apart != nil)
	switch {
	case err != nil || r.isMet():
		return run.Converged, err
	case apart != nil:
		r.infeasible = new(r.form.explainDisagreement(apart))
		if reason == run.Stalled {
			_, err = r.comeNearest(false)
		}
		return run.LeastViolation, err
	case reason != run.Stalled:
		return reason, nil
	case r.plainTable != nil:
		return r.solveByNewton(r.plainTable)
	}
	return r.solveGenerally(r.system.potentials)
}

func (r *solver) write() { r.reading = r.form.write(r.system, r.cells) }

func (r *solver) isMet() bool { return r.reading.residuals.Max() <= r.job.Options.Tol }

func (r *solver) report(reason run.Reason, stopped error) (*model.Result, error) {
	result := &model.Result{
		Method: r.method, X: r.cells, Objective: r.reading.objective, Residuals: r.reading.residuals, Evaluations: r.evaluations,
	}
	if r.system != nil {
		result.Potentials, result.Multipliers = r.form.multipliers(r.system)
	}
	return conclude(result, reason, stopped, r.infeasible, r.job)
}

// conclude gives a result its status, its message and its counts.
func conclude(result *model.Result, reason run.Reason, stopped error, infeasible *explanation, job *run.Run) (*model.Result, error) {
	if err := kkt.Conclude(result, reason, stopped, job.Options.Tol); err != nil {
		return nil, err
	}
	result.Iterations, result.MinorIterations = job.Budget.Spent()
	switch worst := result.Residuals.Max(); {
	case result.Status == model.Infeasible:
		result.Message, result.Infeasibility = infeasible.message, infeasible.found
		result.Unproven = result.Infeasibility.Potentials == nil && result.Infeasibility.Multipliers == nil
	case result.Status.Success() && result.Residuals.Stationarity == 0 && worst > 0:
		result.Message = fmt.Sprintf("the totals are met to %.1e", worst)
	case result.Status.Success():
		result.Message = fmt.Sprintf("the optimality conditions hold to %.1e", worst)
	case result.Status == model.Stalled:
		result.Message = fmt.Sprintf("no more progress was made, with a residual of %.1e", worst)
	default:
		result.Message = fmt.Sprintf("stopped after %d iterations with a residual of %.1e", result.Iterations, worst)
	}
	result.Seconds = job.Monitor.Seconds()
	job.Monitor.Note("%s: %s", result.Status, result.Message)
	return result, nil
}
