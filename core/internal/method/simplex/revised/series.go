package revised

import (
	"nlpnet/core/internal/eval/program"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
)

// Series solves linear programs that share their matrix, each from the answer to an earlier one.
type Series struct {
	vertices *Vertices
	start    program.Point
}

// NewSeries takes an equilibrated program, whose costs and limits may change between solves.
func NewSeries(p *program.Program) *Series {
	return &Series{NewVertices(p), program.NewPoint(len(p.Cost), len(p.RowLower))}
}

// Solve goes on from the task's warm start. Its outcome is checked if it is a solution, and otherwise Stalled.
func (s *Series) Solve(task *method.Task, restated program.Restated) (*run.Outcome, error) {
	outcome := task.NewOutcome()
	restated.Forward(program.Point{X: task.Warm.X, Y: task.Warm.Multipliers, Z: task.Warm.ReducedCosts}, s.start)
	pivots, err := s.vertices.Resume(s.start, task.Limits, func(vertex program.Point) (bool, error) {
		whole := restated.Back(vertex)
		copy(outcome.X, whole.X)
		copy(outcome.Multipliers, whole.Y)
		outcome.Reason = run.Converged
		err := task.Checker.Judge(outcome, task.Options.Tol)
		return outcome.Reason == run.Converged, err
	})
	outcome.Iterations = pivots
	if outcome.Reason != run.Converged {
		outcome.Reason, outcome.Checked = run.Stalled, false
	}
	return outcome.End(err)
}
