package water

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"nlpnet/core/model"
)

// tower has 1,000 square feet, and alone feeds a demand of 0.1 cubic feet a second: 0.36 feet an hour.
var tower = fmt.Sprintf("[OPTIONS]\nUNITS CFS\n[JUNCTIONS]\nA 0 0.1\n[TANKS]\nT 100 9 0 20 %v 0\n[PIPES]\nP T A 1 12 100\n[TIMES]\nDURATION 4\n", math.Sqrt(4000/math.Pi))

// refilled gives the tower a valve that brings 0.2 cubic feet a second while it has that setting.
var refilled = tower + "[RESERVOIRS]\nR 200\n[JUNCTIONS]\nB 0\n[PIPES]\nQ R B 1 12 100\n[VALVES]\nV B A 12 FCV 0.2\n[STATUS]\nV CLOSED\n"

func simulate(t *testing.T, content string, options *model.Options) *Run {
	t.Helper()
	run, err := mustParse(t, content).Simulate(Simulation{}, options)
	if err != nil {
		t.Fatal(err)
	}
	return run
}

func TestTheTanksLevelAtTheEnd(t *testing.T) {
	const rule = "[RULES]\nRULE %d\nIF %s\nTHEN VALVE V SETTING IS %v\n%s\n"
	// The valve's flow adds 0.72 feet for each hour that it is open.
	for name, c := range map[string]struct {
		content string
		level   float64
	}{
		"a steady demand":    {tower, 9 - 4*0.36},
		"a pattern":          {tower + "PATTERN TIMESTEP 0:30\n[PATTERNS]\n1 1 2 0", 9 - 4.5*0.36},
		"a volume curve":     {strings.Replace(tower, " 0\n[PIPES]", " 0 v\n[CURVES]\nv 0 0\nv 8 4000\nv 20 16000\n[PIPES]", 1), 8 - 440.0/500},
		"a control on time":  {refilled + "[CONTROLS]\nLINK V 0.2 AT TIME 1:15", 7.56 + 2.75*0.72},
		"one on the clock":   {refilled + "[CONTROLS]\nLINK V 0.2 AT CLOCKTIME 0:30\n[TIMES]\nSTART CLOCKTIME 11 PM", 7.56 + 2.5*0.72},
		"two on the level":   {refilled + "[CONTROLS]\nLINK V 0.2 IF NODE T BELOW 8.5\nLINK V CLOSED IF NODE T ABOVE 9.2", 9.2 - (1.44 - 0.5 - 0.7)},
		"a full tank":        {refilled + "[STATUS]\nV 5\n", 20},
		"a rule":             {refilled + fmt.Sprintf(rule, 1, "TANK T LEVEL < 8.5", 0.2, ""), 7.56 + 2.6*0.72},
		"a rule's ELSE":      {refilled + fmt.Sprintf(rule, 1, "SYSTEM TIME < 3", 0.2, "ELSE VALVE V STATUS IS CLOSED"), 7.56 + 2.9*0.72},
		"OR before AND":      {refilled + fmt.Sprintf(rule, 1, "SYSTEM TIME > 0\nOR SYSTEM TIME > 9\nAND SYSTEM TIME >= 2", 0.2, ""), 7.56 + 2*0.72},
		"the first of equal": {refilled + fmt.Sprintf(rule+rule, 1, "SYSTEM TIME = 2", 0.2, "", 2, "SYSTEM TIME = 2", 0.1, ""), 7.56 + 2*0.72},
		"a higher priority":  {refilled + fmt.Sprintf(rule+rule, 1, "SYSTEM TIME = 2", 0.2, "", 2, "SYSTEM TIME = 2", 0.1, "PRIORITY 1"), 7.56 + 0.72},
	} {
		run := simulate(t, c.content, nil)
		levels := run.Heads[slices.Index(run.Nodes, "T")]
		if got := levels[len(levels)-1] - 100; run.Status != model.Optimal || len(levels) != 5 || math.Abs(got-c.level) > 1e-3 {
			t.Errorf("%s: %s, with the level %v, want %v", name, run.Message, got, c.level)
		}
	}
}

