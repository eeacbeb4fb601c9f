package water

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

// loops has a pump, two regulators in loops, an emitter, and pipes from laminar to fully turbulent flow.
const loops = `[JUNCTIONS]
A 0 100
B 5 200
C 0 100
D 10 50
E 0 3.5
F 0 0.5
[RESERVOIRS]
R 20
[TANKS]
T 150 9 0 20 9 0
[PIPES]
1 A B 900 8 %[1]v 2
2 B T 900 6 %[1]v
3 C D 900 4 %[1]v 5
4 B D 9000 2 %[1]v
5 D E 900 3 %[1]v
6 E F 900 3 %[1]v
[PUMPS]
U R A HEAD c
[VALVES]
V B C 6 PRV 40
W A D 1 PSV 72
X A T 2 TCV 30
[CURVES]
c 700 150
[EMITTERS]
C 30
[OPTIONS]
%s
`

func TestDerivativesAreTheLimitsOfDifferences(t *testing.T) {
	options := model.DefaultOptions()
	options.Tol = 1e-12
	for settings, roughness := range map[string]float64{"": 100, "HEADLOSS D-W": 2, "HEADLOSS C-M": 0.012, "DEMAND MODEL PDA\nREQUIRED PRESSURE 60": 100} {
		network := mustParse(t, fmt.Sprintf(loops, roughness, settings))
		d, err := network.Derivatives(nil, nil, options)
		if err != nil || !d.Status.Success() {
			t.Fatal(d, err)
		}
		check := func(matrix [][]float64, column int, id, name string, get func(string) (Properties, error), set func(string, Properties) error) {
			properties, _ := get(id)
			value, has := properties[name].(float64)
			if !has || properties["type"] == "tank" {
				return
			}
			outputs := func(value float64) []float64 {
				_ = set(id, Properties{name: value})
				result, _ := network.Solve(options)
				return slices.Concat(result.Potentials, result.X)
			}
			step := 1e-4 * value
			more, less, _ := outputs(value+step), outputs(value-step), outputs(value)
			for row := range more {
				if want := (more[row] - less[row]) / (2 * step); !(math.Abs(matrix[row][column]-want)*value <= 1e-6+1e-5*math.Abs(want)*value) {
					t.Errorf("%q: output %d by the %s of %s is %v, want %v", settings, row, name, id, matrix[row][column], want)
				}
			}
		}
		for k, id := range network.Links {
			check(d.Roughness, k, id, "roughness", network.Link, network.SetLink)
			check(d.Diameter, k, id, "diameter", network.Link, network.SetLink)
		}
		for i, id := range network.Nodes {
			check(d.Demand, i, id, "demand", network.Node, network.SetNode)
		}
		if result, _ := network.Solve(nil); !slices.Equal(result.States[7:9], []string{"active", "active"}) {
			t.Errorf("%q: the states are %v", settings, result.States)
		}
	}
}

