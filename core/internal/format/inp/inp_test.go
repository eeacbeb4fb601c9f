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

func parse(content string) (*Model, error) {
	return Parse(&text.File{Name: "f.inp", Text: content}, "")
}

func mustParse(t *testing.T, content string) *Model {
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
	if got, want := mustParse(t, respelt).Network, mustParse(t, base).Network; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestABadMapIsNoFault(t *testing.T) {
	n := mustParse(t, base+"[COORDINATES]\nA 1 2\nB east 3\ngone 0 0\nR\n")
	if a := n.Nodes[0]; a.X != 1 || a.Y != 2 || !a.Placed || n.Nodes[1].Placed || n.Nodes[2].Placed {
		t.Errorf("the nodes are %+v", n.Nodes)
	}
}

var faults = map[string]string{
	"[STATUS]\nX Z CLOSED\n":                              "the first and last links of a range",
	"[CURVES]\nc 1 2 3 4\n":                               "one point on each line",
	"[VALVES]\nV A B 12 GPV c\n[CURVES]\nc 0 1\n":         "needs a second point",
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

const ruleHead = "[RULES]\nRULE 1\nIF TANK T LEVEL > 1\n"

// runFaults are in the parts that only a run reads.
var runFaults = map[string]string{
	ruleHead:              `line 14: rule "1" has no THEN`,
	ruleHead + "RULE 2\n": `line 14: rule "1" has no THEN`,
	ruleHead + "ELSE PIPE P STATUS IS OPEN\n":                           "line 16: ELSE is out of place",
	ruleHead + "THEN PIPE P STATUS IS OPEN\nOR PIPE Q STATUS IS OPEN\n": "OR is out of place",
	ruleHead + "THEN PIPE gone STATUS IS OPEN\n":                        `link "gone" is not defined`,
	ruleHead + "AND TANK T COLOUR IS 3\n":                               `the node's variable is "COLOUR"`,
	ruleHead + "AND SYSTEM TIME NEAR 3\n":                               `the relation is "NEAR"`,
	"[RULES]\nAND SYSTEM TIME > 3\n":                                    "AND is out of place",
	"[TIMES]\nDURATION 1 week\n":                                        `the unit of time is "week"`,
	"[ENERGY]\nPUMP P PRICE 1\n":                                        `link "P" is not a pump`,
	"[ENERGY]\nGLOBAL PATTERN tariff\n":                                 `pattern "tariff" is not defined`,
	"[TANKS]\nU 0 1 0 9 1 0 v\n[CURVES]\nv 0 0\nv 5 1\n":                "rises with the level, from 0 to 9",
}

func TestAFaultInWhatOnlyARunReadsIsKeptForIt(t *testing.T) {
	for more, want := range runFaults {
		if err := mustParse(t, base+more).RunFault; err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", more, err, want)
		}
	}
}

// sameAs pairs a form that EPANET reads with the one in its manual.
var sameAs = map[string]string{
	"[TIMES]\nStart Time 6 AM\n":                                              "[TIMES]\nSTART CLOCKTIME 6:00\n",
	"[TIMES]\nStart 6 PM\nDuration 2 days\n":                                  "[TIMES]\nSTART CLOCKTIME 18\nDURATION 48\n",
	"[PUMPS]\nU R A POWER 3 SPEE 2 PATT p\n[PATTERNS]\np 1":                   "[PUMPS]\nU R A POWER 3 SPEED 2 PATTERN p\n[PATTERNS]\np 1",
	"[PUMPS]\nU R A 3\n":                                                      "[PUMPS]\nU R A POWER 3\n",
	"[PUMPS]\nU R A 40 15\n[CURVES]\nU 1 1":                                   "[PUMPS]\nU R A HEAD c\n[CURVES]\nc 15 40 EFFI",
	"[PUMPS]\nU R A 50 40 15 20 25 30\n":                                      "[PUMPS]\nU R A HEAD c\n[CURVES]\nc 0 50\nc 15 40\nc 25 20",
	"[VALVES]\nV A B 6 GPV g\n[CURVES]\ng 10 2":                               "[VALVES]\nV A B 6 GPV g\n[CURVES]\ng 0 0\ng 10 2",
	"[JUNCTIONS]\nC 1 2 \"\"\n[PATTERNS]\n1 3":                                "[JUNCTIONS]\nC 1 2\n[PATTERNS]\n1 3",
	"[JUNCTIONS]\nC 1 2 a\u3000b\n[PATTERNS]\na\u3000b 3":                     "[JUNCTIONS]\nC 1 2 p\n[PATTERNS]\np 3",
	"[JUNCTIONS]\nC\u00a01\u00a02\n[PIPES]\nS A C 1 1 1":                      "[JUNCTIONS]\nC 1 2\n[PIPES]\nS A C 1 1 1",
	"[OPTIONS]\nHEADLOSS\u00a0D-W":                                            "[OPTIONS]\nHEADLOSS D-W",
	"[STATUS]\nP Q CLOSED":                                                    "[STATUS]\nP CLOSED\nQ CLOSED",
	"[OPTIONS]\nDEMAND MODEL PDA\nREQUIRED PRESSURE 0.1\nMINIMUM PRESSURE 47": "[OPTIONS]\nDEMAND MODEL PDA\nMINIMUM PRESSURE 47",
	ruleHead + "THEN PIPE P STATUS IS OPEN\nDISABLED":                         "",
}

func TestOtherFormsMeanTheSame(t *testing.T) {
	for form, plain := range sameAs {
		if got, want := mustParse(t, base+form).Network, mustParse(t, base+plain).Network; !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, want %+v", form, got, want)
		}
	}
}

func TestPressureUnitsThatDependOnTheRelease(t *testing.T) {
	for options, want := range map[string]string{
		"UNITS LPS\nPRESSURE PSI": "m", "UNITS GPM\nPRESSURE METERS": "psi", "UNITS LPS\nPRESSURE KPA\n[EMITTERS]\nA 1": "kPa",
		"UNITS LPS\nSPECIFIC GRAVITY 0.9": "m", "UNITS LPS\nPRESSURE KPA": "", "UNITS LPS\nPRESSURE BAR": "", "UNITS GPM": "",
	} {
		file := &text.File{Text: base + "[OPTIONS]\n" + options}
		unasked, _ := Parse(file, "")
		now, _ := Parse(file, "2.3")
		old, _ := Parse(file, "2.2")
		if (len(unasked.Notes) == 1) != (want != "") || len(now.Notes)+len(old.Notes) > 0 {
			t.Errorf("%q: the notes are %v, %v and %v", options, unasked.Notes, now.Notes, old.Notes)
		}
		if want != "" && (old.Units.Pressure.Name != want || reflect.DeepEqual(old.Network, now.Network)) {
			t.Errorf("%q: 2.2 reads %+v", options, old.Network)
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
	for more := range runFaults {
		f.Add(base + more)
	}
	for more := range sameAs {
		f.Add(base + more)
	}
	f.Add(everySection)
	f.Fuzz(func(t *testing.T, content string) {
		network, err := parse(content)
		if err != nil {
			return
		}
		if err := survivesWriting(network); err != nil {
			t.Error(err)
		}
		for _, link := range network.Links {
			if link.Tail == link.Head || max(link.Tail, link.Head) >= len(network.Nodes) || math.IsNaN(link.Setting) {
				t.Errorf("the reader passed the link %+v", link)
			}
		}
	})
}
