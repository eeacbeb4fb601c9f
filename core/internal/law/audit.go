package law

import "math"

// curvatureAudit compares a callback's curvatures with the secants of its slopes from one evaluation to the next,
// which cost nothing. A long step may fail that by rights, so it only prompts a difference, which decides.
type curvatureAudit struct {
	// off leaves the curvatures unexamined, and refuted says that a difference has contradicted one.
	off, refuted bool
	last         callbackPoint
	// suspicions counts the secants that disagreed. Ever fewer of them prompt a difference.
	suspicions int
}

// observe takes the next evaluation, and reports whether a difference should test its curvatures.
func (a *curvatureAudit) observe(at *callbackPoint, leastStep float64) bool {
	suspected := a.last.x != nil && contradicts(at, &a.last, leastStep)
	if a.last.x == nil {
		a.last = newCallbackPoint(len(at.x), true)
	}
	copy(a.last.x, at.x)
	copy(a.last.slope, at.slope)
	copy(a.last.curvature, at.curvature)
	if suspected {
		a.suspicions++
	}
	return suspected && a.suspicions&(a.suspicions-1) == 0
}

// contradicts reports whether some slope changes between two points by clearly more or less than the curvatures at
// both allow. A monotone curvature lies between the two, by the mean value theorem.
func contradicts(one, other *callbackPoint, leastStep float64) bool {
	const allowed = 0.25 // of the curvature: a smaller error slows Newton's method little
	// Relative to the slopes: their rounding where terms cancel, or many times their noise, of which leastStep is the square root.
	slopeError := max(1e-12, 100*leastStep*leastStep)
	for k, flow := range one.x {
		if flow*other.x[k] <= 0 { // the curvature of a power is not monotone through zero
			continue
		}
		move := flow - other.x[k]
		first, second := one.curvature[k]*move, other.curvature[k]*move
		least, most, change := min(first, second), max(first, second), one.slope[k]-other.slope[k]
		noise := slopeError * (math.Abs(one.slope[k]) + math.Abs(other.slope[k]))
		if change < least-allowed*math.Abs(least)-noise || change > most+allowed*math.Abs(most)+noise {
			return true
		}
	}
	return false
}
