package water

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"nlpnet/core"
	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// fittingTolerance is that of the steady states inside a fit, whose errors the optimiser must not see.
const fittingTolerance = 1e-11

// fitting is a least-squares problem in the logarithms of the groups' roughnesses.
type fitting struct {
	// input is a copy of the network, with the roughnesses last tried.
	input  inp.Network
	job    *run.Run
	kept   *ordering
	groups [][]int
	tests  []fieldState
	fit    Fit
	// lower and upper bound the roughnesses, and estimatesScale says that the size of the errors was not given.
	lower, upper   float64
	estimatesScale bool
	// at is the point of the residuals, each over its deviation, and of their jacobian, which has a row for each group.
	at, residuals []float64
	jacobian      [][]float64
}

// fieldState is one test, and its last steady state.
type fieldState struct {
	name         string
	draws        map[int]float64
	flows, heads []float64
	faults       inspector
}

// run minimises with the Gauss-Newton approximation J'J as the Hessian.
func (f *fitting) run(options *model.Options) (*Fit, error) {
	count := len(f.groups)
	f.residuals, f.jacobian = make([]float64, len(f.fit.Measurements)), matrix(count, len(f.fit.Measurements))
	problem := f.problem()
	if err := f.evaluate(problem.Start); errors.Is(err, model.ErrUndefined) {
		return nil, fmt.Errorf("at the network's own roughnesses, %w", errors.Unwrap(err))
	}
	for k := range f.fit.Measurements {
		f.fit.Measurements[k].Before = f.fit.Measurements[k].Fitted
	}
	result, err := core.Solve(problem, options)
	if err != nil {
		return nil, err
	}
	// A run that was stopped still reports on its best point.
	f.job.Options.TimeLimit, f.job.Options.Poll = math.Inf(1), nil
	f.job, err = run.New(f.job.Options)
	if err != nil {
		return nil, err
	}
	if err := f.evaluate(result.X); err != nil {
		return nil, err
	}
	f.fit.Result = model.Result{
		Status: result.Status, Message: result.Message, Method: result.Method, Objective: f.objective(), Residuals: result.Residuals,
		Iterations: result.Iterations, MinorIterations: result.MinorIterations, Evaluations: result.Evaluations, Seconds: result.Seconds,
		X: make([]float64, count),
	}
	kernel.Exp(f.fit.X, result.X)
	f.fit.StandardErrors = f.standardErrors()
	f.warn()
	return &f.fit, nil
}

func (f *fitting) problem() *model.Problem {
	count := len(f.groups)
	p := &model.Problem{
		Lower: slices.Repeat([]float64{math.Log(f.lower)}, count), Upper: slices.Repeat([]float64{math.Log(f.upper)}, count),
		HessianPattern: &model.Pattern{},
	}
	for g, roughness := range f.fit.Start {
		p.Start = append(p.Start, math.Log(min(max(roughness, f.lower), f.upper)))
		for other := range g + 1 {
			p.HessianPattern.Rows, p.HessianPattern.Cols = append(p.HessianPattern.Rows, g), append(p.HessianPattern.Cols, other)
		}
	}
	p.Objective = func(x []float64) (float64, error) {
		err := f.evaluate(x)
		return f.objective(), err
	}
	p.Gradient = func(x, gradient []float64) error {
		err := f.evaluate(x)
		for g := range gradient {
			gradient[g] = kernel.Dot(f.jacobian[g], f.residuals)
		}
		return err
	}
	p.Hessian = func(x []float64, weight float64, _, values []float64) error {
		err := f.evaluate(x)
		for k := range values {
			values[k] = weight * kernel.Dot(f.jacobian[p.HessianPattern.Rows[k]], f.jacobian[p.HessianPattern.Cols[k]])
		}
		return err
	}
	return p
}

func (f *fitting) objective() float64 { return kernel.Dot(f.residuals, f.residuals) / 2 }

// undefined is why the model has no value at some roughnesses.
type undefined struct{ cause error }

func (u undefined) Error() string      { return u.cause.Error() }
func (u undefined) Unwrap() error      { return u.cause }
func (undefined) Is(target error) bool { return target == model.ErrUndefined }

// evaluate solves every test at a point, unless that is where they were last solved.
func (f *fitting) evaluate(x []float64) error {
	if slices.Equal(x, f.at) {
		return nil
	}
	f.at = f.at[:0]
	for g, pipes := range f.groups {
		for _, k := range pipes {
			f.input.Links[k].Roughness = math.Exp(x[g]) / f.input.RoughnessSize()
		}
	}
	for t := range f.tests {
		s, err := f.solveTest(&f.tests[t])
		if err != nil {
			return err
		}
		if err := f.measure(t, s); err != nil {
			return err
		}
	}
	f.at = append(f.at, x...)
	return nil
}

