package ngtn

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/vec"
)

func TestMultiplierIsMinusTheSlopeOfTheAugmentedLagrangian(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		number := rapid.Float64Range(-3, 3)
		l := lagrangian{lower: []float64{-1}, upper: []float64{1}, estimates: []float64{number.Draw(t, "estimate")}, penalty: 10}
		const step = 1e-7
		row := number.Draw(t, "row")
		slope := (l.value(0, []float64{row + step}) - l.value(0, []float64{row - step})) / (2 * step)
		near(t, "y", []float64{l.multiplier(0, row)}, []float64{-slope})
	})
}

// On a quadratic program the model is the augmented Lagrangian itself.
func TestModelPredictsAQuadraticProgramExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := quadratic(rapid.SliceOfN(rapid.Float64Range(-1, 2), 6, 6).Draw(t, "curvature"), slices.Repeat([]float64{1}, 6), 2)
		rows := plant(6, 3, rapid.Uint64().Draw(t, "seed")).problem
		p.Linear, p.RowLower, p.RowUpper = rows.Linear, rows.RowLower, rows.RowUpper
		s := started(t, p)
		g, d := s.program, s.descent
		d.refresh(g)
		d.model.expand(g, d.current, 0.5, 1)
		d.model.minimise(g, &d.lagrangian, 1e-9)
		predicted, actual := d.model.change(&d.lagrangian, d.duals[g.n:]), d.try(g, d.model.move, 1)-d.value
		if predicted > 0 || math.Abs(predicted-actual) > 1e-9*(1+math.Abs(d.value)) || vec.NormInf(d.model.move) > 0.5 {
			t.Fatalf("the move %v changes the value by %v, but %v is predicted", d.model.move, actual, predicted)
		}
	})
}

func TestForcingTermFollowsTheResidualAndTheSteps(t *testing.T) {
	f := newForcing()
	if f.term(5) != mostForcing || f.term(1e-4) != 1e-4 || f.term(0) != leastForcing {
		t.Errorf("the terms are %v, %v and %v", f.term(5), f.term(1e-4), f.term(0))
	}
	term, shift := f.term(1e-2), f.shift(1e-2)
	f.afterGoodStep(false)
	if f.term(1e-2) != term || f.shift(1e-2) >= shift {
		t.Errorf("after a good step: %+v", f)
	}
	f.afterShortStep()
	if f.term(1e-2) >= term || f.shift(1e-2) != shift {
		t.Errorf("after a short step: %+v", f)
	}
}

func TestMeritHistoryStallsUnlessTheMeritHalves(t *testing.T) {
	for rate, stalls := range map[float64]bool{0.9: false, 0.95: true} {
		merit, h := 1.0, newMeritHistory(1)
		for range mostIdleNewton {
			merit *= rate
			h.add(merit)
		}
		if h.hasStalled(false) != stalls {
			t.Errorf("at the rate %v: %+v", rate, h)
		}
		near(t, "the reference", []float64{h.largest()}, []float64{merit / math.Pow(rate, nonmonotone-1)})
	}
}

func TestProgressStallsSoonerAtAnAcceptablePoint(t *testing.T) {
	const tol = 1e-8
	for residual, stalls := range map[float64]bool{10 * tol: true, 1: false} {
		p := newProgress()
		p.observe(residual, 0)
		for range mostIdleAcceptable + 1 {
			if p.observe(2*residual, 0) {
				t.Fatal("a worse point became the incumbent")
			}
		}
		if p.hasStalled(tol, 0) != stalls || !p.hasStalled(tol, mostIdleKrylov+1) {
			t.Errorf("at the residual %v: %+v", residual, p)
		}
	}
}
