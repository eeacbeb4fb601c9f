package barrier

import (
	"math"
	"slices"
	"testing"

	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// started returns a solver on a small chain, linearised at its first iterate.
func started(t *testing.T) *solver {
	r := chain(t, 6, 3, "quasi_newton")
	if err := r.setUp(); err != nil {
		t.Fatal(err)
	}
	a, err := r.newAttempt(newForm(r.program), r.guess, usualPush)
	if err != nil {
		t.Fatal(err)
	}
	s := a.solver
	vec.Fill(s.iterate.at.z, 1)
	s.begin(firstMu, false)
	if err := s.linearise(); err != nil {
		t.Fatal(err)
	}
	return s
}

func TestANewtonStepMeetsLinearRowsAndCentresTheProducts(t *testing.T) {
	s := started(t)
	it, d := s.iterate, s.newton.step
	if err := s.newton.factor(it, firstMu); err != nil {
		t.Fatal(err)
	}
	if _, err := s.findDirection(); err != nil {
		t.Fatal(err)
	}
	for i, c := range it.at.c {
		if left := c + d.v[i] + d.v[i+1] - d.v[s.form.n+i]; math.Abs(left) > 1e-12 {
			t.Errorf("row %d keeps a residual of %g", i, left)
		}
	}
	for k, gap := range it.at.gap {
		if product := (gap+d.gap[k])*it.at.z[k] + gap*d.z[k]; math.Abs(product-firstMu) > 1e-12 {
			t.Errorf("the linearised product of bound %d is %g", k, product)
		}
	}
}

func TestTheSlopeIsTheDerivativeOfTheMerit(t *testing.T) {
	s := started(t)
	it, d := s.iterate, s.newton.step
	for j := range d.v {
		d.v[j] = uneven(j+1) - 0.5
	}
	for k, b := range s.form.bounds {
		d.gap[k] = b.sign * d.v[b.variable]
	}
	const length = 1e-8
	if ok, err := it.place(d, length, firstMu); !ok {
		t.Fatal(err)
	}
	got, want := it.slope(d, firstMu), (it.trial.merit(firstMu)-it.at.merit(firstMu))/length
	if math.Abs(got-want) > 1e-5*math.Abs(want) {
		t.Errorf("the slope is %g, but a difference gives %g", got, want)
	}
}

func TestTheWatchdogReturnsToWhereItStarted(t *testing.T) {
	s := started(t)
	it, nt, search := s.iterate, s.newton, &s.search
	if err := nt.factor(it, firstMu); err != nil {
		t.Fatal(err)
	}
	nt.solve(nt.step, it, firstMu, target{mu: firstMu, c: it.at.c})
	first, direction, length := slices.Clone(it.at.v), slices.Clone(nt.step.v), nt.step.longest(firstMu)
	search.watchdog.start(it, nt.step, referenceFor(it, nt.step, firstMu), firstMu)
	if moved, err := search.force(it, nt.step, firstMu); !moved {
		t.Fatal(err)
	}
	clear(nt.step.v)
	if moved, err := search.stopWatchdog(it, nt, firstMu); !moved || search.watchdog.active {
		t.Fatal(moved, err)
	}
	for j, v := range it.at.v {
		if want := first[j] + length/2*direction[j]; math.Abs(v-want) > 1e-15 {
			t.Errorf("variable %d is %g, not %g", j, v, want)
		}
	}
}

func TestTheFilterKeepsOnlyUndominatedPairs(t *testing.T) {
	f := newFilter()
	f.add(3, 3)
	f.add(1, 5)
	f.add(2, 2)
	if len(f.pairs) != 2 || !f.accepts(1.5, 4) || f.accepts(2.5, 2.5) || f.accepts(1.5, 6) {
		t.Errorf("the filter is %v", f.pairs)
	}
}

func TestShiftsStartFromAThirdOfTheLastOne(t *testing.T) {
	var sh shifts
	sh.guess(firstMu)
	sh.raisePrimal()
	sh.raisePrimal()
	sh.remember(0.5)
	needed := sh.primal
	sh.guess(firstMu)
	unshifted := sh.primal
	sh.raisePrimal()
	if needed != 1e-2 || unshifted != 0 || math.Abs(sh.primal-needed/3) > 1e-17 {
		t.Errorf("the shifts were %g, %g and %g", needed, unshifted, sh.primal)
	}
}

func TestTheMonotoneRuleLowersMuOnlyOnceItsProblemIsSolved(t *testing.T) {
	s := started(t)
	s.search.filter.add(1, 1)
	for _, c := range []struct {
		dualError, mu float64
		pairs         int
	}{{2, firstMu, 1}, {0.5, firstMu / 5, 0}} {
		s.iterate.errors = kktErrors{dual: c.dualError, unit: 1}
		s.parameter.update(s.iterate, &s.search.filter)
		if math.Abs(s.parameter.mu-c.mu) > 1e-17 || len(s.search.filter.pairs) != c.pairs {
			t.Errorf("at an error of %g, mu is %g and the filter %v", c.dualError, s.parameter.mu, s.search.filter.pairs)
		}
	}
}

func TestAFallingObjectiveIsNoStall(t *testing.T) {
	falling, still := newStallTest(), newStallTest()
	for k := range stillSteps + 1 {
		falling.observe(1, pair{0, -float64(k)}, 1e-8)
		still.observe(1, pair{0, 1}, 1e-8)
	}
	if falling.hasStalled() || !still.hasStalled() {
		t.Errorf("falling: %+v, still: %+v", falling, still)
	}
}

func TestAJamNeedsHugeMultipliers(t *testing.T) {
	for multiplier, want := range map[float64]bool{1: false, 1e9: true} {
		it := &iterate{at: &point{y: []float64{multiplier}, violation: 1}, last: lastStep{length: 1}}
		detector, jammed := jamDetector{leastViolation: 1}, false
		for range jammedSteps {
			jammed = detector.observe(it, false)
		}
		if jammed != want {
			t.Errorf("with a multiplier of %g, jammed is %v", multiplier, jammed)
		}
	}
}

func TestTheIncumbentPrefersFeasibilityAndThenTheObjective(t *testing.T) {
	best := incumbent{exists: true, outcome: &run.Outcome{Objective: 5, Residuals: model.Residuals{Stationarity: 0.1}}}
	for _, c := range []struct {
		residuals model.Residuals
		objective float64
		want      bool
	}{
		{model.Residuals{Feasibility: 1e-3}, 0, false},
		{model.Residuals{Stationarity: 1}, 4, true},
		{model.Residuals{Stationarity: 1e-3}, 6, false},
		{model.Residuals{Stationarity: 1e-9}, 6, true},
	} {
		if got := best.isBeatenBy(c.residuals, c.objective, 1e-8); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
