package water

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// progressInterval, in seconds, spaces the reports of a long job's progress.
const progressInterval = 0.1

// progress tells the caller how far a job of many solves has come. Use it only on the caller's goroutine.
type progress struct {
	job  *run.Run
	last float64
}

func newProgress(job *run.Run) *progress { return &progress{job: job} }

// report gives the callback the number of solves and the share of the work that are done, and polls.
func (p *progress) report(solves int, share float64) error {
	callback := p.job.Options.Callback
	if now := p.job.Monitor.Seconds(); callback != nil && (now-p.last >= progressInterval || p.last == 0) {
		p.last = now
		if err := callback(&model.Iterate{Iteration: solves, Objective: math.NaN(), Step: share}); err != nil {
			return err
		}
	}
	return p.job.Monitor.Poll()
}

// silenced returns a job on the same clock whose Newton steps are neither printed nor shown.
func silenced(job *run.Run) *run.Run {
	quiet := *job
	quiet.Monitor = job.Monitor.Silent()
	return &quiet
}

// tally sums up many solves.
type tally struct {
	solves, iterations int
	// worst holds the largest residuals of the steady states.
	worst model.Residuals
}

func (t *tally) add(r model.Residuals) {
	t.solves++
	t.worst.Feasibility, t.worst.Stationarity = max(t.worst.Feasibility, r.Feasibility), max(t.worst.Stationarity, r.Stationarity)
	t.worst.Complementarity = max(t.worst.Complementarity, r.Complementarity)
}

// result returns the status and the counts of a job that ended for a reason.
func (t *tally) result(reason run.Reason, job *run.Run) model.Result {
	return model.Result{
		Status: kkt.Grant(reason, t.worst, job.Options.Tol), Method: "newton", Objective: math.NaN(),
		Residuals: t.worst, Iterations: t.iterations, Seconds: job.Monitor.Seconds(),
	}
}
