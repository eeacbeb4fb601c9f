package ptn

// majorLog prints a line for each major iteration of the paper's form, with the columns of its Table 4.12.
type majorLog struct {
	count int
	// steps is the iteration count when this one began. relaxing counts the relaxing steps so far.
	steps, relaxing int
}

// noteMajor ends a major iteration, unless it took no step.
func (s *Solver) noteMajor(log *majorLog) {
	if s.projection != nil || !s.problem.monitor.Watched() || s.Outcome.Iterations == log.steps {
		return
	}
	superbasics := 0
	for j := range s.face.invMetric {
		if s.face.isFree(j) && !s.basis.isBasic(j) {
			superbasics++
		}
	}
	log.count, log.steps = log.count+1, s.Outcome.Iterations
	s.problem.monitor.Note("major iteration %d ends: %d relaxing steps, %d restricted steps, %d CG steps, %d evaluations, %d superbasics",
		log.count, log.relaxing, log.steps-log.relaxing, s.Outcome.MinorIterations, s.problem.task.Functions.Evaluations, superbasics)
}
