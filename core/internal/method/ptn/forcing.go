package ptn

import (
	"cmp"
	"math"

	"nlpnet/core/internal/method"
	"nlpnet/core/internal/vec"
)

// roughest is the largest relative error of a projection or a truncated solve. The paper's form has its ε₂ instead.
const roughest, papersEps2 = 0.1, 0.01

// forcing has the two sequences that say how far the inner iterations go.
type forcing struct {
	// The relative error of a truncated solve lies between the paper's ε₁ and ε₂.
	eps1, eps2 float64
	// ndecr is the paper's NDECR, or zero for a tolerance that follows the residual.
	ndecr int
}

func newForcing(task *method.Task) forcing {
	given := task.Options.Parameters
	eps2 := cmp.Or(given.Eps2, roughest)
	if task.Options.LinearSolver == "tree" {
		eps2 = cmp.Or(given.Eps2, papersEps2)
	}
	return forcing{eps1: min(1e-3, eps2), eps2: eps2, ndecr: given.Ndecr}
}

// accuracy is η of equation 21. It falls with the residual, for a fast finish.
func (f forcing) accuracy(residual float64) float64 { return vec.Clamp(residual, f.eps1, f.eps2) }

// tolerance is the relative reduced gradient at which a major iteration's restricted steps end (section 2.4).
// The paper's falls geometrically to the final one, tol.
func (f forcing) tolerance(major int, residual, tol float64) float64 {
	if f.ndecr == 0 {
		return residual / float64(2+major)
	}
	return math.Pow(tol, min(1, float64(major+1)/float64(f.ndecr)))
}
