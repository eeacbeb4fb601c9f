package inp

import (
	"bytes"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/testenv"
)

func init() { testenv.Seed() }

const everySection = `[TITLE]
A town ; with a remark

[JUNCTIONS]
;ID Elevation
A   10  2  day ;the market
B   20
C   5   1

[RESERVOIRS]
R 100 day

[TANKS]
T 50 10 0 20 30 0 v YES

[PIPES]
P R A 1000 12 100 ;main
Q A T 1000 12 100 CV
S A B 500 8 110 2 Open

[PUMPS]
U R B HEAD c PATT day

[VALVES]
V B C 6 PRV 20
W A C 6 GPV v

[TAGS]
LINK S old

[DEMANDS]
B 1 day ;shops
B 2

[STATUS]
U 0.9
V 25

[PATTERNS]
day 1 0.5

[CURVES]
c 5 60
v 0 0
v 20 900

[CONTROLS]
LINK U CLOSED IF NODE T ABOVE 19
LINK V 10 IF NODE A BELOW 3

[RULES]
RULE 1
IF SYSTEM CLOCKTIME > 6 PM
OR LINK P FLOW < 3
AND TANK T FILLTIME < 2
THEN PUMP U SETTING IS 0.8
ELSE PUMP U STATUS IS OPEN
PRIORITY 2

[ENERGY]
GLOBAL PRICE 0.1
PUMP U EFFIC c

[EMITTERS]
C 0.5

[QUALITY]
C 0.3

[REACTIONS]
WALL S -1

[REPORT]
LINKS S P
LINKS S

[OPTIONS]
Units    LPS

[COORDINATES]
A 1 2

[VERTICES]
S 3 4

[END]
afterwards
`

// byID describes a network with no regard to the order of its parts.
func byID(n *Network) map[string]any {
	parts := map[string]any{"options": []any{n.Units, n.Times, n.Energy, n.Formula, len(n.Controls), len(n.Switches), len(n.Rules), n.RunFault == nil}}
	for _, node := range n.Nodes {
		parts["node "+node.ID] = node
	}
	for _, link := range n.Links {
		ends := n.Nodes[link.Tail].ID + " " + n.Nodes[link.Head].ID
		link.Tail, link.Head = 0, 0
		parts["link "+link.ID] = []any{link, ends}
	}
	for k, control := range slices.Concat(n.Controls, n.Switches) {
		parts[fmt.Sprint("control ", k)] = []any{n.Links[control.Link].ID, control.Position, control.Level}
	}
	return parts
}

// survivesWriting holds that a model's file reads back as the network in memory.
func survivesWriting(m *Model) error {
	again, err := parse(string(m.Bytes()))
	if err != nil {
		return fmt.Errorf("%w, in\n%s", err, m.Bytes())
	}
	got, want := byID(&again.Network), byID(&m.Network)
	for part := range want {
		if len(got) != len(want) || !reflect.DeepEqual(got[part], want[part]) {
			return fmt.Errorf("%s is read back as %+v, not %+v, from\n%s", part, got[part], want[part], m.Bytes())
		}
	}
	return nil
}

func TestAFileIsWrittenBackWhole(t *testing.T) {
	if got := string(mustParse(t, everySection).Bytes()); got != everySection {
		t.Errorf("got\n%s", got)
	}
}

func TestAnOldCodePageIsWrittenBack(t *testing.T) {
	content := []byte("[JUNCTIONS]\n\x82\xa01\x81 10 5\n\n[END]\n")
	file, err := text.Decode("f.inp", content)
	if err != nil {
		t.Fatal(err)
	}
	if m, err := Parse(file, ""); err != nil || !bytes.Equal(m.Bytes(), content) {
		t.Errorf("got %q, %v", m.Bytes(), err)
	}
}

