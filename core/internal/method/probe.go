package method

import (
	"errors"
	"math"
	"slices"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/model"
)

const (
	// MostProbed is the most variables of a problem that is probed, since each takes two evaluations.
	MostProbed = 100
	// Up to alwaysProbed variables the cost of probing them all goes unnoticed.
	alwaysProbed = 10
	// A variable is idle if the whole run moved it by less than idleMove of its size.
	idleMove = 1e-6
	// A probe first moves a variable by firstMove of its size, then stride times as far, up to farthestMove times that.
	firstMove, stride, farthestMove = 1e-2, 10, 1e22
)

// Probe looks along single variables for a point below one that meets the first-order conditions.
// That point may be a maximum or an inflection, or have a slope that is below tol only because its unit is tiny.
type Probe struct {
	// Variables lists those that stand in no row.
	Variables []int
	// Start, Lower and Upper have an entry for every variable of the task.
	Start, Lower, Upper []float64
	// Length is the least size of a variable, and Height that of the objective.
	Length, Height float64
}

// Below returns a point clearly below x, or nil. It tries every variable if that is cheap beside
// the run so far, and otherwise those that have not left their start.
func (p *Probe) Below(task *Task, x []float64, objective float64) ([]float64, error) {
	if task.Warm != nil {
		return nil, nil
	}
	line := line{task: task, x: slices.Clone(x), least: objective}
	all := len(p.Variables) <= max(alwaysProbed, task.Functions.Evaluations/10)
	for _, j := range p.Variables {
		if size := max(p.Length, math.Abs(x[j])); all || math.Abs(x[j]-p.Start[j]) <= idleMove*size {
			line.descend(j, firstMove*size, p.Lower[j], p.Upper[j])
			line.descend(j, -firstMove*size, p.Lower[j], p.Upper[j])
		}
	}
	if line.err != nil || objective-line.least <= kkt.AcceptableFactor*task.Options.Tol*max(p.Height, math.Abs(line.least)) {
		return nil, line.err
	}
	return line.x, nil
}

// line is the lowest point that a probe has reached.
type line struct {
	task  *Task
	x     []float64
	least float64
	err   error
}

// descend moves variable j in ever longer strides, inside its bounds, while the objective falls.
func (l *line) descend(j int, first, lower, upper float64) {
	from, reached := l.x[j], l.x[j]
	for move := first; move/first < farthestMove && lower < from+move && from+move < upper; move *= stride {
		value := l.valueAt(j, from+move)
		if !(value < l.least) || move == first && l.crossesRidge(j, from, first) {
			break
		}
		l.least, reached = value, from+move
	}
	l.x[j] = reached
}

// crossesRidge reports whether shorter moves go uphill. The point is then a minimum, beside a lower one.
func (l *line) crossesRidge(j int, from, move float64) bool {
	const shorterMoves, rounding = 3, 1e-14
	for range shorterMoves {
		move /= stride
		if l.valueAt(j, from+move) > l.least+rounding*math.Abs(l.least) {
			return true
		}
	}
	return false
}

// valueAt is infinite where the objective is undefined, and after an error.
func (l *line) valueAt(j int, position float64) float64 {
	l.x[j] = position
	if l.err != nil {
		return math.Inf(1)
	}
	value, err := l.task.Functions.Objective(l.x)
	if err == nil {
		return value
	}
	if !errors.Is(err, model.ErrUndefined) {
		l.err = err
	}
	return math.Inf(1)
}
