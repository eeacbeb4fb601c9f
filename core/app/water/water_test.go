package water

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

// solved is a result that is read by ID.
type solved struct {
	*Result
	*testing.T
	network *Network
}

func mustParse(t *testing.T, content string) *Network {
	t.Helper()
	network, err := parse(&text.File{Name: "f.inp", Text: content}, "")
	if err != nil {
		t.Fatal(err)
	}
	return network
}

func solve(t *testing.T, content string, options *model.Options) solved {
	t.Helper()
	network := mustParse(t, content)
	result, err := network.Solve(options)
	if err != nil {
		t.Fatal(err)
	}
	return solved{result, t, network}
}

func (s solved) head(id string) float64 { return s.Potentials[slices.Index(s.network.Nodes, id)] }
func (s solved) flow(id string) float64 { return s.X[slices.Index(s.network.Links, id)] }

func (s solved) expect(status model.Status, words string) {
	s.Helper()
	if s.Status != status || !strings.Contains(s.Message, words) {
		s.Fatalf("%s: %s; want %s with %q", s.Status, s.Message, status, words)
	}
}

func (s solved) near(what string, got, want, tolerance float64) {
	s.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		s.Errorf("%s is %.9g, want %.9g", what, got, want)
	}
}

func TestFrictionFactorOfARoughPipe(t *testing.T) {
	s := solve(t, "[OPTIONS]\nUNITS CMH\nHEADLOSS D-W\nVISCOSITY 1.022e-6\n[JUNCTIONS]\nJ 0 10\n[RESERVOIRS]\nR 10\n[PIPES]\nP R J 1000 120 2", nil)
	speed := 10.0 / 3600 / area(0.12)
	s.near("the friction factor", (10-s.head("J"))/(1000/0.12*speed*speed/(2*9.81)), 0.0474, 5e-5)
}

func TestUnitsChangeNothing(t *testing.T) {
	town := func(unit string, flow, foot, inch, psi, horsepower float64) solved {
		return solve(t, fmt.Sprintf("[OPTIONS]\nUNITS %s\n[JUNCTIONS]\nA 0 %v\nB 0 %[2]v\nC 0 %[2]v\n[RESERVOIRS]\nR %v\n"+
			"[PIPES]\nP A B %v %v 100\n[VALVES]\nV B C %[5]v PRV %v\n[PUMPS]\nU R A POWER %v",
			unit, 200*flow, 20*foot, 3000*foot, 8*inch, 30*psi, 25*horsepower), nil)
	}
	us, metric := town("GPM", 1, 1, 1, 1, 1), town("CMH", 0.227125, 0.3048, 25.4, 0.70344, 0.7457)
	for _, id := range us.network.Nodes {
		us.near(id, metric.head(id)/0.3048, us.head(id), 0.005)
	}
}

// line is a valve between two like pipes, from a head of 100 feet to the head given.
func line(valve string, end float64) string {
	return fmt.Sprintf("[OPTIONS]\nUNITS CFS\nPRESSURE FEET\n[JUNCTIONS]\nA 0\nB 0\n[RESERVOIRS]\nR 100\nS %v\n"+
		"[PIPES]\nP R A 1000 6 100\nQ B S 1000 6 100\n[VALVES]\nV A B 6 %s\n", end, valve)
}

func TestEachValveFindsItsState(t *testing.T) {
	atLoss := func(feet float64) float64 { return 100 * math.Pow(feet*math.Pow(0.5, 4.871)/4727, 1/1.852) }
	for _, c := range []struct {
		valve, state string
		end, flow    float64
	}{
		{"PRV 30", "active", 20, atLoss(10)}, {"PRV 70", "open", 20, atLoss(40)},
		{"PRV 10", "closed", 20, 0}, {"PRV 200", "closed", 120, 0},
		{"PSV 90", "active", 20, atLoss(10)}, {"PSV 50", "open", 20, atLoss(40)},
		{"PSV 110", "closed", 20, 0}, {"PSV 50", "closed", 120, 0},
		{"FCV 0.5", "active", 20, 0.5}, {"FCV 9", "open", 20, atLoss(40)}, {"FCV 0.1", "open", 120, -atLoss(10)},
		{"PBV 20", "active", 20, atLoss(30)}, {"PCV 0", "closed", 20, 0},
		{"GPV c\n[CURVES]\nc 0 20\nc 9 20", "open", 20, atLoss(30)}, {"GPV c\n[CURVES]\nc 0 20\nc 9 20", "open", 140, -atLoss(10)},
		{"GPV c\n[CURVES]\nc 0 20\nc 9 30", "closed", 90, 0},
		{"PRV 30\n[STATUS]\nV OPEN", "open", 120, -atLoss(10)},
		{"PRV 70\n[CONTROLS]\nLINK V 30 IF NODE A BELOW 99", "active", 20, atLoss(10)},
	} {
		t.Run(c.valve, func(t *testing.T) {
			s := solve(t, line(c.valve, c.end), nil)
			s.expect(model.Optimal, "")
			s.near("the flow", s.flow("V"), c.flow, 1e-6)
			if s.States[2] != c.state {
				t.Errorf("the valve is %s, want %s", s.States[2], c.state)
			}
		})
	}
}

const branch = "[JUNCTIONS]\nA 0 5\nB 0 %v\n[RESERVOIRS]\nR 100\n[PIPES]\nP R A 1000 6 100\n%s\n"

