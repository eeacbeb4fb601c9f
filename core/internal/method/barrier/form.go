package barrier

import (
	"math"
	"slices"

	"nlpnet/core/internal/vec"
)

// damping, times mu, is a cost on the gap to a lone bound, which the barrier alone would widen without end.
const damping = 1e-5

// rowRounding, times its terms, is a residual that no step can remove. A huge row's would hide the others' progress.
const rowRounding = 2 * epsilon

// form is the problem that a solver iterates on:
//
//	minimise   weight f(x) + the extras' costs + sqrt(mu)/2 sum proximalWeights[j] (x[j] - centre[j])²
//	subject to c(x) + the extras of each row = target,   v = (x, extras) within bounds
//
// An extra is a slack or an elastic variable. It stands in one row only, so the Newton
// system eliminates it, and all forms of a program share one matrix pattern.
type form struct {
	program *program
	n, m    int // the program's variables and rows
	weight  float64
	target  []float64
	extras  []extra
	bounds  []bound
	// soft lists the rows' residual variables, the last extras, if the form has them.
	soft                    []extra
	slacks                  []slack // the first extras
	proximalWeights, centre []float64
}

// extra adds sign*v to its row and cost*v + curvature*v²/2 to the objective.
type extra struct {
	row                   int32
	sign, cost, curvature float64
}

// slack has the limits of an inequality row, and the index of the first of their bounds.
type slack struct {
	lower, upper float64
	bound        int
}

// bound keeps the gap sign*(v[variable] - limit) positive.
type bound struct {
	variable int32
	damping  float32
	sign     float64
	limit    float64
}

// newForm gives each inequality row a slack. No limit is relaxed: that would cost the relaxation times the multiplier, which may be huge.
func newForm(p *program) *form {
	f := &form{program: p, n: p.n, m: p.m, weight: 1, target: floats(p.m), bounds: make([]bound, 0, p.n+p.m)}
	for k, j := range p.reduction.variables {
		f.addBounds(k, p.reduction.lower[j]/p.scale.variables[k], p.reduction.upper[j]/p.scale.variables[k])
	}
	problem := p.task.Problem
	for i, row := range p.reduction.rows {
		lower, upper, scale := problem.RowLower[row], problem.RowUpper[row], p.scale.rows[i]
		if lower == upper {
			f.target[i] = scale * lower
			continue
		}
		lower, upper = scale*lower, scale*upper
		f.slacks = append(f.slacks, slack{lower, upper, len(f.bounds)})
		f.addExtra(extra{row: int32(i), sign: -1}, lower, upper)
	}
	return f
}

// extended returns a copy to which more extras can be added.
func (f *form) extended() *form {
	wider := *f
	wider.extras, wider.bounds = slices.Clip(f.extras), slices.Clip(f.bounds)
	return &wider
}

func (f *form) size() int { return f.n + len(f.extras) }

// hasElastics reports whether every row can be met by a variable of its own.
func (f *form) hasElastics() bool { return len(f.extras) > len(f.slacks) }

func (f *form) addExtra(e extra, lower, upper float64) {
	f.addBounds(f.size(), lower, upper)
	f.extras = append(f.extras, e)
}

func (f *form) addBounds(variable int, lower, upper float64) {
	b := bound{variable: int32(variable)}
	if vec.IsFinite(lower) != vec.IsFinite(upper) {
		b.damping = damping
	}
	if vec.IsFinite(lower) {
		b.sign, b.limit = 1, lower
		f.bounds = append(f.bounds, b)
	}
	if vec.IsFinite(upper) {
		b.sign, b.limit = -1, upper
		f.bounds = append(f.bounds, b)
	}
}

