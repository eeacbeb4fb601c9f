package ptn

import (
	"math"

	"nlpnet/core/internal/vec"
)

// Penalty is the part of an objective that stands for side rows, at the point last evaluated:
//
//	Σ ½ ρ (c(x) + μ/ρ - z)²,  where z is the nearest value that the row's bounds allow.
//
// The objective's value and gradient include it, but its curvature J'ρJ is stated here, apart
// from the Hessian. The steps then solve with it exactly, and do not slow as ρ grows.
// The zero value has no rows.
type Penalty struct {
	// Row i of the Jacobian J has Entries[Start[i]:Start[i+1]], on distinct Arcs.
	Start, Arcs []int32
	Entries     []float64

	// Rho is ρ, and zero for a row that is left out. Multiplier is the term's slope by c, the first-order estimate.
	Rho, Multiplier []float64
	// Below and Above are the row's bounds less z.
	Below, Above []float64
	// Predicted belongs to the solver. It is the multiplier that the last model predicted, which
	// is steadier than Multiplier, and so the better weight for the row's own curvature.
	Predicted []float64
}

// Row returns the arcs and entries of one row of J.
func (p *Penalty) Row(i int) (arcs []int32, entries []float64) {
	from, to := p.Start[i], p.Start[i+1]
	return p.Arcs[from:to], p.Entries[from:to]
}

// Dot returns the product of one row of J with v.
func (p *Penalty) Dot(i int, v []float64) (sum float64) {
	arcs, entries := p.Row(i)
	for k, j := range arcs {
		sum += entries[k] * v[j]
	}
	return sum
}

// AddRow adds a multiple of one row of J to out.
func (p *Penalty) AddRow(i int, multiple float64, out []float64) {
	if multiple == 0 {
		return
	}
	arcs, entries := p.Row(i)
	for k, j := range arcs {
		out[j] += multiple * entries[k]
	}
}

// Weighted returns the sum of the squares of one row of J, each times its arc's weight.
func (p *Penalty) Weighted(i int, weight []float64) (sum float64) {
	arcs, entries := p.Row(i)
	for k, j := range arcs {
		sum += weight[j] * entries[k] * entries[k]
	}
	return sum
}

// Active reports whether z is on a bound, so that the row's term is curved.
func (p *Penalty) Active(i int) bool {
	return p.Rho[i] > 0 && (p.Multiplier[i] != 0 || p.Below[i] == p.Above[i])
}

// activeRho is the term's second derivative by c.
func (p *Penalty) activeRho(i int) float64 {
	if p.Active(i) {
		return p.Rho[i]
	}
	return 0
}

// addProduct adds J'ρJ v, over the active rows, to out.
func (p *Penalty) addProduct(v, out []float64) {
	for i, rho := range p.Rho {
		if p.Active(i) {
			p.AddRow(i, rho*p.Dot(i, v), out)
		}
	}
}

// addDiagonal adds the diagonal of J'ρJ, over the active rows, to out.
func (p *Penalty) addDiagonal(out []float64) {
	for i := range p.Rho {
		arcs, entries := p.Row(i)
		for k, j := range arcs {
			out[j] += p.activeRho(i) * entries[k] * entries[k]
		}
	}
}

// curvature returns v'J'ρJ v over the active rows.
func (p *Penalty) curvature(v []float64) (sum float64) {
	for i, rho := range p.Rho {
		if p.Active(i) {
			change := p.Dot(i, v)
			sum += rho * change * change
		}
	}
	return sum
}

// excess returns what the terms gain over a step beyond their slope, if the rows are linear.
// Unlike curvature, it sees rows that meet or leave their bounds.
func (p *Penalty) excess(step []float64) (sum float64) {
	for i, rho := range p.Rho {
		if rho > 0 {
			change := p.Dot(i, step)
			slack := vec.Clamp(p.Multiplier[i]/rho+change, p.Below[i], p.Above[i])
			sum += 0.5*rho*(change-slack)*(change-slack) - p.Multiplier[i]*slack
		}
	}
	return sum
}

// longestStep returns the largest multiple of a step that makes no row active.
func (p *Penalty) longestStep(step []float64) float64 {
	longest := math.Inf(1)
	for i, rho := range p.Rho {
		if rho > 0 && !p.Active(i) {
			if change := p.Dot(i, step); change != 0 {
				longest = min(longest, max(p.Above[i]/change, p.Below[i]/change))
			}
		}
	}
	return longest
}