func TestCutOffNodesAreNamed(t *testing.T) {
	for _, link := range []string{"Q A B 1 6 100 0 CLOSED", "Q B A 1 6 100 0 CV", "[TANKS]\nT 90 0 0 9 9\n[PIPES]\nQ T B 1 6 100", ""} {
		s := solve(t, fmt.Sprintf(branch, 7, link), nil)
		s.expect(model.Infeasible, `junction "B", 7 GPM in all`)
		s.near("the flow to the rest", s.flow("P"), 5, 1e-9)
		s = solve(t, fmt.Sprintf(branch, 0, link), nil)
		s.expect(model.Optimal, `no source reaches node "B"`)
		if !math.IsNaN(s.head("B")) || !slices.Equal(s.CutOff, []int{1}) {
			t.Errorf("%q: the head is %v, and %v are cut off", link, s.head("B"), s.CutOff)
		}
	}
}

func TestAValveThatStarvesAZoneIsNamed(t *testing.T) {
	solve(t, fmt.Sprintf(branch, 7, "[VALVES]\nV A B 6 FCV 4"), nil).expect(model.Infeasible, `link "V" would have to pass 3 GPM more`)
	solve(t, fmt.Sprintf(branch, 7, "[VALVES]\nV A B 6 PSV 50"), nil).expect(model.Infeasible, `link "V"`)
}

func TestAnInflowWithNoWayOutIsNamed(t *testing.T) {
	solve(t, fmt.Sprintf(branch, -7, "Q A B 1 6 100 0 CV"), nil).expect(model.Infeasible, `7 GPM that enters at junction "B" has no way out`)
}

func TestAControlRescuesAZone(t *testing.T) {
	for _, more := range []string{
		"Q A B 1 6 100 0 CLOSED\n[CONTROLS]\nLINK Q OPEN IF NODE B BELOW -5",
		"Q A B 1 6 100 0 CLOSED\n[CONTROLS]\nLINK Q OPEN IF NODE A ABOVE 5",
		"[VALVES]\nQ A B 6 FCV 4\n[CONTROLS]\nLINK Q 9 IF NODE B BELOW 5",
	} {
		s := solve(t, fmt.Sprintf(branch, 7, more), nil)
		s.expect(model.Optimal, "")
		s.near(more, s.flow("Q"), 7, 1e-6)
	}
}

func TestNoSteadyStateIsNeverOptimal(t *testing.T) {
	solve(t, line("TCV 0\n[CONTROLS]\nLINK V CLOSED IF NODE A BELOW 80\nLINK V OPEN IF NODE A ABOVE 90", 20), nil).
		expect(model.Stalled, `keep switching link "V"`)
	// Below its setting this breaker would pump water backwards, and above it would not.
	solve(t, line("PBV 90 1e5", 20), nil).expect(model.Stalled, `pressure breaker "V"`)
}

func TestSeepageCountsOnlyWhereItMovesAHead(t *testing.T) {
	const pumped = "[JUNCTIONS]\nA 0 %v\n[RESERVOIRS]\nR 0\n[PIPES]\nP R A 1 6 100 0 CLOSED\n[PUMPS]\nU R A HEAD c\n[CURVES]\nc %[1]v 300"
	if s := solve(t, fmt.Sprintf(pumped, 500), nil); s.Seepage != 0 || s.flow("U") != 500 {
		t.Errorf("%v seeps, and the pump passes %v", s.Seepage, s.flow("U"))
	}
	s := solve(t, fmt.Sprintf(pumped, 5), nil)
	s.expect(model.Optimal, "seeps")
	s.near("the pump's flow", s.flow("U"), 5+300e-8*448.831, 1e-9)
	s.near("the closed pipe's flow", s.flow("P"), 0, 0)
}

func TestLimitsEndARun(t *testing.T) {
	for status, change := range map[model.Status]func(*model.Options){
		model.IterationLimit: func(o *model.Options) { o.MaxIter = 1 },
		model.TimeLimit:      func(o *model.Options) { o.TimeLimit = 0 },
		model.Interrupted:    func(o *model.Options) { o.Callback = func(*model.Iterate) error { return model.ErrStop } },
	} {
		options := model.DefaultOptions()
		change(options)
		if s := solve(t, line("PRV 30", 20), options); s.Status != status || len(s.X) != 3 || len(s.Potentials) != 4 {
			t.Errorf("got %+v, want %s", s.Result, status)
		}
	}
}

func TestEveryLinearSolverAndThreadCountAgrees(t *testing.T) {
	const side = 30
	var grid strings.Builder
	grid.WriteString("[RESERVOIRS]\nR 300\n[PIPES]\nM R 0 10 24 100\n[OPTIONS]\nDEMAND MODEL PDA\nREQUIRED PRESSURE 100\n")
	for i := range side * side {
		fmt.Fprintf(&grid, "[JUNCTIONS]\n%d %d 9\n[PIPES]\n", i, i%17)
		if i%side > 0 {
			fmt.Fprintf(&grid, "E%d %d %[1]d 500 %[3]d 100\n", i, i-1, 6+i%5)
		}
		if i >= side {
			fmt.Fprintf(&grid, "S%d %d %[1]d 500 8 100 0 CV\n", i, i-side)
		}
	}
	with := func(form string, threads int) solved {
		options := model.DefaultOptions()
		options.LinearSolver, options.Threads = form, threads
		s := solve(t, grid.String(), options)
		s.expect(model.Optimal, "")
		return s
	}
	one, iterative := with("direct", 1), with("iterative", 1)
	if !slices.Equal(one.X, with("direct", 4).X) {
		t.Error("the flows depend on the threads")
	}
	for i, head := range one.Potentials {
		one.near("a head", iterative.Potentials[i], head, 1e-4)
	}
}