// evaluate finds the functions' values at a point whose v and gaps are set.
func (f *form) evaluate(at *point) (err error) {
	p := f.program
	for k, j := range p.reduction.variables {
		at.x[j] = vec.Clamp(p.scale.variables[k]*at.v[k], p.reduction.lower[j], p.reduction.upper[j])
	}
	if at.rawObjective, err = p.task.Functions.Objective(at.x); err != nil {
		return err
	}
	if err := p.task.Functions.Rows(at.x, at.rawRows); err != nil {
		return err
	}
	f.combine(at)
	return nil
}

// combine finds the form's values from the caller's.
func (f *form) combine(at *point) {
	p := f.program
	at.objective, at.proximity = f.weight*p.scale.objective*at.rawObjective, 0
	for i, row := range p.reduction.rows {
		at.c[i] = p.scale.rows[i]*at.rawRows[row] - f.target[i]
	}
	for k, e := range f.extras {
		at.c[e.row] += e.sign * at.v[f.n+k]
	}
	for i, terms := range p.rowTerms {
		if math.Abs(at.c[i]) <= rowRounding*terms {
			at.c[i] = 0
		}
	}
	if !p.linearRows {
		f.resetSlacks(at)
	}
	for j, weight := range f.proximalWeights {
		away := at.v[j] - f.centre[j]
		at.proximity += weight * away * away / 2
	}
	if f.soft != nil {
		residuals := f.residuals(at)
		for i, c := range at.c {
			residuals[i] += c
		}
		copy(at.absorbed, at.c)
		clear(at.c)
	}
	for k, e := range f.extras {
		v := at.v[f.n+k]
		at.objective += (e.cost + e.curvature*v/2) * v
	}
	at.violation = vec.Norm1(at.c)
	at.barrier = f.barrier(at.gap)
}

// barrier returns the sum of damping*gap - log(gap). It takes one logarithm for many gaps.
func (f *form) barrier(gaps []float64) float64 {
	const safe = 1e100
	sum, product := 0.0, 1.0
	for k, gap := range gaps {
		sum += float64(f.bounds[k].damping) * gap
		product *= gap
		if product > safe || product < 1/safe {
			sum, product = sum-math.Log(product), 1
		}
	}
	return sum - math.Log(product)
}

// gradients sets the gradient of the objective, less its proximal term, and that of the objective + y'c.
func (f *form) gradients(at *point, gradient, lagrangian []float64) {
	p := f.program
	weight := f.weight * p.scale.objective
	for k, j := range p.reduction.variables {
		gradient[k] = weight * p.scale.variables[k] * p.rawGradient[j]
	}
	for k, e := range f.extras {
		gradient[f.n+k] = e.cost + e.curvature*at.v[f.n+k]
	}
	copy(lagrangian, gradient)
	f.addTransposed(at.y, lagrangian)
}

// addTransposed adds the transposed Jacobian of the rows, extras and all, times y to out.
func (f *form) addTransposed(y, out []float64) {
	f.program.jacobian.addTransposed(y, out)
	for k, e := range f.extras {
		out[f.n+k] += e.sign * y[e.row]
	}
}

// resetSlacks moves each slack towards its row's value as long as that takes it away from
// its nearer limit, which lowers both the violation and the barrier.
func (f *form) resetSlacks(at *point) {
	for k, slack := range f.slacks {
		row, j := f.extras[k].row, f.n+k
		v, middle := at.v[j], slack.lower/2+slack.upper/2
		move := vec.Clamp(at.c[row], min(0, middle-v), max(0, middle-v))
		if move == 0 {
			continue
		}
		at.v[j] += move
		at.c[row] -= move
		for b := slack.bound; b < len(f.bounds) && int(f.bounds[b].variable) == j; b++ {
			at.gap[b] += f.bounds[b].sign * move
		}
	}
}

// soften gives each row a free residual variable, which always takes the value that meets the row.
func (f *form) soften() {
	for i := range int32(f.m) {
		f.addExtra(extra{row: i, sign: -1}, math.Inf(-1), math.Inf(1))
	}
	f.soft = f.extras[len(f.slacks):]
}

func (f *form) residuals(at *point) []float64 { return at.v[f.n+len(f.slacks):] }
