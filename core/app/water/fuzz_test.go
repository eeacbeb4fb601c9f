package water

import (
	"math"
	"testing"

	"nlpnet/core/internal/format/text"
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

// FuzzSolve holds that whatever the reader passes ends with a status, and that a success conserves water.
func FuzzSolve(f *testing.F) {
	for _, options := range []string{"", "HEADLOSS D-W\nUNITS LPS", "DEMAND MODEL PDA\nREQUIRED PRESSURE 40"} {
		f.Add(everyDevice + "[OPTIONS]\n" + options)
	}
	f.Fuzz(func(t *testing.T, content string) {
		network, err := parse(&text.File{Name: "f.inp", Text: content})
		if err != nil {
			return
		}
		result, err := network.Solve(nil)
		if err != nil {
			t.Fatal(err)
		}
		if !result.Status.Success() {
			return
		}
		lack, largest := append([]float64{}, result.Demands...), network.input.Units.Flow.Size
		for k, q := range result.X {
			lack[network.Tail[k]] += q
			lack[network.Head[k]] -= q
			largest = max(largest, math.Abs(q))
		}
		for _, q := range result.Demands {
			largest = max(largest, math.Abs(q))
		}
		for i, q := range lack {
			if !(math.Abs(q) <= 1e-5*largest) {
				t.Errorf("node %s lacks %v", network.Nodes[i], q)
			}
		}
	})
}
