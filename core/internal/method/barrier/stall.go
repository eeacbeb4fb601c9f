package barrier

import (
	"math"

	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

const (
	// A run has stalled after stillSteps iterations that change nothing, or recordlessSteps that set no
	// record. Once it is acceptable it gets acceptableSteps to lower its error.
	stillSteps, recordlessSteps, acceptableSteps = 15, 250, 10
	// A record is below recordShare of the last error or violation, or below the last objective by valueProgress of its size.
	recordShare, valueProgress = 0.9, 1e-10
	// A constant in the objective must not hide its progress, so its size is its change since the start, but at least leastChange of itself.
	leastChange = 1e-4
	// A run crawls if crawlingSteps set no record for its violation.
	crawlingSteps = 15
	// violationChange is the relative change of the violation that counts as movement.
	violationChange = 1e-4
	// The search is jammed after jammedSteps steps that set no record while the multipliers are jammedMultiplier
	// times the gradient, or slowMultiplier times if the steps are also below slowStep.
	jammedSteps, jammedMultiplier = 4, 1e7
	slowStep, slowMultiplier      = 0.02, 1e4
)

// stallTest watches the error, the violation and the objective, since a nonconvex run may gain in any one alone.
type stallTest struct {
	errors, violations run.StallDetector // of the error, and of the violation
	record, last       pair
	first              float64 // objective
	// The iterations since any record was set, and since anything changed.
	recordless, still int
}

func newStallTest() stallTest {
	return stallTest{errors: run.NewStallDetector(recordShare), violations: run.NewStallDetector(recordShare), record: pair{math.Inf(1), math.Inf(1)}}
}

// observe takes an iterate's measures. Violations below negligible are rounding.
func (t *stallTest) observe(worstError float64, now pair, negligible float64) {
	if math.IsInf(t.record.merit, 1) {
		t.first = now.merit
	}
	t.recordless, t.still = t.recordless+1, t.still+1
	now.violation = max(now.violation, negligible)
	if fell := t.errors.Observe(worstError); fell {
		t.recordless, t.still = 0, 0
	}
	if now.violation < recordShare*t.record.violation {
		t.record, t.recordless = now, 0
	}
	margin := valueProgress * vec.Clamp(math.Abs(now.merit-t.first), leastChange*math.Abs(now.merit), math.Abs(now.merit))
	if now.merit < t.record.merit-margin {
		t.record.merit, t.recordless = now.merit, 0
	}
	if math.Abs(now.merit-t.last.merit) > margin || math.Abs(now.violation-t.last.violation) > violationChange*now.violation {
		t.last, t.still = now, 0
	}
}

func (t *stallTest) hasStalled() bool {
	return t.still >= stillSteps || t.recordless >= recordlessSteps
}

func (t *stallTest) isCrawling() bool { return t.violations.Idle() >= crawlingSteps }

// hasStalledBelow reports whether the error has been acceptable, and has since stopped falling.
func (t *stallTest) hasStalledBelow(acceptable float64) bool {
	return t.errors.Record() <= acceptable && t.errors.Idle() >= acceptableSteps && t.recordless > 1
}

// jamDetector notices steps that are still taken but do nothing for rows that are far from met,
// while the multipliers blow up. The linearised rows then have no solution within the bounds.
type jamDetector struct {
	leastViolation float64
	steps          int
}

// observe takes each new iterate, and reports whether the search is jammed.
func (j *jamDetector) observe(it *iterate, watchdogActive bool) bool {
	violation, huge := it.at.violation, jammedMultiplier
	if it.last.length < slowStep {
		huge = slowMultiplier
	}
	j.steps++
	if violation < restoredShare*j.leastViolation || violation <= it.smallViolation || watchdogActive ||
		vec.Largest(it.at.y) < huge*max(1, vec.Largest(it.gradient)) {
		j.steps, j.leastViolation = 0, min(j.leastViolation, violation)
	}
	if j.steps < jammedSteps {
		return false
	}
	j.steps = 0
	return true
}