func TestNoCaseDependsOnTheThreadsAndNoClosureOnTheOthers(t *testing.T) {
	network, least := mustParse(t, everyDevice), 10.0
	study := func(threads int, links []string) map[string]string {
		options := model.DefaultOptions()
		options.Threads = threads
		fire, _ := network.FireFlow(FireFlow{Flow: 300, MinPressure: &least}, options)
		closures, _ := network.Closures(links, options)
		cases := map[string]string{}
		for _, c := range slices.Concat(fire.Cases, closures.Cases) {
			cases[c.ID] = fmt.Sprint(c)
		}
		return cases
	}
	backwards := slices.Clone(network.Links)
	slices.Reverse(backwards)
	want := study(1, nil)
	for _, got := range []map[string]string{study(4, nil), study(1, backwards)} {
		if len(got) != 15 || !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestAFireFlowIsTheSameAloneAsAfterItsNeighbours(t *testing.T) {
	for _, content := range []string{everyDevice, fmt.Sprintf(loops, 100, "")} {
		network, least := mustParse(t, content), 10.0
		together, _ := network.FireFlow(FireFlow{Flow: 300, MinPressure: &least}, nil)
		for _, got := range together.Cases {
			alone, _ := network.FireFlow(FireFlow{Flow: 300, MinPressure: &least, Nodes: []string{got.ID}}, nil)
			want := alone.Cases[0]
			if got.Status != want.Status || math.Abs(got.Pressure-want.Pressure) > 1e-4 || !(math.Abs(got.Available-want.Available) < 0.01 || got.Available == want.Available) {
				t.Errorf("got %+v, want %+v", got, want)
			}
		}
	}
}

func TestAvailableFlow(t *testing.T) {
	// The pipe loses 4.727 L q^1.852 / (C^1.852 d^4.871) feet, of the 100 that there are.
	atLoss := func(feet float64) float64 { return 100 * math.Pow(feet*math.Pow(0.5, 4.871)/4727, 1/1.852) }
	const main = "[OPTIONS]\nUNITS CFS\nPRESSURE FEET\n[JUNCTIONS]\nA 0\nB 0 0.25\n[RESERVOIRS]\nR 100\n[PIPES]\nP R A 1000 6 100\n"
	for _, c := range []struct {
		link             string
		least, available float64
	}{
		{"[VALVES]\nV A B 6 TCV 0", 30, atLoss(70) - 0.25}, {"[VALVES]\nV A B 6 TCV 0", 99.9, 0}, {"[VALVES]\nV A B 6 PRV 50", 30, atLoss(70) - 0.25},
		{"[VALVES]\nV A B 6 FCV 1", 30, 0.75}, {"[VALVES]\nV A B 6 PSV 60", 30, atLoss(40) - 0.25}, {"Q A B 1 6 100 0 CLOSED", 30, 0},
	} {
		for _, flow := range []float64{1e-3, 0.5, 40} {
			study, err := mustParse(t, main+c.link).FireFlow(FireFlow{Flow: flow, Nodes: []string{"B"}, MinPressure: &c.least}, nil)
			if err != nil || !study.Status.Success() || !(math.Abs(study.Cases[0].Available-c.available) < 1e-4) {
				t.Errorf("%q from %v: got %+v and %v, want %v", c.link, flow, study, err, c.available)
			}
		}
	}
}

func TestAClosedLinkStaysClosedWhateverItsControls(t *testing.T) {
	study, err := mustParse(t, town+"[CONTROLS]\nLINK S OPEN IF NODE B BELOW 500").Closures([]string{"S"}, nil)
	if c := study.Cases[0]; err != nil || c.Status != model.Infeasible || c.Shortfall != 3 || c.CutOff != 1 || c.LowestNode != "A" {
		t.Errorf("got %+v and %v", c, err)
	}
}

func TestAnInterruptedStudyKeepsItsCases(t *testing.T) {
	options := model.DefaultOptions()
	options.Threads, options.Callback = 1, func(*model.Iterate) error { return model.ErrStop }
	study, err := mustParse(t, town).Closures(nil, options)
	if err != nil || study.Status != model.Interrupted || study.Cases[0].Status != model.Optimal || study.Cases[1].Status != model.Interrupted {
		t.Errorf("got %+v and %v", study, err)
	}
}

func TestReadingMeasurements(t *testing.T) {
	read := func(content string) ([]FieldTest, error) {
		path := filepath.Join(t.TempDir(), "m.csv")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return ReadTests(path)
	}
	tests, err := read("Tests in May\nID;Value;Kind;Test\nA;1,5;Pressure;x\nA;2;draw;y\nP;3;flow;x\n")
	if err != nil || fmt.Sprint(tests) != "[{x map[] map[A:1.5] map[P:3]} {y map[A:2] map[] map[]}]" {
		t.Errorf("got %v and %v", tests, err)
	}
	for rows, want := range map[string]string{"level,A,1": `line 2: the kind is "level"`, "flow,P,1\nflow,P,2": "line 3: the flow at \"P\" is given twice", "flow,P,": "line 2"} {
		if _, err := read("kind,id,value\n" + rows); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", rows, err, want)
		}
	}
}

func TestAKeptSolverAnswersAsANewOneDoes(t *testing.T) {
	links := rapid.SampledFrom([]string{"diameter", "roughness", "length", "minor_loss", "setting", "speed", "status"})
	rapid.Check(t, func(t *rapid.T) {
		file := &text.File{Text: everyDevice + "[OPTIONS]\n" + rapid.SampledFrom(settings).Draw(t, "settings")}
		network, _ := parse(file, "")
		options := model.DefaultOptions()
		for range 8 {
			value := rapid.SampledFrom([]any{0, 0.8, 4, 12, 90, "open", "closed", "cv"}).Draw(t, "value")
			_ = network.SetLink(rapid.SampledFrom(network.Links).Draw(t, "link"), Properties{links.Draw(t, "property"): value})
			_ = network.SetNode(rapid.SampledFrom(network.Nodes).Draw(t, "node"), Properties{rapid.SampledFrom([]string{"demand", "demand", "level"}).Draw(t, "property"): value})
			fresh, _ := parse(&text.File{Text: string(network.Bytes())}, "")
			got, _ := network.Solve(options)
			want, _ := fresh.Solve(options)
			if fmt.Sprint(got.X, got.Potentials, got.Message, got.Warnings) != fmt.Sprint(want.X, want.Potentials, want.Message, want.Warnings) {
				t.Fatalf("got %+v, want %+v", got, want)
			}
			options.WarmStart = rapid.SampledFrom([]*model.Result{nil, &got.Result}).Draw(t, "start")
		}
	})
}
