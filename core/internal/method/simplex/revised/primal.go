package revised

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"nlpnet/core/internal/linalg/lu"
	"nlpnet/core/internal/vec"
)

const (
	// feasibilityTolerance, times a bound or a typical one, is the violation that counts as none.
	feasibilityTolerance = 1e-9
	// rounding is the relative error of a solve or a sum.
	rounding = 1e-14
	// A variable is put on a bound that it is within noiseShare of the tolerance from.
	noiseShare = 1e-3
	// An entry of B⁻¹ a under leastEntry may be rounding, and blocks no move.
	leastEntry = 1e-11
	// After mostDegenerate pivots without a move, the basic variables' bounds are widened by about perturbation
	// times the tolerance. That is cut tenfold each time that it has been taken back.
	mostDegenerate, perturbation = 30, 1e3
)

type bounds struct{ lower, upper []float64 }

// primal is the point, in the matrix's scaled units. A variable outside the basis may be anywhere within its bounds.
type primal struct {
	x []float64
	// lower and upper are the stated bounds, widened here and there if isPerturbed is set.
	lower, upper []float64
	stated       bounds
	isPerturbed  bool

	// A violation is judged against its bound or least, which is a typical bound unless that is lost in the basic variables' rounding.
	typical, least, tolerance float64
	degeneracy                degeneracy

	residual    []float64
	breakpoints []stop
}

// degeneracy counts the pivots since the point last moved, and sizes the next perturbation.
type degeneracy struct {
	pivots int
	size   float64
	random *rand.Rand
}

func newPrimal(variables, rows int) primal {
	vector := func() []float64 { return make([]float64, variables) }
	return primal{x: vector(), lower: vector(), upper: vector(), stated: bounds{vector(), vector()}, residual: make([]float64, rows)}
}

func (p *primal) load(in *Input, unit []float64) {
	for j, size := range unit {
		p.stated.lower[j], p.stated.upper[j] = in.Lower[j]/size, in.Upper[j]/size
		p.x[j] = vec.Clamp(in.Start[j]/size, p.stated.lower[j], p.stated.upper[j])
	}
	copy(p.lower, p.stated.lower)
	copy(p.upper, p.stated.upper)
	p.isPerturbed, p.typical, p.tolerance = false, typicalSize(p.lower, p.upper), feasibilityTolerance
	p.least = p.typical
	p.degeneracy = degeneracy{size: perturbation, random: rand.New(rand.NewPCG(1, 1))}
}

// allowance is how far a variable may pass a bound.
func (p *primal) allowance(bound float64) float64 {
	return p.tolerance * vec.Max(p.least, math.Abs(bound))
}

// violation is -1 for a variable that is below its bounds, 1 for one above them, and otherwise 0.
func (p *primal) violation(j int32) float64 {
	if value := p.x[j]; value < p.lower[j] && value < p.lower[j]-p.allowance(p.lower[j]) {
		return -1
	} else if value > p.upper[j] && value > p.upper[j]+p.allowance(p.upper[j]) {
		return 1
	}
	return 0
}

// solveBasics corrects the basic variables by the equations' residual, twice for its last digits.
func (p *primal) solveBasics(m *Matrix, basis *lu.Basis) {
	for j, row := range basis.Rows { // a factorisation may have dropped a dependent column
		if row < 0 {
			p.x[j] = vec.Clamp(p.x[j], p.lower[j], p.upper[j])
		} else {
			p.x[j] = 0
		}
	}
	for pass := range 2 {
		for i := range p.residual {
			if pass == 0 {
				p.residual[i] = lu.Dot(m.Rows.At(i), p.x)
			} else {
				p.residual[i] = preciseDot(0, m.Rows.At(i), p.x)
			}
		}
		basis.Solve(p.residual)
		for i, j := range basis.Columns {
			p.x[j] -= p.residual[i]
		}
	}
	p.least = p.typical
	for _, j := range basis.Columns {
		p.least = vec.Max(p.least, rounding/feasibilityTolerance*math.Abs(p.x[j]))
	}
}

// stop is where a move ends: at a bound of the variable in a row, or of the moving one if row is -1.
type stop struct {
	row         int32
	step, bound float64
}

// ratioTest is Harris's: of the variables that block a move within the allowance, it takes the one with the largest entry.
// A variable that comes within its bounds first blocks only if that ends the gain, which is the rate at which the cost falls.
func (p *primal) ratioTest(along move, basis *lu.Basis, column []float64, gain float64) stop {
	q := along.variable
	own := stop{-1, p.upper[q] - p.x[q], p.upper[q]}
	if along.sign < 0 {
		own = stop{-1, p.x[q] - p.lower[q], p.lower[q]}
	}
	longest := own.step
	p.breakpoints = p.breakpoints[:0]
	for i, entry := range column {
		if math.Abs(entry) <= leastEntry {
			continue
		}
		j, rate := basis.Columns[i], -along.sign*entry
		behind, ahead := p.lower[j], p.upper[j]
		if rate < 0 {
			behind, ahead = ahead, behind
		}
		if side := p.violation(j) * rate; side > 0 {
			continue
		} else if side < 0 {
			p.breakpoints = append(p.breakpoints, stop{^int32(i), (behind - p.x[j]) / rate, behind})
		}
		if step := (ahead - p.x[j]) / rate; step <= longest && vec.IsFinite(step) {
			longest = vec.Min(longest, vec.Max(0, step+p.allowance(ahead)/math.Abs(rate)))
			p.breakpoints = append(p.breakpoints, stop{int32(i), step, ahead})
		}
	}
	if end, found := p.endOfGain(column, gain, longest); found {
		return end
	}
	best, largest := own, 0.0
	for _, blocking := range p.breakpoints {
		if blocking.row >= 0 && own.step > longest && blocking.step <= longest && math.Abs(column[blocking.row]) > largest {
			best, largest = blocking, math.Abs(column[blocking.row])
		}
	}
	return best
}

