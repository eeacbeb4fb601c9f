//go:build !purego

package loops

import "nlpnet/core/internal/linalg/kernel"

// wide tells the assembly to take its AVX-512 forms.
var wide = kernel.Name() == "avx512"

func init() {
	if wide || kernel.Name() == "avx2" {
		Linearise, Weigh, AddProduct, Energy = lineariseVector, weighVector, addProductVector, energyVector
		Predict, Aim, Ratios, Restrain = predictVector, aimVector, ratiosVector, restrainVector
		Advance, AddWithin, SumCosts, LargestShare = advanceVector, addWithinVector, sumCostsVector, largestShareVector
		AddQuotient, SumQuadratics, ScaleTo = addQuotientVector, sumQuadraticsVector, scaleToVector
	}
}
