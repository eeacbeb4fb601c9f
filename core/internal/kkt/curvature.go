package kkt

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/linalg/krylov"
	"nlpnet/core/internal/vec"
)

const (
	// A product differences the gradient over gradientStep of each variable's length, or valueStep if that is differenced itself.
	gradientStep, valueStep = 1e-6, 1e-3
	// negligibleCurvature, beside the curvature along each variable alone, is the error of the Hessian near a solution.
	negligibleCurvature = 1e-6
	// leastCurvature, times a variable's price over its length, scales one that has less. It keeps the noise of differences small.
	leastCurvature = 1e-2
	// The most steps of a search, by exact products and by differences. In k steps Lanczos's
	// method finds an eigenvalue that is apart from the rest by about (4/k)² of their range.
	mostExactSteps, mostDifferencedSteps = 60, 30
	// On a large problem the search keeps at most mostKept numbers, but takes leastSteps.
	mostKept, leastSteps = 1 << 22, 12
)

// lagrangianHessian multiplies by the Hessian H of f - y'c at a point.
type lagrangianHessian struct {
	functions    *eval.Functions
	x, weights   []float64
	length, move []float64
	// exact says that the caller's second derivatives are used, and not differences.
	exact bool
}

func newLagrangianHessian(f *eval.Functions, at *Point, length []float64, exact bool) *lagrangianHessian {
	return &lagrangianHessian{
		functions: f, x: at.X, weights: floats.ScaleTo(make([]float64, len(at.Multipliers)), -1, at.Multipliers),
		length: length, move: make([]float64, len(at.X)), exact: exact && f.HasHessianProduct(),
	}
}

// multiply sets out = H v.
func (h *lagrangianHessian) multiply(v, out []float64) error {
	f := h.functions
	if h.exact {
		return f.HessianProduct(h.x, 1, h.weights, v, out)
	}
	step := gradientStep
	if f.Approximate {
		step = valueStep
	}
	step = max(step, f.Noise.Step)
	if err := f.DifferencedProductOver(step/relativeSize(v, h.length), h.x, 1, h.weights, v, out); err != nil {
		return err
	}
	return f.AddTermsProduct(h.x, 1, v, out)
}

// relativeSize returns the largest entry of a move over its variable's length.
func relativeSize(move, length []float64) (size float64) {
	for j, entry := range move {
		size = vec.Max(size, math.Abs(entry)/length[j])
	}
	return size
}

// findUnits returns the moves of each free variable over which the Lagrangian curves by about one, from two products
// with random vectors. In those units H has a norm near one, and a diagonal H has no eigenvalues but 1, -1 and smaller ones.
// The first product is also differenced, and exact products are given up if they disagree with that.
func (h *lagrangianHessian) findUnits(price []float64, held []bool) ([]float64, error) {
	curvature, image := make([]float64, len(h.x)), make([]float64, len(h.x))
	for sample := range samples {
		for j, length := range h.length {
			h.move[j] = 0
			if !held[j] {
				h.move[j] = length * scatter(samples*j+sample)
			}
		}
		err := h.multiply(h.move, image)
		if err == nil && sample == 0 && h.exact {
			err = h.verify(image, price, held)
		}
		if err != nil {
			return nil, err
		}
		for j, entry := range image {
			curvature[j] = max(curvature[j], math.Abs(entry/h.move[j]), leastCurvature*price[j]/h.length[j])
		}
	}
	unit := curvature
	for j, entry := range curvature {
		unit[j] = 1 / math.Sqrt(entry)
		if held[j] || !vec.IsFinite(unit[j]) {
			unit[j] = 0
		}
	}
	return unit, nil
}

// verify compares the exact image of move with a differenced one, which replaces it if they disagree.
func (h *lagrangianHessian) verify(image, price []float64, held []bool) error {
	const disagreement = 0.1
	differenced := make([]float64, len(image))
	h.exact = false
	err := h.multiply(h.move, differenced)
	h.exact = true
	for j := 0; err == nil && j < len(image) && h.exact; j++ {
		h.exact = held[j] || math.Abs(image[j]-differenced[j]) <= disagreement*math.Abs(differenced[j])+leastCurvature*price[j]
	}
	if !h.exact {
		copy(image, differenced)
	}
	return eval.IgnoreUndefined(err)
}

// leastCurvature returns the move d of least curvature in a tangent space, and d'H d, which is at most about 1 in size.
// Unless projected is set it heeds only the space's variables, and not its constraints.
func (h *lagrangianHessian) leastCurvature(space *tangentSpace, projected bool) (move []float64, curvature float64, err error) {
	search := krylov.Lanczos{MostSteps: mostDifferencedSteps, Negligible: negligibleCurvature}
	if h.exact {
		search.MostSteps = mostExactSteps
	}
	search.MostSteps = min(search.MostSteps, max(leastSteps, mostKept/len(h.x)))
	search.Multiply = func(z, out []float64) error {
		if err := h.multiply(floats.MulTo(h.move, space.unit, z), out); err != nil {
			return err
		}
		floats.Mul(out, space.unit)
		return space.limits.Interrupted()
	}
	z := make([]float64, len(h.x))
	for j, unit := range space.unit {
		if unit > 0 {
			z[j] = scatter(len(z) + j)
		}
	}
	if projected {
		search.Project = space.project
		if err := space.projectOrClear(z); err != nil {
			return nil, 0, err
		}
	}
	curvature, err = search.Least(z)
	return floats.MulTo(z, space.unit, z), curvature, err
}
