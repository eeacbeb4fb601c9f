package barrier

const (
	// watchdogTrigger is the run of shortened steps after which full steps are tried on trust.
	watchdogTrigger = 10
	// watchdogSteps is how many of them may fail to beat the point that they left.
	watchdogSteps = 3
)

// watchdog remembers where to return to if full steps come to nothing.
type watchdog struct {
	active           bool
	shortened, taken int
	from             reference
	promised         float64
	at               *point
	step             *step
}

func (s *solver) startWatch(from reference) (bool, error) {
	w := &s.watchdog
	if w.at == nil {
		w.at, w.step = newPoint(s.form), newStep(s.form)
	}
	w.at.set(s.at)
	w.step.set(s.step)
	w.promised, _ = s.step.lengths(s.fraction())
	w.active, w.from, w.shortened, w.taken = true, from, 0, 0
	s.free = false
	return s.watch()
}

func (s *solver) watch() (bool, error) {
	w := &s.watchdog
	length, _ := s.step.lengths(s.fraction())
	moved, err := s.tryStep(s.step, length, w.from, w.promised)
	if moved || err != nil {
		w.active = false
		return moved, err
	}
	if w.taken++; w.taken <= watchdogSteps && s.trial.violation <= s.mostViolation {
		if moved, err := s.accept(s.step, length); moved || err != nil {
			return moved, err
		}
	}
	return s.endWatch()
}

// endWatch goes back, and searches along the step from which the watch began.
func (s *solver) endWatch() (bool, error) {
	w := &s.watchdog
	w.active = false
	s.at.set(w.at)
	s.step.set(w.step)
	if err := s.revisit(); err != nil {
		return false, err
	}
	return s.backtrack(w.from)
}
