package water

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// parts returns a solver that has taken no step, for its parts.
func parts(t *testing.T, content string) *solver {
	t.Helper()
	network, err := parse(&text.File{Name: "f.inp", Text: content})
	if err != nil {
		t.Fatal(err)
	}
	job, err := run.New(model.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	s := newSolver(network.input, job)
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
		if r, _ := s.point.residuals(); c.see(r) < 1e-5 {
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
	if s.support.supported[1] {
		t.Error("a node behind a closed check valve is supported")
	}
	if err := s.support.repair(&s.active, &s.point, s.job.Monitor); err != nil || s.active.state[1] != flowing || !s.support.supported[1] {
		t.Errorf("%v, in states %v", err, s.active.state)
	}
}

func TestReachSetsAsideOnlyTheDemandThatIsCutOff(t *testing.T) {
	s := parts(t, fmt.Sprintf(branch, 7, "Q B A 1 6 100 0 CV"))
	if !slices.Equal(s.reach.cutOff.Nodes, []int{1}) || vec.Norm1(s.net.demand) != s.net.input.Nodes[0].Demand {
		t.Errorf("%+v is cut off, which leaves %v", s.reach.cutOff, s.net.demand)
	}
}
