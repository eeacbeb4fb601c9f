package water

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Calibration asks for the roughnesses that best explain some measurements, in the file's units.
type Calibration struct {
	// Groups names sets of pipes that share one roughness. If it is nil, the pipes are grouped by their [TAGS].
	Groups map[string][]string
	Tests  []FieldTest
	// PressureError and FlowError are the standard deviations of the measurements. If both are zero,
	// each kind is weighed by its mean size, and the scale of the errors is estimated from the fit.
	PressureError, FlowError float64
	// Lower and Upper bound every roughness; zero is the default for the head loss formula.
	Lower, Upper float64
}

// FieldTest is one steady state that was measured: the network at time zero, with more drawn at some junctions.
type FieldTest struct {
	Name                    string
	Draws, Pressures, Flows map[string]float64
}

// Fit is the answer to a Calibration. X holds the roughnesses, and Objective is half the sum of the squared
// residuals, each over its standard deviation. The network itself is not changed.
type Fit struct {
	model.Result
	// Groups are in the order of their names, and Pipes lists those of each.
	Groups []string
	Pipes  [][]string
	// Start is each group's mean roughness in the network. A standard error is infinite where the
	// measurements do not determine the roughness, and NaN where there are too few to estimate it.
	Start, StandardErrors []float64
	Measurements          []Measurement
	Warnings              []Warning
}

// Measurement is a "pressure" or a "flow", beside the model's value Before the fit and Fitted.
type Measurement struct {
	Test, Kind, ID           string
	Measured, Before, Fitted float64

	test, index int
	deviation   float64
}

// roughnessRange is wider than any real pipe's, in the file's units. For Darcy-Weisbach they are millimetres or thousandths of a foot.
var roughnessRange = [...][2]float64{inp.HazenWilliams: {10, 200}, inp.DarcyWeisbach: {1e-4, 100}, inp.ChezyManning: {1e-3, 0.1}}

// Calibrate fits the roughnesses by least squares. The options are those of the optimiser.
func (n *Network) Calibrate(c Calibration, options *model.Options) (*Fit, error) {
	f := &fitting{input: n.file.Network, kept: new(ordering), estimatesScale: c.PressureError == 0 && c.FlowError == 0}
	f.input.Links = slices.Clone(f.input.Links)
	f.lower, f.upper = cmp.Or(c.Lower, roughnessRange[f.input.Formula][0]), cmp.Or(c.Upper, roughnessRange[f.input.Formula][1])
	if !(f.lower > 0 && f.lower < f.upper && vec.IsFinite(f.upper)) {
		return nil, fmt.Errorf("the bounds are %v and %v, but must be positive, finite and in order", f.lower, f.upper)
	}
	if err := cmp.Or(n.readGroups(c.Groups, f), n.readTests(c.Tests, f), f.weigh("pressure", c.PressureError), f.weigh("flow", c.FlowError)); err != nil {
		return nil, err
	}
	if err := affordNumbers("this calibration", float64(len(f.groups))*float64(3*len(f.groups)+2*len(f.fit.Measurements))); err != nil {
		return nil, err
	}
	if options == nil {
		options = model.DefaultOptions()
	}
	inner := model.DefaultOptions()
	inner.Tol, inner.Threads, inner.LinearSolver, inner.TimeLimit, inner.Poll = fittingTolerance, options.Threads, options.LinearSolver, options.TimeLimit, options.Poll
	job, err := n.newJob(inner, false)
	if err != nil {
		return nil, err
	}
	f.job = job
	return f.run(options)
}

