package ampl

import (
	"math"
	"path/filepath"
	"slices"
	"testing"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/model"
)

// Along one direction, the gradient of a Lagrangian must match differences of its values, and
// both forms of its Hessian must match differences of its gradient.
func TestDerivativesOfPublicModels(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Data(t, "cute"), "*.nl"))
	if len(paths) == 0 {
		t.Fatal("no models")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			m, err := Load(path)
			must(t, err)
			problem, err := m.Problem(nil)
			must(t, err)
			checkDerivatives(t, problem)
		})
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func checkDerivatives(t *testing.T, problem *model.Problem) {
	task, err := method.NewTask(problem, model.DefaultOptions())
	must(t, err)
	f, n := task.Functions, len(problem.Lower)
	x, v, y := task.NewOutcome().X, make([]float64, n), make([]float64, len(problem.RowLower))
	for j := range x {
		room := min(max(1, math.Abs(x[j])), problem.Upper[j]-problem.Lower[j])
		if problem.Upper[j]-x[j] < x[j]-problem.Lower[j] {
			room = -room
		}
		x[j], v[j] = x[j]+0.01*room*float64(1+j%7), room*math.Sin(float64(j+1))
	}
	for i := range y {
		y[i] = math.Cos(float64(i))
	}
	const weight = 0.7
	lagrangian := func(step float64) (float64, []float64) {
		at, rows, gradient, force := slices.Clone(x), make([]float64, len(y)), make([]float64, n), make([]float64, n)
		kernel.Axpy(step, v, at)
		value, err := f.Objective(at)
		must(t, err)
		must(t, f.Rows(at, rows))
		must(t, f.Gradient(at, gradient))
		must(t, f.JacobianTransposeProduct(at, y, force))
		kernel.Axpy(weight, gradient, force)
		return weight*value + kernel.Dot(y, rows), force
	}
	_, gradient := lagrangian(0)
	byEntries, byProduct := make([]float64, n), make([]float64, n)
	must(t, f.HessianProduct(x, weight, y, v, byEntries))
	if problem.HessianProduct != nil {
		must(t, problem.HessianProduct(x, weight, y, v, byProduct))
		if gap := relativeGap(byEntries, byProduct); !(gap < 1e-9) {
			t.Errorf("the Hessian's entries and its product differ by %g", gap)
		}
	}
	slopeGap, curvatureGap := math.Inf(1), math.Inf(1)
	for _, step := range []float64{1e-4, 1e-6, 1e-8} {
		ahead, change := lagrangian(step)
		behind, before := lagrangian(-step)
		for j := range change {
			change[j] = (change[j] - before[j]) / (2 * step)
		}
		slopeGap = min(slopeGap, relativeGap([]float64{kernel.Dot(gradient, v)}, []float64{(ahead - behind) / (2 * step)}))
		curvatureGap = min(curvatureGap, relativeGap(byEntries, change))
	}
	if !(slopeGap < 1e-5 && curvatureGap < 1e-6) {
		t.Errorf("differences miss the gradient by %g and the Hessian by %g", slopeGap, curvatureGap)
	}
}

func relativeGap(got, want []float64) float64 {
	gap, size := 0.0, 1.0
	for k := range got {
		gap, size = max(gap, math.Abs(got[k]-want[k])), max(size, math.Abs(want[k]))
	}
	return gap / size
}
