package barrier

import "math"

const (
	// A run is over after stillSteps iterations that change nothing, or idleSteps that set no
	// record. Once it is acceptable it gets polishSteps to lower its error.
	stillSteps, recordlessSteps, polishSteps = 15, 250, 10
	// errorProgress and valueProgress are the relative gains that count as progress.
	errorProgress, valueProgress = 0.1, 1e-10
	// violationChange is the relative change of the violation that counts as movement.
	violationChange = 1e-4
)

// patience watches for the end of progress.
type patience struct {
	leastError   float64
	record, last pair
	// The iterations since the error fell, since any record was set, and since anything changed.
	sinceError, idle, still int
}

func (p *patience) reset() {
	*p = patience{leastError: math.Inf(1), record: pair{math.Inf(1), math.Inf(1)}}
}

// observe takes an iterate's measures. Violations below negligible are rounding.
func (p *patience) observe(worstError float64, now pair, negligible float64) {
	p.sinceError, p.idle, p.still = p.sinceError+1, p.idle+1, p.still+1
	now.violation = max(now.violation, negligible)
	if worstError < (1-errorProgress)*p.leastError {
		p.leastError, p.sinceError, p.idle, p.still = worstError, 0, 0, 0
	}
	if now.violation < (1-errorProgress)*p.record.violation {
		p.record, p.idle = now, 0
	}
	margin := valueProgress * math.Abs(now.merit)
	if now.merit < p.record.merit-margin {
		p.record.merit, p.idle = now.merit, 0
	}
	if math.Abs(now.merit-p.last.merit) > margin || math.Abs(now.violation-p.last.violation) > violationChange*now.violation {
		p.last, p.still = now, 0
	}
}

func (p *patience) exhausted() bool { return p.still >= stillSteps || p.idle >= recordlessSteps }

// polished reports whether the error has been acceptable, and has since stopped falling.
func (p *patience) polished(acceptable float64) bool {
	return p.leastError <= acceptable && p.sinceError >= polishSteps && p.idle > 1
}