func (f *fitting) solveTest(test *fieldState) (*solver, error) {
	s, _ := newSolver(&f.input, f.job, f.kept)
	for i, draw := range test.draws {
		s.net.firm[i] += draw
	}
	if test.flows != nil {
		s.startFrom(test.flows, test.heads)
	}
	o, err := s.solveWarm()
	if err == nil && o.reason.OffersSolution() { // one more step leaves only rounding, so that the start has no effect
		o, err = s.solve()
	}
	if err != nil {
		return nil, err
	}
	if o.reason.IsExternal() {
		return nil, f.job.Monitor.Poll()
	}
	// A network too ill-conditioned for the tight tolerance will do at the usual one.
	if o.reason == run.Stalled && o.cycling == nil && o.residuals.Max() <= model.DefaultOptions().Tol {
		o.reason = run.NearlyConverged
	}
	result := s.result(&o)
	if !o.reason.OffersSolution() || o.cutOff != nil {
		return nil, undefined{fmt.Errorf("test %s has no steady state: %s", test.name, result.Message)}
	}
	test.flows, test.heads, test.faults = result.X, result.Potentials, inspector{}
	test.faults.inspect(s, 0)
	return s, nil
}

// measure sets the residuals of one test's measurements, and their derivatives.
func (f *fitting) measure(t int, s *solver) error {
	a, err := newAdjoint(s)
	if err != nil {
		return err
	}
	units := &f.input.Units
	for k := range f.fit.Measurements {
		m := &f.fit.Measurements[k]
		size := units.Flow.Size
		switch {
		case m.test != t:
			continue
		case m.Kind == "flow":
			m.Fitted, err = size*s.point.linkFlow(m.index), a.ofFlow(m.index)
		case !s.hasHead(m.index):
			return undefined{fmt.Errorf("test %s measures the pressure at %s, which no source reaches", m.Test, text.Quote(m.ID))}
		default:
			size = units.Pressure.Size
			m.Fitted, err = size*(s.point.heads[m.index]-s.net.elevation[m.index]), a.ofHead(m.index)
		}
		if err != nil {
			return err
		}
		f.residuals[k] = (m.Fitted - m.Measured) / m.deviation
		for g, pipes := range f.groups {
			sum := 0.0
			for _, pipe := range pipes {
				byRoughness, _ := s.point.lossDerivatives(pipe)
				sum += a.byLoss(pipe) * byRoughness * f.input.Links[pipe].Roughness
			}
			f.jacobian[g][k] = sum * size / m.deviation
		}
	}
	return nil
}

// standardErrors returns the square roots of the diagonal of (J'J)^-1, as roughnesses. With J = U S V' that diagonal
// is the sum of (V / S)^2, and it is infinite for a group that has a part in a direction which J does not see.
func (f *fitting) standardErrors() []float64 {
	const (
		unseen = 1e-8 // a singular value this far below the largest is within the error of the derivatives
		part   = 1e-4 // of a unit vector, which is more than rounding can put there
	)
	count, measured := len(f.groups), len(f.residuals)
	padded := mat.NewDense(max(count, measured), count, nil)
	for g, row := range f.jacobian {
		for k, value := range row {
			padded.Set(k, g, value)
		}
	}
	var svd mat.SVD
	var v mat.Dense
	errs := slices.Repeat([]float64{math.NaN()}, count)
	factored := svd.Factorize(padded, mat.SVDThinV)
	if !factored {
		return errs
	}
	svd.VTo(&v)
	values := svd.Values(nil)
	rank := svd.Rank(unseen)
	scale := 1.0
	if f.estimatesScale && measured > rank {
		scale = math.Sqrt(2 * f.objective() / float64(measured-rank))
	} else if f.estimatesScale {
		scale = math.NaN()
	}
	for g := range errs {
		variance, hidden := 0.0, 0.0
		for k, value := range values {
			if k < rank {
				variance += math.Pow(v.At(g, k)/value, 2)
			} else {
				hidden = max(hidden, math.Abs(v.At(g, k)))
			}
		}
		errs[g] = scale * math.Sqrt(variance) * f.fit.X[g]
		if hidden > part {
			errs[g] = math.Inf(1)
		}
	}
	return errs
}

// warn names the groups whose roughness should not be believed, and the faults of the tests' steady states.
func (f *fitting) warn() {
	const nearBound = 1e-4 // relative
	var undetermined, bounded []string
	for g, name := range f.fit.Groups {
		if roughness := f.fit.X[g]; f.fit.StandardErrors[g] >= roughness {
			undetermined = append(undetermined, name)
		} else if roughness <= f.lower*(1+nearBound) || roughness >= f.upper*(1-nearBound) {
			bounded = append(bounded, name)
		}
	}
	if undetermined != nil {
		f.fit.Warnings = append(f.fit.Warnings, Warning{"undetermined", "the measurements do not determine the roughness of " + text.List("group", undetermined), undetermined})
	}
	if bounded != nil {
		message := fmt.Sprintf("the roughness of %s is at a bound, so something else in the model may be wrong", text.List("group", bounded))
		f.fit.Warnings = append(f.fit.Warnings, Warning{"at_bound", message, bounded})
	}
	for _, test := range f.tests {
		for _, warning := range test.faults.warnings(&f.input, false) {
			warning.Message = fmt.Sprintf("in test %s, %s", test.name, warning.Message)
			f.fit.Warnings = append(f.fit.Warnings, warning)
		}
	}
	f.fit.Warnings = append(f.fit.Warnings, fileWarnings(&f.input, false)...)
}
