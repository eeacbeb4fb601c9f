package app

import (
	"errors"
	"fmt"

	"nlpnet/core/app/water"
	"nlpnet/core/model"
)

// The arguments of the studies.
type (
	simulateJSON struct {
		Hours        *float64
		Nodes, Links []string
	}
	fireFlowJSON struct {
		Flow        float64
		Nodes       []string
		MinPressure *float64 `json:"min_pressure"`
	}
	closuresJSON    struct{ Links []string }
	derivativesJSON struct{ Heads, Flows []string }
	calibrateJSON   struct {
		Groups map[string][]string
		Tests  []water.FieldTest
		// Measurements is the path of a table that stands in for Tests.
		Measurements  string
		PressureError float64 `json:"pressure_error"`
		FlowError     float64 `json:"flow_error"`
		Lower, Upper  float64
		// Apply gives the network the roughnesses of a fit that succeeds.
		Apply bool
	}
)

// Study runs "simulate", "fire_flow", "closures", "derivatives" or "calibrate"; nil options are the defaults.
func (w *Water) Study(study string, arguments []byte, options *model.Options) (report *Report, err error) {
	defer guard(&err)
	n := w.Network
	switch study {
	case "simulate":
		return reported(study, arguments, n, runReport, func(a simulateJSON) (*water.Run, error) { return n.Simulate(water.Simulation(a), options) })
	case "fire_flow":
		return reported(study, arguments, n, fireFlowReport, func(a fireFlowJSON) (*water.Study, error) { return n.FireFlow(water.FireFlow(a), options) })
	case "closures":
		return reported(study, arguments, n, closuresReport, func(a closuresJSON) (*water.Study, error) { return n.Closures(a.Links, options) })
	case "derivatives":
		return reported(study, arguments, n, derivativesReport, func(a derivativesJSON) (*water.Derivatives, error) {
			return n.Derivatives(a.Heads, a.Flows, options)
		})
	case "calibrate":
		return reported(study, arguments, n, fitReport, func(a calibrateJSON) (*water.Fit, error) { return calibrate(n, a, options) })
	}
	return nil, fmt.Errorf("there is no study %q; the studies are simulate, fire_flow, closures, derivatives and calibrate", study)
}

// reported decodes a study's arguments, runs it, and describes its answer.
func reported[A, R any](study string, given []byte, n *water.Network, describe func(*water.Network, R) *Report, run func(A) (R, error)) (report *Report, err error) {
	err = decoded(study, given, func(arguments A) error {
		answer, err := run(arguments)
		if err == nil {
			report = describe(n, answer)
		}
		return err
	})
	return report, err
}

func calibrate(n *water.Network, a calibrateJSON, options *model.Options) (fit *water.Fit, err error) {
	if a.Measurements != "" && a.Tests != nil {
		return nil, errors.New("calibrate takes tests or a table of measurements, but not both")
	} else if a.Measurements != "" {
		a.Tests, err = water.ReadTests(a.Measurements)
	}
	if err != nil {
		return nil, err
	}
	fit, err = n.Calibrate(water.Calibration{
		Groups: a.Groups, Tests: a.Tests, PressureError: a.PressureError, FlowError: a.FlowError, Lower: a.Lower, Upper: a.Upper,
	}, options)
	if err == nil && a.Apply && fit.Status.Success() {
		err = n.Apply(fit)
	}
	return fit, err
}
