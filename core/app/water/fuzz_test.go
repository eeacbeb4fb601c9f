package water

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/model"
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
LINK 4 0.9 IF NODE T BELOW 8
LINK 9 CLOSED AT TIME 2
[RULES]
RULE r
IF TANK T DRAINTIME < 3
OR SYSTEM CLOCKTIME > 1:30 AM
THEN VALVE 6 SETTING IS 25
ELSE PUMP 5 STATUS IS CLOSED
[PATTERNS]
1 1 0 -1 2
[ENERGY]
PUMP 4 EFFIC g
GLOBAL PRICE 2
`

var settings = []string{"", "HEADLOSS D-W\nUNITS LPS", "HEADLOSS C-M\nEMITTER EXPONENT 2", "DEMAND MODEL PDA\nREQUIRED PRESSURE 40\nPRESSURE EXPONENT 0.5"}

func init() { testenv.Seed() }

// endsWell holds that whatever the reader passes ends with a status, and that a success conserves water.
func endsWell(content string) error {
	network, err := parse(&text.File{Name: "f.inp", Text: content}, "")
	if err != nil {
		return nil
	}
	if err := studiesEndWell(network); err != nil {
		return err
	}
	result, err := network.Solve(nil)
	if err != nil || !result.Status.Success() {
		return err
	}
	lack, largest := slices.Clone(result.Demands), network.file.Units.Flow.Size
	for k, q := range result.X {
		lack[network.Tail[k]] += q
		lack[network.Head[k]] -= q
	}
	for _, q := range slices.Concat(result.X, result.Demands, result.DemandsAsked) {
		largest = max(largest, math.Abs(q))
	}
	for i, q := range lack {
		if !(math.Abs(q) <= 1e-5*largest) {
			return fmt.Errorf("node %s lacks %v", network.Nodes[i], q)
		}
	}
	return nil
}

// studiesEndWell holds that a run and each study end with a status.
func studiesEndWell(network *Network) error {
	options := model.DefaultOptions()
	options.MaxIter, options.Threads = 100, 1
	// A file may ask for steps of a second, so the hours depend on its own.
	hours, least := 4*float64(network.file.Times.HydraulicStep)/3600, 5.0
	if network.file.RunFault == nil && hours < 100 {
		if run, err := network.Simulate(Simulation{Hours: &hours}, options); err != nil {
			return err
		} else if run.Status == "" {
			return errors.New("the run has no status")
		}
	}
	fire, fireErr := network.FireFlow(FireFlow{Flow: 1, MinPressure: &least}, options)
	closures, err := network.Closures(nil, options)
	if err := errors.Join(fireErr, err); err != nil {
		return err
	}
	for _, c := range slices.Concat(fire.Cases, closures.Cases) {
		if c.Status == "" {
			return fmt.Errorf("case %s has no status", c.ID)
		}
	}
	if _, err := network.Derivatives(nil, nil, options); err != nil && !strings.Contains(err.Error(), "no derivatives") {
		return err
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
