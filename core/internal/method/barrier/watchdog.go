package barrier

const (
	// watchdogTrigger is the run of shortened steps after which full steps are taken without a test.
	watchdogTrigger = 10
	// watchdogSteps is how many of them may fail to beat the point that they left.
	watchdogSteps = 3
)

// watchdog remembers where to return to if full steps come to nothing.
type watchdog struct {
	active   bool
	taken    int
	from     reference
	promised float64
	at       *point
	step     *step
}

func (w *watchdog) start(it *iterate, d *step, from reference, mu float64) {
	if w.at == nil {
		w.at, w.step = newPoint(it.form), newStep(it.form)
	}
	w.at.set(it.at)
	w.step.set(d)
	w.active, w.from, w.promised, w.taken = true, from, d.longest(mu), 0
}

// watchdogStep takes a full step. One that beats the point where the watchdog started stops it.
func (ls *lineSearch) watchdogStep(it *iterate, nt *newton, mu float64) (bool, error) {
	w, length := &ls.watchdog, nt.step.longest(mu)
	moved, err := ls.try(it, nt.step, length, mu, w.from, w.promised)
	if moved || err != nil {
		w.active = false
		return moved, err
	}
	w.taken++
	if w.taken <= watchdogSteps && it.trial.violation <= it.mostViolation {
		if moved, err := ls.accept(it, nt.step, length, mu); moved || err != nil {
			return moved, err
		}
	}
	return ls.stopWatchdog(it, nt, mu)
}

// stopWatchdog goes back to where the watchdog started, and backtracks along the step from there.
func (ls *lineSearch) stopWatchdog(it *iterate, nt *newton, mu float64) (bool, error) {
	w := &ls.watchdog
	w.active = false
	it.at.set(w.at)
	nt.step.set(w.step)
	if err := it.differentiate(); err != nil {
		return false, err
	}
	return ls.backtrack(it, nt, mu, w.from)
}
