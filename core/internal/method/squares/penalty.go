package squares

import (
	"math"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// A constraint starts firstStiffness times as stiff as the residuals. That grows by stiffening whenever new
	// multipliers leave more than the share slowGap of the error, up to where rounding would swamp the residuals.
	firstStiffness, stiffening, mostStiffness, slowGap = 100.0, 10.0, 1e12, 0.1
	// A weight is chosen again once it is out by the factor staleWeight.
	staleWeight = 100
	// The multipliers are renewed once a step would gain less than the share earlyGain of what their error costs.
	earlyGain = 1e-2
	// The constraints are met to gapMargin of the tolerance, since the check also weighs each error by its multiplier.
	gapMargin = 1e-2
	// cancelling is the weight of a row's terms in its size, as in the check.
	cancelling = 1e-4
)

// penalty turns each constraint into one more residual: the distance of its row from its limits, after a shift by its
// multiplier. Half its weighted square is the row's term of the augmented Lagrangian.
type penalty struct {
	lower, upper         []float64
	weights, multipliers []float64
	stiffness, lastGap   float64
}

func newPenalty(p *model.Problem) *penalty {
	count := len(p.RowLower) - p.Fit.Residuals
	return &penalty{
		lower: p.RowLower[:count], upper: p.RowUpper[:count], weights: make([]float64, count), multipliers: make([]float64, count),
		stiffness: firstStiffness, lastGap: math.Inf(1),
	}
}

// target returns row i after its shift, and the nearest value within its limits.
func (p *penalty) target(i int, row float64) (shifted, nearest float64) {
	shifted = row
	if p.multipliers[i] != 0 {
		shifted -= p.multipliers[i] / p.weights[i]
	}
	return shifted, vec.Clamp(shifted, p.lower[i], p.upper[i])
}

// price completes the cost of a point whose residuals have been priced.
func (p *penalty) price(at *point) {
	for i, weight := range p.weights {
		shifted, nearest := p.target(i, at.rows[i])
		at.value[i], at.slope[i], at.curvature[i] = weight*(shifted-nearest)*(shifted-nearest)/2, weight*(shifted-nearest), 0
		if nearest == p.lower[i] || nearest == p.upper[i] {
			at.curvature[i] = weight
		}
	}
	at.cost = at.objective + vec.Sum(at.value[:len(p.weights)])
}

// gap returns the largest relative error of a row, which is its violation or the slack beside its multiplier, and what they all cost.
func (p *penalty) gap(at *point, m *localModel) (worst, cost float64) {
	for i, weight := range p.weights {
		_, nearest := p.target(i, at.rows[i])
		miss := math.Abs(at.rows[i] - nearest)
		if miss == 0 {
			continue
		}
		var terms, reach float64
		cols, entries := m.layout.row(i, at.jacobian)
		for k, j := range cols {
			terms, reach = terms+math.Abs(entries[k]*at.x[j]), reach+math.Abs(entries[k])*m.sizes[j]
		}
		size := math.Abs(nearest)
		if size <= rounding*terms {
			size = min(reach, 1)
		}
		worst, cost = max(worst, miss/max(size, cancelling*terms)), cost+weight*miss*miss/2
	}
	return worst, cost
}

// reweigh chooses the weights for a point, all of them or only those that are stale, and reports whether any changed.
// A row with little slope is weighed by its distance from its limit instead.
func (p *penalty) reweigh(at *point, m *localModel, all bool) (changed bool) {
	for i, old := range p.weights {
		length := 0.0
		cols, entries := m.layout.row(i, at.jacobian)
		for k, j := range cols {
			length = math.Hypot(length, entries[k]/m.effect(int(j)))
		}
		distance := min(math.Abs(at.rows[i]-p.lower[i]), math.Abs(at.rows[i]-p.upper[i]))
		length = max(length, distance/m.extent())
		if length == 0 || math.IsInf(length, 1) {
			continue
		}
		if weight := p.stiffness / (length * length); all || max(weight, old) > staleWeight*min(weight, old) {
			p.weights[i], changed = weight, true
		}
	}
	return changed
}

// renewMultipliers takes the multipliers that the slopes at the current point imply, if the constraints need that and
// the time has come. It reports whether it did. isSolved says that the cost cannot be lowered as it stands.
func (s *solver) renewMultipliers(isSolved bool) (bool, error) {
	p, tol := s.functions.penalty, s.task.Options.Tol
	gap, cost := p.gap(s.at, s.model)
	isSlow := !(gap <= slowGap*p.lastGap)
	if gap <= gapMargin*tol || isSlow && (gap <= tol || p.stiffness >= mostStiffness) || !isSolved && s.model.newtonGain > earlyGain*cost {
		return false, nil
	}
	for i := range p.multipliers {
		p.multipliers[i] = -s.at.slope[i]
	}
	if isSlow {
		p.stiffness *= stiffening
	}
	p.lastGap = gap
	p.reweigh(s.at, s.model, true)
	p.price(s.at)
	return true, s.resume()
}
