package run

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"nlpnet/core/model"
)

// ErrTimeLimit is what Poll returns once the time is up.
var ErrTimeLimit = errors.New("the time limit was reached")

// pollInterval spaces the calls of Options.Poll, which may cross into another language.
const pollInterval = 20 * time.Millisecond

// Monitor prints the iteration table, calls the caller back and watches the clock.
// Use it only on the goroutine that called Solve.
type Monitor struct {
	*clock
	budget    *Budget
	callback  func(*model.Iterate) error
	log       io.Writer
	lines     int
	variables int // the most entries of x that are shown
	view      func(x []float64) []float64
	iterate   model.Iterate
	constant  float64 // of the objective, which a step has left out
	// outer, if set, shows the iterates, once carry has restated them.
	outer *Monitor
	carry func(*model.Iterate)
}

type clock struct {
	began    time.Time
	limit    float64
	lastPoll time.Duration
	poll     func() error
	stopped  error
}

func newMonitor(options *model.Options, budget *Budget) *Monitor {
	m := &Monitor{clock: &clock{began: time.Now(), limit: options.TimeLimit, poll: options.Poll}, budget: budget, variables: math.MaxInt, callback: options.Callback}
	if options.Verbose {
		m.log = options.Log
		if m.log == nil {
			m.log = os.Stdout
		}
	}
	return m
}

// ShowOnly hides all but the first variables of each iterate. A step puts those that it adds after the caller's.
func (m *Monitor) ShowOnly(variables int) { m.variables = variables }

// ShowThrough has each iterate's x shown as a function returns it, for a step that has split some variables.
func (m *Monitor) ShowThrough(view func(x []float64) []float64) { m.view = view }

// AddToObjective has each iterate shown with a constant that a step has left out of the objective.
func (m *Monitor) AddToObjective(constant float64) { m.constant += constant }

// Inner returns a monitor for a step's problem. carry turns each iterate that is shown into one of this monitor's problem.
func (m *Monitor) Inner(carry func(*model.Iterate)) *Monitor {
	inner := *m
	inner.outer, inner.carry = m, carry
	return &inner
}

// Silent returns a monitor on the same clock that neither prints nor calls back, for a subproblem.
func (m *Monitor) Silent() *Monitor { return &Monitor{clock: m.clock} }

// Seconds returns the time since the solve began.
func (c *clock) Seconds() float64 { return time.Since(c.began).Seconds() }

// Poll returns an error when the run must stop, and the same one from then on. It costs
// about 30 ns; call it at least every 50 ms of work.
func (c *clock) Poll() error {
	if c.stopped != nil {
		return c.stopped
	}
	elapsed := time.Since(c.began)
	if elapsed.Seconds() >= c.limit {
		c.stopped = ErrTimeLimit
	} else if c.poll != nil && elapsed-c.lastPoll >= pollInterval {
		c.lastPoll, c.stopped = elapsed, c.poll()
	}
	return c.stopped
}

// Watched reports whether anyone reads the iterates. If not, Report needs none of their fields.
func (m *Monitor) Watched() bool { return m.callback != nil || m.log != nil }

// IsCalledBack reports whether the caller's code reads the iterates. A log alone may show a method's own estimates of the residuals.
func (m *Monitor) IsCalledBack() bool { return m.callback != nil }

// Report hands on one iterate, in the caller's numbering and units, and then polls.
func (m *Monitor) Report(iterate model.Iterate) error {
	if m.outer != nil && m.Watched() {
		m.iterate = iterate
		m.carry(&m.iterate)
		return m.outer.Report(m.iterate)
	}
	if m.Watched() && m.stopped == nil {
		m.iterate = iterate
		m.iterate.Iteration += m.budget.iterations
		m.iterate.Objective += m.constant
		if m.view != nil && m.callback != nil {
			iterate.X = m.view(iterate.X)
		}
		m.iterate.X = iterate.X[:min(m.variables, len(iterate.X))]
		m.printRow(&m.iterate)
		if m.callback != nil {
			m.stopped = m.callback(&m.iterate)
		}
	}
	return m.Poll()
}

// Conclude ends the log with the result. That has a row of its own unless the last one shows it, since a run
// returns its best point, and a method's own residuals may be estimates or belong to a step's problem.
func (m *Monitor) Conclude(result *model.Result) {
	last := model.Iterate{Iteration: result.Iterations, Objective: result.Objective + m.constant, Residuals: result.Residuals}
	if m.log != nil && (m.lines == 0 || figures(&last) != figures(&m.iterate)) {
		m.printRow(&last)
	}
	m.Note("%s: %s", result.Status, result.Message)
}

// Note prints one line of the log, if there is a log. A log that cannot be written must not cost the solve.
func (m *Monitor) Note(format string, arguments ...any) {
	if m.log != nil {
		_, _ = fmt.Fprintf(m.log, format+"\n", arguments...)
	}
}

func (m *Monitor) printRow(it *model.Iterate) {
	const rowsPerHeading = 25
	if m.log == nil {
		return
	}
	if m.lines%rowsPerHeading == 0 {
		m.Note("%6s %20s %11s %12s %15s %9s %9s", "iter", "objective", "feasibility", "stationarity", "complementarity", "step", "seconds")
	}
	m.lines++
	m.Note("%s %9.2e %9.3f", figures(it), it.Step, m.Seconds())
}

func figures(it *model.Iterate) string {
	r := it.Residuals
	return fmt.Sprintf("%6d %20.12e %11.2e %12.2e %15.2e", it.Iteration, it.Objective, r.Feasibility, r.Stationarity, r.Complementarity)
}
