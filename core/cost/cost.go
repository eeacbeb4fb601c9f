// Package cost builds the separable terms of an objective and evaluates them over whole arrays.
//
// Each parameter has one entry for each arc that the term covers, or one for them all.
// A term covers every arc until its Arcs field is set.
package cost

import "nlpnet/core/model"

// Linear is c x.
func Linear(c []float64) model.Term { return term("linear", c) }

// Quadratic is q x^2.
func Quadratic(q []float64) model.Term { return term("quadratic", q) }

// Power is a |x|^p, with p > 1.
func Power(a, p []float64) model.Term { return term("power", a, p) }

// Entropy is x (log(x / prior) - 1), on x >= 0. A prior of zero holds x at zero.
func Entropy(prior []float64) model.Term { return term("entropy", prior) }

// BPR is the integral of the travel time, time (1 + alpha (x / capacity)^beta), on x >= 0.
func BPR(time, capacity, alpha, beta []float64) model.Term {
	return term("bpr", time, capacity, alpha, beta)
}

// Conical is the integral of Spiess's travel time, on x >= 0. With s = alpha (1 - x / capacity), alpha > 1
// and beta = (2 alpha - 1) / (2 alpha - 2), that is time (2 + sqrt(s^2 + beta^2) - s - beta).
func Conical(time, capacity, alpha []float64) model.Term {
	return term("conical", time, capacity, alpha)
}

// Akcelik is the integral of Akçelik's travel time, on x >= 0. With v = x / capacity, that is
// time + period / 4 (v - 1 + sqrt((v - 1)^2 + 8 j v / capacity)). x and capacity count the vehicles of one period.
func Akcelik(time, capacity, period, j []float64) model.Term {
	return term("akcelik", time, capacity, period, j)
}

// Delay is x / (capacity - x), on x < capacity.
func Delay(capacity []float64) model.Term { return term("delay", capacity) }

// Pump is minus the integral of the head gain, sqrt(b (a - x^2)), on x^2 <= a.
func Pump(a, b []float64) model.Term { return term("pump", a, b) }

// Separable is a law of the caller's own. function writes its value, slope and, if
// hasCurvature, its second derivative at each flow.
func Separable(function func(x, value, slope, curvature []float64) error, hasCurvature bool) model.Term {
	return model.Term{Law: "separable", Function: function, HasCurvature: hasCurvature}
}

func term(law string, parameters ...[]float64) model.Term {
	return model.Term{Law: law, Parameters: parameters}
}
