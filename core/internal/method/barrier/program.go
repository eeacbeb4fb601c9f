package barrier

import (
	"slices"

	"nlpnet/core/internal/method"
)

const (
	// steepest is the largest derivative that scaling leaves in the objective or a row.
	steepest = 100
	// gentlest is the size to which smaller derivatives are raised.
	gentlest = 1e-2
	// leastScaling and mostScaling bound a factor that is taken from one point only.
	leastScaling, mostScaling = 1e-8, 1e20
	// secondPoint is the trial of nudge that moves a tenth of the way.
	secondPoint = 4
)

// program is the caller's problem, reduced and scaled. It holds the first derivatives at
// the last point differentiated.
type program struct {
	task *method.Task
	*reduction
	n, m int
	// column is each of the caller's variables' place among those that remain, or -1.
	column     []int32
	linearRows bool

	// length is the unit of x.
	length         float64
	objectiveScale float64
	rowScale       []float64

	rawGradient, rawJacobian []float64 // in the caller's numbering and units
	jacobian                 sparse
	slots                    []int32
	reducedCosts             []float64
}

func newProgram(task *method.Task, r *reduction) *program {
	pattern := task.Functions.JacobianPattern()
	p := &program{
		task: task, reduction: r, n: len(r.variables), m: len(r.rows), column: places(r.variables, len(r.lower)),
		length: 1, objectiveScale: 1, rowScale: slices.Repeat([]float64{1}, len(r.rows)), linearRows: true,
		rawGradient: floats(len(r.lower)), rawJacobian: floats(len(pattern.Rows)), reducedCosts: floats(len(r.lower)),
	}
	place := places(r.rows, len(task.Problem.RowLower))
	p.jacobian, p.slots = compress(p.m, p.n, pattern.Rows, pattern.Cols, func(k int) (int32, int32, bool) {
		i, j := place[pattern.Rows[k]], p.column[pattern.Cols[k]]
		return i, j, i >= 0 && j >= 0
	})
	for _, slot := range p.slots[task.Functions.ConstantEntries():] {
		p.linearRows = p.linearRows && int(slot) == len(p.jacobian.cols)
	}
	return p
}

func (p *program) hasBounds() bool {
	return slices.ContainsFunc(p.variables, func(j int32) bool { return finite(p.lower[j]) || finite(p.upper[j]) })
}

// places inverts a list of indices below count; those not listed get -1.
func places(listed []int32, count int) []int32 {
	place := slices.Repeat([]int32{-1}, count)
	for k, index := range listed {
		place[index] = int32(k)
	}
	return place
}

// differentiate finds the first derivatives at the caller's x. After an error the scaled
// Jacobian is still that of the point before.
func (p *program) differentiate(x []float64) error {
	if err := p.task.Functions.Gradient(x, p.rawGradient); err != nil {
		return err
	}
	if err := p.task.Functions.Jacobian(x, p.rawJacobian); err != nil {
		return err
	}
	p.jacobian.gather(p.slots, p.rawJacobian)
	p.scaleJacobian()
	return nil
}

func (p *program) scaleJacobian() {
	for i, scale := range p.rowScale {
		if scale != 1 {
			_, values := p.jacobian.row(i)
			for k := range values {
				values[k] *= scale
			}
		}
	}
}

// rescale chooses the scales from the derivatives at the start. Small ones may be small only
// there, so they are raised only as far as those at a second point agree.
func (p *program) rescale(at *start) error {
	sizes := floats(p.m + 1)
	p.raiseSizes(sizes)
	if slices.ContainsFunc(sizes, func(size float64) bool { return size > 0 && size < gentlest }) {
		x, second := slices.Clone(at.x), floats(len(sizes))
		p.nearby(x, at.x, secondPoint, usualPush)
		if ok, err := defined(p.differentiate(x)); ok {
			p.raiseSizes(second)
		} else if err != nil {
			return err
		}
		for k, size := range second {
			sizes[k] = max(sizes[k], min(size, gentlest))
		}
		if err := p.differentiate(at.x); err != nil {
			return err
		}
	}
	p.objectiveScale = scaleFor(sizes[p.m])
	for i := range p.rowScale {
		p.rowScale[i] = scaleFor(sizes[i])
	}
	p.scaleJacobian()
	return nil
}

// raiseSizes takes in the largest derivative of each row, and then of the objective.
func (p *program) raiseSizes(sizes []float64) {
	for i := range p.m {
		_, values := p.jacobian.row(i)
		sizes[i] = largest(values)
	}
	for _, j := range p.variables {
		sizes[p.m] = max(sizes[p.m], p.rawGradient[j], -p.rawGradient[j])
	}
}

func scaleFor(size float64) float64 {
	if size == 0 {
		return 1
	}
	return clamp(clamp(size, gentlest, steepest)/size, leastScaling, mostScaling)
}

// callerMultipliers turns y, the multipliers of weight*f + y'c, into the caller's.
func (p *program) callerMultipliers(y, multipliers []float64) {
	clear(multipliers)
	if largest(p.rawGradient) == 0 {
		return // zero is exact, which spares a system of equations the wait for y to fade
	}
	for i, row := range p.rows {
		multipliers[row] = -y[i] * p.rowScale[i] / p.objectiveScale
	}
	if len(p.singletons) == 0 {
		return
	}
	copy(p.reducedCosts, p.rawGradient)
	pattern := p.task.Functions.JacobianPattern()
	for k, entry := range p.rawJacobian {
		p.reducedCosts[pattern.Cols[k]] -= entry * multipliers[pattern.Rows[k]]
	}
	p.recoverMultipliers(p.reducedCosts, multipliers)
}