func TestARunGoesOnWhereThereIsNoSteadyState(t *testing.T) {
	const day = "\n[TIMES]\nDURATION 2\n[PATTERNS]\n1 0.5 1 0.5"
	for content, c := range map[string]struct {
		kinds   string
		demands []float64
	}{
		fmt.Sprintf(branch, 6, "[VALVES]\nV A B 6 FCV 4"+day):                                                   {"valve_setting[V]", []float64{3, 6, 3}},
		fmt.Sprintf(branch, -6, "Q A B 1 6 100 0 CV"+day):                                                       {"no_way_out[B]", []float64{0, 0, 0}},
		fmt.Sprintf(branch, 6, "Q A B 1 6 100\n[CONTROLS]\nLINK Q CLOSED AT TIME 1\nLINK Q OPEN AT TIME 2"+day): {"cut_off[B]", []float64{3, 0, 3}},
	} {
		run := simulate(t, content, nil)
		near := func(a, b float64) bool { return math.Abs(a-b) < 1e-3 }
		if run.Status != model.Optimal || kinds(run.Warnings) != c.kinds || !slices.EqualFunc(run.Demands[1], c.demands, near) {
			t.Errorf("%s, with %v and the demands %v, for\n%s", run.Message, run.Warnings, run.Demands[1], content)
		}
	}
}

func TestATankThatEmptiesCutsItsDemandOff(t *testing.T) {
	// At 10,000 seconds to the foot, the second tank is a quarter of a second short of empty at the end of a step.
	for level, want := range map[string]string{"0.499975": "cut_off[A]", "0.500025": "cut_off[A]tank_overdrawn[T]"} {
		if run := simulate(t, strings.Replace(tower, "T 100 9", "T 100 "+level, 1), nil); kinds(run.Warnings) != want || run.Demands[0][4] != 0 {
			t.Errorf("from the level %s: %v", level, run.Warnings)
		}
	}
}

func TestAStepThatFailsKeepsWhatCameBefore(t *testing.T) {
	run := simulate(t, line("PBV 10 1e5\n[CONTROLS]\nLINK V 90 AT TIME 2:30\n[TIMES]\nDURATION 9", 20), nil)
	if run.Status != model.Stalled || !strings.HasPrefix(run.Message, "at 2:30:00, no steady state") || run.End != 9000 ||
		!slices.Equal(run.Times, []float64{0, 3600, 7200}) || len(run.Flows[0]) != 3 {
		t.Errorf("%s: %s, with the times %v", run.Status, run.Message, run.Times)
	}
}

func TestLimitsEndARunThroughTime(t *testing.T) {
	for status, change := range map[model.Status]func(*model.Options){
		model.IterationLimit: func(o *model.Options) { o.MaxIter = 1 },
		model.TimeLimit:      func(o *model.Options) { o.TimeLimit = 0 },
		model.Interrupted:    func(o *model.Options) { o.Callback = func(*model.Iterate) error { return model.ErrStop } },
	} {
		options := model.DefaultOptions()
		change(options)
		if run := simulate(t, tower, options); run.Status != status || len(run.Times) > 1 {
			t.Errorf("got %s with the times %v, want %s", run.Status, run.Times, status)
		}
		if study, err := mustParse(t, town).Closures(nil, options); err != nil || study.Status != status && status != model.Interrupted {
			t.Errorf("got %+v and %v, want %s", study, err, status)
		}
	}
}

func TestReportsBeginAtTheirStart(t *testing.T) {
	if run := simulate(t, tower+"REPORT START 1:20\nREPORT TIMESTEP 1:15", nil); !slices.Equal(run.Times, []float64{4800, 9300, 13800}) {
		t.Errorf("the times are %v", run.Times)
	}
}

func TestStepsAllocateNothing(t *testing.T) {
	network := mustParse(t, refilled+"[CONTROLS]\nLINK V 0.2 IF NODE T BELOW 8.5\n[RULES]\nRULE 1\nIF TANK T LEVEL > 9\nTHEN LINK V STATUS IS CLOSED\n[PATTERNS]\n1 1 0.5")
	allocations := func(hours float64) float64 {
		return testing.AllocsPerRun(2, func() { _, _ = network.Simulate(Simulation{Hours: &hours}, nil) })
	}
	// One allocation a step would add 600. Under the race detector, pools drop their items at random, which adds some dozens.
	if short, long := allocations(300), allocations(900); long > short+200 {
		t.Errorf("300 hours take %v allocations, and 900 take %v", short, long)
	}
}
