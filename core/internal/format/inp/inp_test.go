package inp

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/testenv"
)

// base is in feet and cubic feet a second, and ends on line 12.
const base = `[OPTIONS]
UNITS CFS
[JUNCTIONS]
A 10 2
B 20 3
[RESERVOIRS]
R 100
[TANKS]
T 50 10 0 20 30 0
[PIPES]
P R A 1000 12 100
Q A T 1000 12 100
`

func parse(content string) (*Network, error) { return Parse(&text.File{Name: "f.inp", Text: content}) }

func mustParse(t *testing.T, content string) *Network {
	t.Helper()
	network, err := parse(content)
	if err != nil {
		t.Fatal(err)
	}
	return network
}

func TestSpellingDoesNotMatter(t *testing.T) {
	const respelt = `My town
[pipes] ; before the nodes
  "P"	R	A	1e3	12.0	100	0	open

Q A T 1000 12 100 Open ;note
[Junction]
A 10 2
[Tags]
NODE A old
[JUNCTIONS]
B 20 3
[RESERVOIRS]
R 100
[TANKS]
T 50 10 0 20 30
[Options]
Units cfs
Trials 40
[END]
anything`
	if got, want := mustParse(t, respelt), mustParse(t, base); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

var demands = map[string]float64{
	"[PATTERNS]\n1 0.5 3\n":                                                        1,
	"[PATTERNS]\n1 0.5\nd 4\n[OPTIONS]\nPATTERN d\n":                               8,
	"[OPTIONS]\nDEMAND MULTIPLIER 1.5\n":                                           3,
	"[DEMANDS]\nA 1\nA 4 d ;shops\n[PATTERNS]\nd 0.5\n":                            3,
	"[PATTERNS]\n1 1 2\n1 3\n[TIMES]\nPATTERN START 2:30\nPATTERN TIMESTEP 30 MIN": 6,
}

func TestDemandAtTimeZero(t *testing.T) {
	for more, want := range demands {
		if got := mustParse(t, base+more).Nodes[0].Demand; got != want {
			t.Errorf("%q: the demand is %v, want %v", more, got, want)
		}
	}
}

var statuses = map[string]Status{
	"[STATUS]\nP CLOSED\n": Closed,
	"[STATUS]\nP CLOSED\n[CONTROLS]\nLINK P OPEN AT TIME 0\n":                     Open,
	"[CONTROLS]\nLINK P CLOSED AT TIME 1\n":                                       Open,
	"[CONTROLS]\nLINK P CLOSED AT TIME 0 DISABLED\n":                              Open,
	"[CONTROLS]\nLINK P CLOSED AT CLOCKTIME 12 AM\n":                              Closed,
	"[CONTROLS]\nLINK P CLOSED AT CLOCKTIME 3 PM\n[TIMES]\nSTART CLOCKTIME 15:00": Closed,
	"[CONTROLS]\nLINK P CLOSED IF NODE T ABOVE 9\n":                               Closed,
	"[CONTROLS]\nLINK P CLOSED IF NODE T BELOW 9\n":                               Open,
	"[RULES]\nRULE 1\nIF TANK T LEVEL ABOVE 1\nTHEN PIPE P STATUS IS CLOSED\n":    Open,
}

func TestStatusAtTimeZero(t *testing.T) {
	for more, want := range statuses {
		if got := mustParse(t, base+more).Links[0].Status; got != want {
			t.Errorf("%q: the status is %v, want %v", more, got, want)
		}
	}
}

func TestABadMapIsNoFault(t *testing.T) {
	n := mustParse(t, base+"[COORDINATES]\nA 1 2\nB east 3\ngone 0 0\nR\n")
	if n.X[0] != 1 || n.Y[0] != 2 || !math.IsNaN(n.X[1]) || !math.IsNaN(n.Y[2]) {
		t.Errorf("x is %v and y is %v", n.X, n.Y)
	}
}

var faults = map[string]string{
	"[CONTROLS]\nLINK P CLOSED IF NODE R ABOVE 3\n": `a control on the level of reservoir "R"`,
	"[SURGE]\nA 1\n":                                      `line 13: section "[SURGE]" is not modelled`,
	"[OPTIONS]\nHYDRAULICS USE saved.hyd\n":               `line 14: option "HYDRAULICS USE saved.hyd" is not modelled`,
	"[OPTIONS]\nUNITS BUCKETS\n":                          `the flow unit is "BUCKETS"`,
	"[VALVES]\nV A B 12 XYZ 1\n":                          `the valve's type is "XYZ"`,
	"[VALVES]\nV A T 12 PRV 1\n":                          "regulate the pressure of a tank",
	"S A nowhere 1 1 1\n":                                 `line 13: node "nowhere" is not defined`,
	"P A B 1 1 1\n":                                       `link "P" is defined twice`,
	"S A A 1 1 1\n":                                       "begins and ends at the same node",
	"S A B 1 -6 1\n":                                      "the diameter is -6",
	"S A B 1,5 6 1\n":                                     "decimal point",
	"S A B 1 6\n":                                         "the roughness is missing",
	"S A B 1 6 1 0 CV\n[STATUS]\nS CLOSED\n":              "has a check valve",
	"[JUNCTIONS]\nC 1 1 night\n":                          `pattern "night" is not defined`,
	"[TANKS]\nU 0 30 0 20 10\n":                           "the initial level is 30",
	"[PUMPS]\nU A B SPEED 1\n":                            "neither a HEAD curve nor a POWER",
	"[PUMPS]\nU A B HEAD c\n[CURVES]\nc 0 10\nc 1 20\n":   "falls as the flow rises",
	"[PUMPS]\nU A B HEAD c\n[CURVES]\nc 2 20\nc 1 10\n":   "must increase",
	"[TIMES]\nPATTERN START soon\n":                       `the time is "soon"`,
	"[OPTIONS]\nDEMAND MODEL PDA\nREQUIRED PRESSURE -1\n": "must be above the minimum",
	"[CONTROLS]\nLINK P CLOSED IF NODE A NEAR 3\n":        `the comparison is "NEAR"`,
}

func TestFaultsAreNamedWithTheirLines(t *testing.T) {
	for more, want := range faults {
		if _, err := parse(base + more); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", more, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	example, err := os.ReadFile(filepath.Join(testenv.Root(f), "examples", "data", "hillside.inp"))
	if err != nil {
		f.Fatal(err)
	}
	f.Add(string(example))
	for more := range faults {
		f.Add(base + more)
	}
	for more := range statuses {
		f.Add(base + more)
	}
	for more := range demands {
		f.Add(base + more)
	}
	f.Fuzz(func(t *testing.T, content string) {
		network, err := parse(content)
		if err != nil {
			return
		}
		for _, link := range network.Links {
			if link.Tail == link.Head || max(link.Tail, link.Head) >= len(network.Nodes) || math.IsNaN(link.Setting) {
				t.Errorf("the reader passed the link %+v", link)
			}
		}
	})
}
