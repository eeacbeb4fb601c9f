package auglag

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/method/ptn"
	"nlpnet/core/model"
)

// sideRows are the rows c, with their terms μ φ + ½ ρ φ² at the last point evaluated.
// Scaling row i by σ is the same as giving it the penalty ρ σ², which is how it is done here.
type sideRows struct {
	lower, upper []float64
	// penalised is false for a row that the subproblems keep, whose μ and ρ stay zero.
	penalised []bool
	// penalty.Multiplier is the first-order estimate μ + ρ φ (31).
	penalty ptn.Penalty
	mu      []float64
	// norms are the sizes of the rows' gradients that scale them.
	norms []float64

	values, jacobian []float64
	// violation is φ on the active rows (37), and slack is the value z that the term draws a row to.
	violation, slack []float64
	place            []int32 // of each of the Jacobian's entries among the penalty's
}

// newSideRows starts from the caller's multipliers, and keeps the predicted ones in the vector given.
func newSideRows(p *model.Problem, pattern eval.Pattern, penalised []bool, multipliers, predicted []float64) *sideRows {
	r := &sideRows{lower: p.RowLower, upper: p.RowUpper, penalised: penalised, jacobian: make([]float64, len(pattern.Rows))}
	terms := &r.penalty
	for _, vector := range [...]*[]float64{&r.mu, &r.norms, &r.values, &r.violation, &r.slack, &terms.Rho, &terms.Multiplier, &terms.Below, &terms.Above} {
		*vector = make([]float64, len(multipliers))
	}
	for i, multiplier := range multipliers {
		if penalised[i] {
			r.mu[i] = -multiplier
		}
	}
	terms.Predicted = predicted
	copy(predicted, r.mu)
	r.compress(pattern, len(p.Lower))
	return r
}

// compress sorts the Jacobian's entries by row, and merges those that share a position.
func (r *sideRows) compress(pattern eval.Pattern, arcs int) {
	terms, byRow := &r.penalty, make([][]int32, len(r.mu))
	for k, i := range pattern.Rows {
		byRow[i] = append(byRow[i], int32(k))
	}
	r.place, terms.Start = make([]int32, len(pattern.Rows)), make([]int32, len(byRow)+1)
	after := make([]int32, arcs) // by arc: one more than its last place
	for i, entries := range byRow {
		for _, k := range entries {
			j := pattern.Cols[k]
			if after[j] <= terms.Start[i] {
				terms.Arcs = append(terms.Arcs, j)
				after[j] = int32(len(terms.Arcs))
			}
			r.place[k] = after[j] - 1
		}
		terms.Start[i+1] = int32(len(terms.Arcs))
	}
	terms.Entries = make([]float64, len(terms.Arcs))
}

// evaluate finds the rows' values and their Jacobian.
func (r *sideRows) evaluate(f *eval.Functions, x []float64) error {
	if err := f.Rows(x, r.values); err != nil {
		return err
	}
	if err := f.Jacobian(x, r.jacobian); err != nil {
		return err
	}
	clear(r.penalty.Entries)
	for k, entry := range r.jacobian {
		r.penalty.Entries[r.place[k]] += entry
	}
	return nil
}

// penalise finds a row's state (30) and returns its term (27). Until there is a penalty the term is μ c.
func (r *sideRows) penalise(i int) float64 {
	terms, lower, upper := &r.penalty, r.lower[i], r.upper[i]
	c, mu, rho := r.values[i], r.mu[i], terms.Rho[i]
	if rho == 0 {
		terms.Multiplier[i], r.slack[i] = mu, c
		return mu * c
	}
	z := min(max(c+mu/rho, lower), upper)
	terms.Below[i], terms.Above[i] = lower-z, upper-z
	if z > lower && z < upper {
		terms.Multiplier[i], r.violation[i], r.slack[i] = 0, 0, min(max(c, lower), upper)
		return -mu * mu / (2 * rho)
	}
	phi := c - z
	terms.Multiplier[i], r.violation[i], r.slack[i] = mu+rho*phi, phi, z
	return (mu + rho*phi/2) * phi
}

// distance returns how far a row's value is outside its bounds.
func (r *sideRows) distance(i int) float64 {
	return max(0, r.lower[i]-r.values[i], r.values[i]-r.upper[i])
}

// largestDistance returns the most that a row is outside its bounds, as a flow.
func (r *sideRows) largestDistance() (worst float64) {
	for i, norm := range r.norms {
		worst = max(worst, r.distance(i)/norm)
	}
	return worst
}

// scale gives each row the penalty that it would have with a gradient of norm one. A norm
// is kept until it is ten times off, and falls slowly, since a gradient may vanish at a point.
func (r *sideRows) scale(penalty float64, typical scales) {
	const drift = 10
	for i, known := range r.norms {
		_, entries := r.penalty.Row(i)
		norm := floats.Norm(entries, 2)
		if known == 0 && norm == 0 {
			norm = r.distance(i) / typical.flow
			if norm == 0 {
				norm = 1
			}
		}
		if known == 0 || norm > drift*known || (norm > 0 && norm < known/drift) {
			r.norms[i] = max(norm, known/drift)
		}
	}
	r.setPenalty(penalty * typical.slope / typical.flow)
}

// setPenalty takes the ρ of a row whose gradient has norm one.
func (r *sideRows) setPenalty(rho float64) {
	for i, norm := range r.norms {
		if r.penalised[i] {
			r.penalty.Rho[i] = rho / (norm * norm)
		}
	}
}

// setMultipliers takes the next μ, and returns its relative change in the scaled rows' units.
func (r *sideRows) setMultipliers(next []float64, typical scales) float64 {
	change, size := 0.0, typical.slope
	for i, mu := range next {
		change += math.Abs(mu-r.mu[i]) * r.norms[i]
		size += math.Abs(mu) * r.norms[i]
	}
	copy(r.mu, next)
	copy(r.penalty.Predicted, next)
	return change / size
}

func (r *sideRows) clearMultipliers() {
	clear(r.mu)
	clear(r.penalty.Predicted)
}

// combine sets out to a combination of the scaled rows' gradients.
func (r *sideRows) combine(weights, out []float64) {
	clear(out)
	for i, weight := range weights {
		r.penalty.AddRow(i, weight/r.norms[i], out)
	}
}
