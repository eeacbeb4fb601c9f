package law

import (
	"math"

	"nlpnet/core/model"
)

// losses return a loss and its first two derivatives at z, the square of a scaled residual.
var losses = map[string]func(z float64) (value, slope, curvature float64){
	"linear": func(z float64) (float64, float64, float64) { return z, 1, 0 },
	"soft_l1": func(z float64) (float64, float64, float64) {
		root := math.Sqrt(1 + z)
		return 2 * z / (root + 1), 1 / root, -0.5 / (root * (1 + z))
	},
	"huber": func(z float64) (float64, float64, float64) {
		if z <= 1 {
			return z, 1, 0
		}
		root := math.Sqrt(z)
		return 2*root - 1, 1 / root, -0.5 / (root * z)
	},
	"cauchy": func(z float64) (float64, float64, float64) {
		return math.Log1p(z), 1 / (1 + z), -1 / ((1 + z) * (1 + z))
	},
	"arctan": func(z float64) (float64, float64, float64) {
		slope := 1 / (1 + z*z)
		return math.Atan(z), slope, -2 * z * slope * slope
	},
}

func overArrays(loss func(z float64) (value, slope, curvature float64)) func(z, value, slope, curvature []float64) error {
	return func(z, value, slope, curvature []float64) error {
		for i := range z {
			value[i], slope[i], curvature[i] = loss(z[i])
		}
		return nil
	}
}

// OfResiduals returns the law by which a valid fit prices each residual r: Scale² loss(r²/Scale²) / 2.
func OfResiduals(fit *model.Fit) func(r, value, slope, curvature []float64) error {
	loss, z := fit.LossFunction, make([]float64, fit.Residuals)
	if loss == nil {
		loss = overArrays(losses[fit.Loss])
	}
	return func(r, value, slope, curvature []float64) error {
		for i := range r {
			z[i] = (r[i] / fit.Scale) * (r[i] / fit.Scale)
		}
		if err := loss(z, value, slope, curvature); err != nil {
			return err
		}
		for i := range r {
			value[i], slope[i], curvature[i] = fit.Scale*fit.Scale*value[i]/2, slope[i]*r[i], slope[i]+2*z[i]*curvature[i]
		}
		return nil
	}
}
