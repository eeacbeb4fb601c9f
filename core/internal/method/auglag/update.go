package auglag

import "math"

// The activation rule's τx and τμ, and the validation rule's τnw1 (section 2.3).
const activeTolerance, activeChange, validChange = 1e-4, 0.1, 1.0

// updateMultipliers is Algorithm 1: the first-order estimate, unless Newton's is allowed, exists and agrees with it.
func (s *solver) updateMultipliers() error {
	rows, n := s.objective.rows, s.newton
	next, taken := rows.penalty.Multiplier, false
	if s.passesActivation() {
		found, err := n.estimate(s.policy.twoStep, s.policy.hessian == byDifferences)
		if err != nil {
			return err
		}
		taken = found && passesValidation(n.next, rows)
	}
	if taken {
		next = n.next
		keepSigns(next, rows)
	}
	n.taken, n.violation = taken, s.outcome.Residuals.Feasibility
	s.schedule.change = rows.setMultipliers(next, s.objective.typical)
	return nil
}

// passesActivation is the activation rule. It also skips the superlinear update after one that did not help.
func (s *solver) passesActivation() bool {
	failed := s.newton.taken && s.outcome.Residuals.Feasibility > 0.9*s.newton.violation
	near := s.tolerance.value <= max(activeTolerance, s.task.Options.Tol) && s.schedule.change <= activeChange
	return s.policy.superlinear && (near || s.policy.eager) && !failed
}

// passesValidation compares Newton's estimate with the first-order one. A multiplier that is small beside
// the others is judged by their size.
func passesValidation(next []float64, rows *sideRows) bool {
	total, active := 0.0, 0.0
	for i, first := range rows.penalty.Multiplier {
		if rows.penalty.Active(i) {
			total, active = total+math.Abs(first)*rows.norms[i], active+1
		}
	}
	for i, first := range rows.penalty.Multiplier {
		if !(math.Abs(next[i]-first) <= validChange*max(math.Abs(first), total/(active*rows.norms[i]))) {
			return false
		}
	}
	return true
}

// keepSigns makes an inequality's estimate zero if its sign is not that of the first-order one.
func keepSigns(next []float64, rows *sideRows) {
	for i, first := range rows.penalty.Multiplier {
		if rows.penalty.Below[i] < rows.penalty.Above[i] && next[i]*first < 0 {
			next[i] = 0
		}
	}
}