func TestAnEditChangesOnlyItsOwnLines(t *testing.T) {
	m := mustParse(t, everySection)
	if err := m.Set("link", "P", Properties{"diameter": 300, "status": "closed"}); err != nil {
		t.Fatal(err)
	}
	want := strings.Replace(everySection, "P R A 1000 12 100 ;main", " P         R         A         1000      300       100       0         CLOSED ;main", 1)
	if got := string(m.Bytes()); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestRemovingALinkRemovesEveryLineAboutIt(t *testing.T) {
	m := mustParse(t, everySection)
	if err := m.Remove("link", "S"); err != nil {
		t.Fatal(err)
	}
	if written := string(m.Bytes()); slices.Contains(strings.Fields(written), "S") || !strings.Contains(written, "[REPORT]\n LINKS     P\n\n") {
		t.Errorf("got\n%s", written)
	}
}

func TestPropertiesAreThoseInForce(t *testing.T) {
	for _, c := range []struct {
		class, id  string
		set, wants Properties
	}{
		{"node", "B", nil, Properties{"demand": 3.0, "pattern": "day", "demands": []any{[]any{1.0, "day"}, []any{2.0, nil}}, "x": nil}},
		{"node", "B", Properties{"demand": 7}, Properties{"demands": []any{[]any{7.0, "day"}}}},
		{"node", "B", Properties{"pattern": nil}, Properties{"demands": []any{[]any{1.0, nil}, []any{2.0, nil}}}},
		{"node", "T", Properties{"volume_curve": nil}, Properties{"type": "tank", "overflow": true, "volume_curve": nil, "max_level": 20.0}},
		{"node", "R", nil, Properties{"head": 100.0, "pattern": "day"}},
		{"link", "Q", nil, Properties{"status": "cv", "minor_loss": 0.0, "head": "T"}},
		{"link", "U", nil, Properties{"speed": 0.9, "status": "open", "pattern": "day", "efficiency_curve": "c"}},
		{"link", "U", Properties{"power": 5, "status": "closed"}, Properties{"curve": nil, "power": 5.0, "speed": 0.9, "status": "closed"}},
		{"link", "V", nil, Properties{"setting": 25.0, "status": "active"}},
		{"link", "V", Properties{"type": "TCV", "status": "open"}, Properties{"type": "tcv", "setting": 25.0, "status": "open"}},
		{"link", "W", nil, Properties{"curve": "v", "setting": nil}},
	} {
		m := mustParse(t, everySection)
		if err := m.Set(c.class, c.id, c.set); err != nil {
			t.Fatal(err)
		}
		got, _ := m.Get(c.class, c.id)
		for name, want := range c.wants {
			if !reflect.DeepEqual(got[name], want) {
				t.Errorf("%s after %v: %s is %v, want %v", c.id, c.set, name, got[name], want)
			}
		}
	}
}

func TestABadEditIsNamed(t *testing.T) {
	m := mustParse(t, everySection)
	for want, err := range map[string]error{
		`the network has no link "X"`:                  m.Set("link", "X", nil),
		`a pipe has no property "colour"`:              m.Set("link", "P", Properties{"colour": 1}),
		`link "P": the diameter is -1`:                 m.Set("link", "P", Properties{"diameter": -1}),
		`the status is "ajar"`:                         m.Set("link", "U", Properties{"status": "ajar"}),
		`the type cannot become "pump"`:                m.Set("link", "P", Properties{"type": "pump"}),
		"cannot hold a semicolon":                      m.Set("link", "P", Properties{"tag": "a;b"}),
		"must both be finite numbers":                  m.Set("node", "B", Properties{"x": 1}),
		`already has a node "A"`:                       m.Add("node", "A", nil),
		`a pipe needs the property "length"`:           m.Add("link", "N", Properties{"tail": "A", "head": "B"}),
		"must have 1 to 31 bytes":                      m.Add("node", "two words", nil),
		`link "U" is still in use, and without it: f.`: m.Remove("link", "U"),
		`pattern "day" is not defined`:                 m.SetPattern("day", nil),
		`in [RULES] "IF TANK T"`:                       m.SetSection("rules", "RULE 2\nIF TANK T"),
		`no option "speed"`:                            m.SetOptions(Properties{"duration": 3, "speed": 1}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if string(m.Bytes()) != everySection {
		t.Errorf("the failed edits left\n%s", m.Bytes())
	}
}

// An edit that fails changes nothing, and after any other the file and the network in memory agree.
func TestRandomEditsKeepTheFileAndTheNetworkInStep(t *testing.T) {
	ids := rapid.SampledFrom(strings.Fields("A B C R T P Q S U V W N day c v"))
	values := rapid.SampledFrom([]any{
		nil, 0, 1, 2.5, 12, 15, -3, true, "A", "C", "N", "T", "day", "c", "v", "*", "open", "closed", "cv", "active", "prv", "gpv", "pcv", "pump", "tank",
		"two words", "[", "\u00a0", "6:30", []any{[]any{1, "day"}, []any{2, nil}},
	})
	full := Properties{"tail": "A", "head": "C", "length": 9, "diameter": 9, "roughness": 9}
	rapid.Check(t, func(t *rapid.T) {
		m, _ := parse(everySection)
		for range 30 {
			id, class := ids.Draw(t, "id"), rapid.SampledFrom([]string{"node", "link"}).Draw(t, "class")
			names := slices.Sorted(maps.Keys(optionSections))
			kind := rapid.IntRange(0, 11).Draw(t, "edit")
			if known, err := m.Get(class, id); err == nil && kind > 0 {
				names = slices.Sorted(maps.Keys(known))
			}
			properties := rapid.MapOfN(rapid.SampledFrom(names), values, 0, 2).Draw(t, "properties")
			file, network := m.Bytes(), byID(&m.Network)
			var err error
			switch kind {
			case 0:
				err = m.SetOptions(properties)
			case 1:
				err = m.Add(class, id, map[string]Properties{"link": full}[class])
			case 2:
				err = m.Remove(class, id)
			case 3:
				err = m.SetPattern(id, make([]float64, rapid.IntRange(0, 9).Draw(t, "periods")))
			case 4:
				err = m.SetSection("CONTROLS", "")
			default:
				err = m.Set(class, id, properties)
			}
			if err != nil && (!bytes.Equal(m.Bytes(), file) || !reflect.DeepEqual(byID(&m.Network), network)) {
				t.Fatalf("%v, and yet the model is now\n%s", err, m.Bytes())
			}
			if err := survivesWriting(m); err != nil {
				t.Fatal(err)
			}
		}
	})
}
