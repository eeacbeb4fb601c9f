package eval

import (
	"math"

	"nlpnet/core/internal/vec"
)

// productStep is the largest relative move of a differenced product: a little above the
// square root of the rounding unit, since gradients carry a few rounding errors.
const productStep = 1e-7

// coarseStep takes its place when the gradients are differenced too, and good to 8 digits or so.
const coarseStep = 1e-4

// differencer keeps the gradient at the base point, which many products share.
type differencer struct {
	base, moved, gradient, rowGradient []float64
	at, rowWeights                     point
	weight                             float64
}

// DifferencedProduct approximates the callbacks' part of H v, by a step that suits variables of one size.
func (f *Functions) DifferencedProduct(x []float64, weight float64, rowWeights, v, out []float64) error {
	step := differenceStep(x, v)
	if f.Approximate {
		step *= max(coarseStep, f.Noise.Step) / productStep
	} else if f.Noise.Step > productStep {
		step *= f.Noise.Step / productStep
	}
	return f.DifferencedProductOver(step, x, weight, rowWeights, v, out)
}

// DifferencedProductOver differences the gradients over the move step v. Entries of v that have more
// room backwards than forwards, and too little forwards, are moved in a second evaluation.
func (f *Functions) DifferencedProductOver(step float64, x []float64, weight float64, rowWeights, v, out []float64) error {
	d := &f.hessian.difference
	if d.base == nil {
		n := len(x)
		d.base, d.moved, d.gradient, d.rowGradient = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	}
	if !d.at.is(x) || d.weight != weight || !d.rowWeights.is(rowWeights) {
		d.at.forget()
		if err := f.callbackLagrangianGradient(x, weight, rowWeights, d.base); err != nil {
			return err
		}
		d.at.set(x)
		d.rowWeights.set(rowWeights)
		d.weight = weight
	}
	clear(out)
	if !vec.IsFinite(step) { // v is zero, but for underflow
		return nil
	}
	for _, signed := range [...]float64{step, -step} {
		if !f.move(x, v, signed, d.moved) {
			continue
		}
		if err := f.callbackLagrangianGradient(d.moved, weight, rowWeights, d.gradient); err != nil {
			return err
		}
		for j := range out {
			out[j] += (d.gradient[j] - d.base[j]) / signed
		}
	}
	return nil
}

func differenceStep(x, v []float64) float64 {
	size, length := 0.0, 0.0
	for j := range x {
		size, length = max(size, math.Abs(x[j])), max(length, math.Abs(v[j]))
	}
	if size == 0 {
		size = 1
	}
	if length == 0 {
		return 0
	}
	return productStep * size / length
}

// move takes the step along the entries of v that belong to its sign, and reports whether any did.
func (f *Functions) move(x, v []float64, step float64, moved []float64) bool {
	changed := false
	for j := range x {
		lower, upper := f.Cost.Lower[j], f.Cost.Upper[j]
		ahead, behind := upper-x[j], x[j]-lower
		if v[j] < 0 {
			ahead, behind = behind, ahead
		}
		moved[j] = x[j]
		if backwards := ahead < math.Abs(step*v[j]) && ahead < behind; backwards == (step < 0) {
			moved[j] = min(max(x[j]+step*v[j], lower), upper)
			changed = changed || moved[j] != x[j]
		}
	}
	return changed
}

func (f *Functions) callbackLagrangianGradient(x []float64, weight float64, rowWeights, gradient []float64) error {
	if err := f.callbackGradient(x, gradient); err != nil {
		return err
	}
	rowGradient := f.hessian.difference.rowGradient
	if err := f.callbackProduct(x, rowWeights, rowGradient, true); err != nil {
		return err
	}
	for j := range gradient {
		gradient[j] = weight*gradient[j] + rowGradient[j]
	}
	return nil
}
