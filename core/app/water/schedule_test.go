package water

import "testing"

// town is in feet and cubic feet a second.
const town = `[OPTIONS]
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
S A B 1000 12 100
Q A T 1000 12 100
`

var demands = map[string]float64{
	"[PATTERNS]\n1 0.5 3\n":                                                        1,
	"[PATTERNS]\n1 0.5\nd 4\n[OPTIONS]\nPATTERN d\n":                               8,
	"[OPTIONS]\nDEMAND MULTIPLIER 1.5\n":                                           3,
	"[DEMANDS]\nA 1\nA 4 d ;shops\n[PATTERNS]\nd 0.5\n":                            3,
	"[PATTERNS]\n1 1 2\n1 3\n[TIMES]\nPATTERN START 2:30\nPATTERN TIMESTEP 30 MIN": 6,
}

func TestDemandAtTimeZero(t *testing.T) {
	for more, want := range demands {
		if got := solve(t, town+more, nil).DemandsAsked[0]; got != want {
			t.Errorf("%q: the demand is %v, want %v", more, got, want)
		}
	}
}

var statuses = map[string]string{
	"[STATUS]\nP CLOSED\n": "closed",
	"[STATUS]\nP CLOSED\n[CONTROLS]\nLINK P OPEN AT TIME 0\n":                     "open",
	"[CONTROLS]\nLINK P CLOSED AT TIME 1\n":                                       "open",
	"[CONTROLS]\nLINK P CLOSED AT TIME 0 DISABLED\n":                              "open",
	"[CONTROLS]\nLINK P CLOSED AT CLOCKTIME 12 AM\n":                              "closed",
	"[CONTROLS]\nLINK P CLOSED AT CLOCKTIME 3 PM\n[TIMES]\nSTART CLOCKTIME 15:00": "closed",
	"[CONTROLS]\nLINK P CLOSED IF NODE T ABOVE 9\n":                               "closed",
	"[CONTROLS]\nLINK P CLOSED IF NODE T BELOW 9\n":                               "open",
	"[CONTROLS]\nLINK P CLOSED IF NODE R ABOVE 3\n":                               "closed",
	"[STATUS]\nO Q CLOSED\n":                                                      "closed",
	"[RULES]\nRULE 1\nIF TANK T LEVEL ABOVE 1\nTHEN PIPE P STATUS IS CLOSED\n":    "open",
}

func TestStatusAtTimeZero(t *testing.T) {
	for more, want := range statuses {
		if got := solve(t, town+more, nil).States[0]; got != want {
			t.Errorf("%q: the status is %v, want %v", more, got, want)
		}
	}
}