func (n *Network) readGroups(groups map[string][]string, f *fitting) error {
	if groups == nil {
		groups = n.file.Tags()
	}
	if len(groups) == 0 {
		return errors.New("there are no groups of pipes to fit; give groups, or tag the pipes in [TAGS]")
	}
	groupOf := map[int]string{}
	for _, name := range slices.Sorted(maps.Keys(groups)) {
		pipes, err := choose("group "+text.Quote(name), append([]string{}, groups[name]...), len(n.Links), n.file.LinkIndex)
		if err != nil {
			return err
		}
		if len(pipes) == 0 {
			return fmt.Errorf("group %s has no pipes", text.Quote(name))
		}
		sum := 0.0
		for _, k := range pipes {
			if other, taken := groupOf[k]; taken {
				return fmt.Errorf("pipe %s is in both group %s and group %s", text.Quote(n.Links[k]), text.Quote(other), text.Quote(name))
			}
			if f.input.Links[k].Kind >= inp.Pump {
				return fmt.Errorf("group %s: link %s is a %s, which has no roughness", text.Quote(name), text.Quote(n.Links[k]), n.LinkTypes[k])
			}
			groupOf[k], sum = name, sum+f.input.Links[k].Roughness
		}
		f.groups, f.fit.Groups, f.fit.Pipes = append(f.groups, pipes), append(f.fit.Groups, name), append(f.fit.Pipes, linkIDs(&f.input, pipes))
		f.fit.Start = append(f.fit.Start, sum/float64(len(pipes))*f.input.RoughnessSize())
	}
	return nil
}

func (n *Network) readTests(tests []FieldTest, f *fitting) error {
	f.tests = make([]fieldState, len(tests))
	for t, test := range tests {
		state := &f.tests[t]
		state.name, state.draws = cmp.Or(test.Name, fmt.Sprint(t+1)), map[int]float64{}
		for _, part := range []struct {
			kind   string
			values map[string]float64
			index  func(string) (int, error)
		}{{"draw", test.Draws, n.file.NodeIndex}, {"pressure", test.Pressures, n.file.NodeIndex}, {"flow", test.Flows, n.file.LinkIndex}} {
			for _, id := range slices.Sorted(maps.Keys(part.values)) {
				index, err := part.index(id)
				switch value := part.values[id]; {
				case err != nil:
					return fmt.Errorf("the %ss of test %s: %w", part.kind, state.name, err)
				case !(math.Abs(value) < 1e30):
					return fmt.Errorf("test %s: the %s at %s is %v, but must be finite", state.name, part.kind, text.Quote(id), value)
				case part.kind == "draw" && f.input.Nodes[index].Fixed:
					return fmt.Errorf("test %s draws at %s, which is not a junction", state.name, text.Quote(id))
				case part.kind == "draw":
					state.draws[index] = value / f.input.Units.Flow.Size
				default:
					f.fit.Measurements = append(f.fit.Measurements, Measurement{Test: state.name, Kind: part.kind, ID: id, Measured: value, Fitted: math.NaN(), test: t, index: index})
				}
			}
		}
	}
	if f.fit.Measurements == nil {
		return errors.New("there are no measured pressures or flows to fit")
	}
	return nil
}

// weigh gives the measurements of one kind their standard deviation.
func (f *fitting) weigh(kind string, deviation float64) error {
	const assumedShare = 0.01 // of the mean size; only the ratio of the two kinds matters
	sum, count := 0.0, 0.0
	for _, m := range f.fit.Measurements {
		if m.Kind == kind {
			sum, count = sum+math.Abs(m.Measured), count+1
		}
	}
	switch {
	case !(deviation >= 0 && vec.IsFinite(deviation)):
		return fmt.Errorf("%s_error is %v, but must be positive and finite", kind, deviation)
	case f.estimatesScale && count > 0:
		deviation = cmp.Or(assumedShare*sum/count, 1)
	case deviation == 0 && count > 0:
		return fmt.Errorf("%s_error is needed too, to weigh the %ss against the other measurements", kind, kind)
	}
	for k := range f.fit.Measurements {
		if m := &f.fit.Measurements[k]; m.Kind == kind {
			m.deviation = deviation
		}
	}
	return nil
}

// Apply gives the pipes the roughnesses of a fit.
func (n *Network) Apply(fit *Fit) error {
	for g, pipes := range fit.Pipes {
		for _, id := range pipes {
			if err := n.SetLink(id, Properties{"roughness": fit.X[g]}); err != nil {
				return err
			}
		}
	}
	return nil
}
