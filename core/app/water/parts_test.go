package water

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// parts returns a solver that has taken no step, for its parts.
func parts(t *testing.T, content string) *solver {
	t.Helper()
	network := mustParse(t, content)
	job, err := run.New(model.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	s, _ := newSolver(&network.file.Network, job, new(ordering))
	if err := s.prepare(); err != nil {
		t.Fatal(err)
	}
	return s
}

const valveArc = 2 // of line

func TestResidualsSeeEachKindOfError(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*point)
		see   func(model.Residuals) float64
	}{
		"a flow":         {func(p *point) { p.flow[0] *= 1.001 }, func(r model.Residuals) float64 { return r.Feasibility }},
		"a head":         {func(p *point) { p.heads[0] += 0.01 }, func(r model.Residuals) float64 { return r.Stationarity }},
		"a valve's head": {func(p *point) { p.net.arcs[valveArc].target += 0.01 }, func(r model.Residuals) float64 { return r.Complementarity }},
	} {
		s := parts(t, line("PRV 30", 20))
		if found, err := s.solve(); err != nil || found.reason != run.Converged {
			t.Fatal(found, err)
		}
		c.spoil(&s.point)
		s.point.evaluate(s.active.state)
		if r := s.point.residuals(); c.see(r) < 1e-5 {
			t.Errorf("an error in %s gives %+v", name, r)
		}
	}
}

func TestARegulatorMovesToTheStateThatItsPointIndicates(t *testing.T) {
	for _, c := range []struct {
		from, want           state
		flow, before, behind float64
	}{
		{regulating, regulating, 1, 50, 30}, {regulating, atLower, -1, 50, 30}, {regulating, flowing, 1, 25, 30},
		{flowing, regulating, 1, 40, 40}, {atLower, atLower, 0, 50, 35}, {atLower, regulating, 0, 50, 20}, {atLower, flowing, 0, 25, 20},
	} {
		s := parts(t, line("PRV 30", 20))
		s.active.state[valveArc], s.point.flow[valveArc], s.point.heads[0], s.point.heads[1] = c.from, c.flow, c.before, c.behind
		s.point.evaluate(s.active.state)
		s.active.update(&s.point, 1e-8, 1e-8, 1)
		if got := s.active.state[valveArc]; got != c.want {
			t.Errorf("%+v: got state %d", c, got)
		}
	}
}

func TestStatesThatComeRoundAgainMoveInPart(t *testing.T) {
	active := &parts(t, line("PRV 30", 20)).active
	if first, second := active.visit(), active.visit(); first != 1 || second >= 1 || active.repeats != 1 {
		t.Errorf("the shares are %v and %v, after %d repeats", first, second, active.repeats)
	}
}

func TestOneStepConservesWaterAndMeetsTheTargets(t *testing.T) {
	s := parts(t, fmt.Sprintf(branch, 7, "[JUNCTIONS]\nC 0 9\n[VALVES]\nV A B 6 PRV 30\nW B C 6 PRV 20"))
	if _, err := s.newton.step(&s.point, &s.active, 1e-8); err != nil {
		t.Fatal(err)
	}
	if lack, slack := s.point.worstImbalance(), s.point.targetSlack(2); lack > 1e-6 || math.Abs(slack) > 1e-6 {
		t.Errorf("a node lacks %v, and the second valve is %v from its target", lack, slack)
	}
}

func TestRepairOpensTheOnlyWayIntoAZone(t *testing.T) {
	s := parts(t, fmt.Sprintf(branch, 7, "Q A B 1 6 100 0 CV"))
	s.active.enter(1, atLower, s.point.flow)
	s.support.update(&s.active)
	if s.support.nodes.marked[1] {
		t.Error("a node behind a closed check valve is supported")
	}
	if err := s.support.repair(&s.active, &s.point, s.job.Monitor); err != nil || s.active.state[1] != flowing || !s.support.nodes.marked[1] {
		t.Errorf("%v, in states %v", err, s.active.state)
	}
}

func TestReachSetsAsideOnlyTheDemandThatIsCutOff(t *testing.T) {
	s := parts(t, fmt.Sprintf(branch, 7, "Q B A 1 6 100 0 CV"))
	if !slices.Equal(s.reach.cutOff.Nodes, []int{1}) || vec.Norm1(s.net.demand) != s.net.asked[0] {
		t.Errorf("%+v is cut off, which leaves %v", s.reach.cutOff, s.net.demand)
	}
}

func TestFixedPowersAreAccurate(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x := math.Ldexp(rapid.Float64Range(1, 2).Draw(t, "mantissa"), rapid.IntRange(-300, 300).Draw(t, "exponent"))
		for exponent, power := range map[float64]*fixedPower{0.852: hazenWilliamsPower(), -0.9: swameeJainPower()} {
			if got, want := power.of(-x), math.Pow(x, exponent); math.Abs(got/want-1) > 1e-12 {
				t.Fatalf("%v to the power %v is %v, want %v", x, exponent, got, want)
			}
		}
	})
	if zero := hazenWilliamsPower().of(0); zero != 0 {
		t.Errorf("the power of zero is %v", zero)
	}
}

func TestASearchThatKeepsItsTreeAgreesWithANewOne(t *testing.T) {
	s := parts(t, everyDevice)
	rapid.Check(t, func(t *rapid.T) {
		for range 20 {
			k := rapid.IntRange(0, len(s.net.positions)-1).Draw(t, "link")
			s.place(k, rapid.SampledFrom([]inp.Position{{Status: inp.Closed}, s.net.input.Links[k].Position}).Draw(t, "position"))
			s.active.restart()
			s.reach.update()
			s.support.update(&s.active)
			s.net.unwatchPlainArcs()
			reach, support := newReach(s.net), newSupport(s.net)
			reach.update()
			support.update(&s.active)
			if !slices.Equal(s.reach.nodes.marked, reach.nodes.marked) || !slices.Equal(s.support.nodes.marked, support.nodes.marked) {
				t.Fatalf("in positions %v, %v are reached and %v supported", s.net.positions, s.reach.nodes.marked, s.support.nodes.marked)
			}
		}
	})
}
