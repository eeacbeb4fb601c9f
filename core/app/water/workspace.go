package water

import (
	"math"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// workspace lasts from one solve of a network to the next. It changes no bit of an answer.
type workspace struct {
	ordering ordering
	// solver found the last steady state, and plan is its schedule. They are nil after an edit that they cannot follow.
	solver *solver
	plan   *schedule
}

// takeWorkspace returns the network's workspace, or a new one while another goroutine has that.
func (n *Network) takeWorkspace() *workspace {
	kept := n.kept.Swap(nil)
	if kept == nil {
		return new(workspace)
	}
	return kept
}

// solveAtStart finds the steady state at time zero, from the job's warm start if it has one.
func (w *workspace) solveAtStart(input *inp.Network, job *run.Run) (s *solver, o outcome, err error) {
	if w.solver == nil || w.solver.net.input != input {
		w.solver, w.plan = newSolver(input, job, &w.ordering)
	} else {
		w.rewind(job)
	}
	s = w.solver
	if warm := job.Options.WarmStart; warm != nil {
		s.startFrom(warm.X, warm.Potentials)
		o, err = s.solveWarm()
	} else {
		o, err = s.solve()
	}
	return s, o, err
}

// rewind makes the solver as a new one would be.
func (w *workspace) rewind(job *run.Run) {
	s := w.solver
	s.job, s.iterations, s.point.evaluations, s.newton.system.laplacian = job, 0, 0, nil
	s.overrides.displaced = s.overrides.displaced[:0]
	for k, position := range s.net.positions {
		if first := s.net.input.Links[k].Position; position != first {
			s.place(k, first)
		}
	}
	w.plan.period = -1
	w.plan.apply(s)
	clear(s.point.loss)
	vec.Fill(s.point.evaluatedAt, math.NaN())
	s.startCold()
}

// follows names the properties that a kept solver can take up in place. The others change the shape of its equations.
var follows = map[string]bool{
	"length": true, "diameter": true, "roughness": true, "minor_loss": true, "setting": true, "speed": true, "status": true,
	"demand": true, "demands": true, "pattern": true, "tag": true, "x": true, "y": true,
}

// followEdit keeps the solver in step with an edit of one link, or of one node if link is -1, or drops it.
func (n *Network) followEdit(link int, properties Properties) {
	w := n.kept.Load()
	if w == nil || w.solver == nil {
		return
	}
	input := &n.file.Network
	able := w.solver.net.input == input && (link >= 0 || !input.PressureDriven)
	for name := range properties {
		able = able && follows[name]
	}
	if link >= 0 {
		it := &input.Links[link]
		able = able && it.LeakArea+it.LeakExpansion == 0 && !hasAny(properties, "pattern")
	}
	if !able {
		w.solver, w.plan = nil, nil
	} else if link >= 0 {
		w.solver.net.setFriction(link, link+1)
		w.solver.place(link, input.Links[link].Position)
	}
}