// endOfGain passes the points where variables come within their bounds, which are the breakpoints with their rows complemented,
// until the sum of the violations stops falling. It goes back to an earlier one for a far larger pivot.
func (p *primal) endOfGain(column []float64, gain, longest float64) (end stop, found bool) {
	const smallPivot, ended = 1e-3, 1e-9
	if !slices.ContainsFunc(p.breakpoints, func(at stop) bool { return at.row < 0 }) {
		return end, false
	}
	slices.SortFunc(p.breakpoints, func(a, b stop) int { return cmp.Compare(a.step, b.step) })
	left, largest := gain, 0.0
	for _, at := range p.breakpoints {
		if at.row >= 0 || at.step > longest {
			continue
		}
		entry := math.Abs(column[^at.row])
		left, largest = left-entry, max(largest, entry)
		if entry >= smallPivot*largest {
			end = stop{^at.row, at.step, at.bound}
		}
		if left <= ended*gain {
			return end, true
		}
	}
	return end, largest > 0 && math.IsInf(longest, 1)
}

// advance makes a move. A leaving variable that is already past its bound stays there, and the bound comes to it.
func (p *primal) advance(along move, to stop, basis *lu.Basis, column []float64) {
	step, leaving := max(0, to.step), along.variable
	if to.row >= 0 {
		leaving = basis.Columns[to.row]
	}
	p.degeneracy.pivots++
	if step > p.allowance(0) {
		p.degeneracy.pivots = 0
	}
	if to.step < 0 {
		p.lower[leaving], p.upper[leaving] = min(p.lower[leaving], p.x[leaving]), max(p.upper[leaving], p.x[leaving])
		if p.stated.lower[leaving] == p.stated.upper[leaving] {
			p.lower[leaving], p.upper[leaving] = p.x[leaving], p.x[leaving]
		}
		p.isPerturbed = true
		return
	}
	for i, entry := range column {
		if entry != 0 {
			p.x[basis.Columns[i]] -= along.sign * step * entry
		}
	}
	p.x[along.variable] += along.sign * step
	p.x[leaving] = to.bound
}

// perturbIfStalled widens the basic variables' bounds at random after a run of degenerate pivots, and reports whether it did.
func (p *primal) perturbIfStalled(basis *lu.Basis) bool {
	d := &p.degeneracy
	if d.pivots < mostDegenerate {
		return false
	}
	for _, j := range basis.Columns {
		if p.lower[j] < p.upper[j] {
			p.lower[j] -= d.size * (1 + d.random.Float64()) * p.allowance(p.lower[j])
			p.upper[j] += d.size * (1 + d.random.Float64()) * p.allowance(p.upper[j])
		}
	}
	d.pivots, p.isPerturbed = 0, true
	return true
}

// restoreBounds takes back every widening, and the variables that rest on a bound with it.
func (p *primal) restoreBounds(basis *lu.Basis) {
	if !p.isPerturbed {
		return
	}
	for j, row := range basis.Rows {
		if row < 0 {
			p.x[j] = vec.Clamp(p.x[j], p.stated.lower[j], p.stated.upper[j])
		}
	}
	copy(p.lower, p.stated.lower)
	copy(p.upper, p.stated.upper)
	p.isPerturbed, p.degeneracy.size = false, max(1, 0.1*p.degeneracy.size)
}

// superbasic returns the inward move of a variable that is outside the basis.
func (p *primal) superbasic(basis *lu.Basis, rejected []bool) (move, bool) {
	for j, row := range basis.Rows {
		if row < 0 && !rejected[j] {
			if along, isBetween := p.inward(int32(j)); isBetween {
				return along, true
			}
		}
	}
	return move{}, false
}

// inward returns a move towards the nearer bound of a variable that is between its bounds, or towards zero if it has none.
func (p *primal) inward(j int32) (along move, isBetween bool) {
	below, above := p.x[j]-p.lower[j], p.upper[j]-p.x[j]
	if below < above || (below == above && p.x[j] > 0) {
		return move{j, -1}, below > 0
	}
	return move{j, 1}, above > 0 && (vec.IsFinite(above) || p.x[j] < 0)
}

// withinBounds returns a variable's value, or the stated bound that it has passed or that only rounding keeps it from.
func (p *primal) withinBounds(j int) float64 {
	value, lower, upper := p.x[j], p.stated.lower[j], p.stated.upper[j]
	switch noise := noiseShare * p.allowance(value); {
	case value-lower <= noise && value-lower <= upper-value:
		return lower
	case upper-value <= noise:
		return upper
	}
	return value
}
