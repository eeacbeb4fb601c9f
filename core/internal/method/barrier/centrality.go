package barrier

import "nlpnet/core/internal/vec"

const (
	// Among manyBounds bounds a few outliers set the length of a step, and a poor mu takes many steps to repair.
	manyBounds = 1000
	// A step below correctedStep is corrected, for one that is aimFactor times as long and aimExtra more.
	correctedStep, aimFactor, aimExtra = 0.7, 1.5, 0.2
	// A corrector moves each gap*z to within the factor productSpread of mu. It is kept if it
	// multiplies the product of the primal and dual lengths by leastGain.
	productSpread, leastGain = 10, 1.05
	// A second corrector pays where a factorisation has the flops of costlyFactor solves.
	costlyFactor = 20
)

// recentre lengthens a short step by Gondzio's centrality correctors (1996).
func (nt *newton) recentre(it *iterate, to target) {
	correctors := 1
	if nt.system.ldl.SolvesPerFactor() > costlyFactor {
		correctors++
	}
	to.predictor = nil
	for range correctors {
		primal, dual := nt.step.lengths(1)
		if len(it.at.gap) < manyBounds || min(primal, dual) >= correctedStep {
			return
		}
		to.products = nt.spare.z
		centredProducts(to.products, it.at, nt.step, to.mu)
		residual := nt.solve(nt.spare, it, to.mu, to)
		if newPrimal, newDual := nt.spare.lengths(1); residual > solvedResidual || newPrimal*newDual < leastGain*primal*dual {
			return
		}
		nt.step, nt.spare = nt.spare, nt.step
	}
}

// centredProducts sets the targets of gap*z that gave the step d, corrected where a longer step would leave them far from mu.
func centredProducts(products []float64, at *point, d *step, mu float64) {
	primal, dual := d.lengths(1)
	primal, dual = min(1, aimFactor*primal+aimExtra), min(1, aimFactor*dual+aimExtra)
	least, most, weight := mu/productSpread, mu*productSpread, 1/max(primal, dual)
	for k, gap := range at.gap {
		z := at.z[k]
		reached := (gap + primal*d.gap[k]) * (z + dual*d.z[k])
		products[k] = gap*(z+d.z[k]) + z*d.gap[k] + weight*vec.Max(vec.Clamp(reached, least, most)-reached, -most)
	}
}
