package ptn

import (
	"errors"

	"nlpnet/core/model"
)

// point is a flow, with the objective there. A trial point has no potentials.
type point struct {
	x, gradient, potentials []float64
	value                   float64
	step                    float64 // the length of the step that reached it, as a part of the full one
}

func (at *point) evaluate(objective Objective) (err error) {
	at.value, err = objective.Evaluate(at.x, at.gradient)
	return err
}

// reevaluate makes this the objective's last point again after a trial elsewhere, which err ended.
func (at *point) reevaluate(objective Objective, err error) error {
	if err == nil || errors.Is(err, model.ErrUndefined) {
		_, err = objective.Evaluate(at.x, at.gradient)
	}
	return err
}

// moveTo takes over a trial point, and leaves it the old gradient's storage.
func (at *point) moveTo(trial *point) {
	copy(at.x, trial.x)
	at.gradient, trial.gradient = trial.gradient, at.gradient
	at.value, at.step = trial.value, trial.step
}

// reducedCosts sets out = g - A'π.
func (at *point) reducedCosts(b basis, out []float64) {
	b.reduce(at.gradient, at.potentials, out)
}
