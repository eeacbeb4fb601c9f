package water

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/testenv"
)

const everyDevice = `[JUNCTIONS]
A 0 1
B 5 2
C 0 1
D 0 0
E 0 -1
[RESERVOIRS]
R 50
[TANKS]
T 90 9 0 9 9 0
[PIPES]
1 A B 900 8 100 2
2 B T 900 8 100 0 CV
3 D E 900 8 100
[PUMPS]
4 R A HEAD c SPEED 1.1
5 R B POWER 3
[VALVES]
6 B C 6 PRV 20
7 A D 6 PSV 30
8 D C 6 FCV 1
9 E C 6 GPV g
10 E B 6 PBV 2
[CURVES]
c 5 60
g 1 2
g 4 9
[EMITTERS]
C 1
[LEAKAGE]
1 1 0.1
[CONTROLS]
LINK 3 CLOSED IF NODE C BELOW 5
`

var settings = []string{"", "HEADLOSS D-W\nUNITS LPS", "HEADLOSS C-M\nEMITTER EXPONENT 2", "DEMAND MODEL PDA\nREQUIRED PRESSURE 40\nPRESSURE EXPONENT 0.5"}

func init() { testenv.Seed() }

// endsWell holds that whatever the reader passes ends with a status, and that a success conserves water.
func endsWell(content string) error {
	network, err := parse(&text.File{Name: "f.inp", Text: content})
	if err != nil {
		return nil
	}
	result, err := network.Solve(nil)
	if err != nil || !result.Status.Success() {
		return err
	}
	lack, largest := slices.Clone(result.Demands), network.input.Units.Flow.Size
	for k, q := range result.X {
		lack[network.Tail[k]] += q
		lack[network.Head[k]] -= q
	}
	for _, q := range slices.Concat(result.X, result.Demands) {
		largest = max(largest, math.Abs(q))
	}
	for _, node := range network.input.Nodes {
		largest = max(largest, math.Abs(node.Demand)*network.input.Units.Flow.Size)
	}
	for i, q := range lack {
		if !(math.Abs(q) <= 1e-5*largest) {
			return fmt.Errorf("node %s lacks %v", network.Nodes[i], q)
		}
	}
	return nil
}

func TestExtremeNumbersEndWell(t *testing.T) {
	extreme := rapid.SampledFrom(strings.Fields("0 -1 1e-29 1e-12 1e-4 0.05 20 1e4 1e12 1e30 -1e30"))
	number := regexp.MustCompile(` -?[0-9.]+`)
	rapid.Check(t, func(t *rapid.T) {
		content := everyDevice + "[OPTIONS]\n" + rapid.SampledFrom(settings).Draw(t, "settings")
		for range rapid.IntRange(1, 5).Draw(t, "changes") {
			at := rapid.SampledFrom(number.FindAllStringIndex(content, -1)).Draw(t, "place")
			content = content[:at[0]+1] + extreme.Draw(t, "number") + " " + strings.TrimLeft(content[at[1]:], "e-0123456789")
		}
		if err := endsWell(content); err != nil {
			t.Fatalf("%v in\n%s", err, content)
		}
	})
}

func FuzzSolve(f *testing.F) {
	for _, options := range settings {
		f.Add(everyDevice + "[OPTIONS]\n" + options)
	}
	f.Fuzz(func(t *testing.T, content string) {
		if err := endsWell(content); err != nil {
			t.Error(err)
		}
	})
}
