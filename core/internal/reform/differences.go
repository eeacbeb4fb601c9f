package reform

import (
	"nlpnet/core/internal/deriv/difference"
	"nlpnet/core/model"
)

// FirstDerivatives completes a problem's gradient and Jacobian by differences, with the patterns that are known now.
func FirstDerivatives(first *difference.First) Step { return equivalent{first.Problem()} }

// SecondDerivatives gives a problem the entries of its Hessian, by colouring. A nil second leaves it without.
func SecondDerivatives(p *model.Problem, second *difference.Second) Step {
	completed := *p
	if second != nil {
		completed.Hessian, completed.HessianPattern = second.Hessian, second.Pattern()
	}
	return equivalent{&completed}
}
