package noise

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"nlpnet/core/model"
)

// levels measures a function of one variable from each of 500 points between 1 and 2, and sorts the results.
func levels(t *testing.T, f func(x float64) float64) []float64 {
	t.Helper()
	const starts = 500
	estimates, err := Measure(func(position float64, values []float64) error {
		if position <= 0 || position > Reach {
			t.Errorf("evaluated at %v", position)
		}
		for i := range values {
			values[i] = f(1 + float64(i)/starts + position)
		}
		return nil
	}, starts, nil)
	if err != nil {
		t.Fatal(err)
	}
	found := make([]float64, starts)
	for i, estimate := range estimates {
		found[i] = estimate.Level
	}
	slices.Sort(found)
	return found
}

// Rounding to a multiple of q has the standard deviation q / sqrt(12).
func TestLevelIsTheStandardDeviation(t *testing.T) {
	random, uniform := rand.New(rand.NewPCG(1, 2)), 1/math.Sqrt(12)
	for name, c := range map[string]struct {
		f     func(x float64) float64
		level float64
	}{
		"random":            {func(x float64) float64 { return math.Exp(x) + 1e-6*random.NormFloat64() }, 1e-6},
		"single precision":  {func(x float64) float64 { return float64(float32(5 + math.Sin(x))) }, 0x1p-21 * uniform},
		"a rounded input":   {func(x float64) float64 { return 3 * float64(float32(x)) }, 3 * 0x1p-23 * uniform},
		"a large constant":  {func(x float64) float64 { return 0x1.8p30 + x*x }, 0x1p-22 * uniform},
		"three decimals":    {func(x float64) float64 { return math.Round(1e3*x*x) / 1e3 }, 1e-3 * uniform},
		"a tiny function":   {func(x float64) float64 { return 1e-200 * float64(float32(5+math.Sin(x))) }, 1e-200 * 0x1p-21 * uniform},
		"fast oscillations": {func(x float64) float64 { return math.Sin(3e3*x) + 1e-9*random.NormFloat64() }, 1e-9},
	} {
		found := levels(t, c.f)
		low, middle, high := found[len(found)/20]/c.level, found[len(found)/2]/c.level, found[len(found)-1]/c.level
		if low < 0.25 || middle < 0.7 || middle > 1.3 || high > 5 {
			t.Errorf("%s: the 5th, 50th and 100th percentiles are %.2g, %.2g and %.2g times the true level", name, low, middle, high)
		}
	}
}

func TestKinksAndJumpsAreNotNoise(t *testing.T) {
	for name, f := range map[string]func(x float64) float64{
		"smooth":   math.Exp,
		"constant": func(float64) float64 { return 3 },
		"kinks":    func(x float64) float64 { return math.Abs(math.Sin(100 * x)) },
		"jumps":    func(x float64) float64 { return x + math.Floor(31.7*x)/10 },
	} {
		if worst := slices.Max(levels(t, f)); worst > 1e-13 {
			t.Errorf("%s: found noise of %.1e", name, worst)
		}
	}
}

func TestAnUndefinedPointNarrowsTheLineAndAnyOtherErrorEndsIt(t *testing.T) {
	upTo := func(end float64, beyond error) Line {
		return func(position float64, values []float64) error {
			values[0] = float64(float32(1.5 + position))
			if position > end {
				return beyond
			}
			return nil
		}
	}
	if estimates, err := Measure(upTo(1e-4, model.ErrUndefined), 1, nil); err != nil || estimates[0].Level < 1e-8 || math.Abs(estimates[0].Slope-1) > 0.1 {
		t.Errorf("%+v, %v", estimates, err)
	}
	if _, err := Measure(upTo(1e-4, model.ErrStop), 1, nil); !errors.Is(err, model.ErrStop) {
		t.Errorf("the error is %v", err)
	}
}
