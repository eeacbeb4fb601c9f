package ampl_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"nlpnet/core/app/ampl"
	"nlpnet/core/model"
)

// tariff has the slopes 1, 3 and 8 in v0, with breaks at 2 and 5.
const tariff = "o64|3|n1|s2|n3|n5|n8|v0"

// solveShared solves for two variables that are not negative and add up to 10, with a row's and an objective's expression.
func solveShared(t *testing.T, row, sense, objective string) (*model.Result, error) {
	text := "g3 1 1 0| 2 1 1 0 1| 1 1| 0 0| 2 2 2| 0 0 0 1| 0 0 0 0 0| 2 0| 0 0| 0 0 0 0 0|C0|" + row + "|O0 " + sense + "|" + objective +
		"|r|4 10|b|2 0|2 0|k1|1|J0 2|0 1|1 1|"
	path := filepath.Join(t.TempDir(), "m.nl")
	if err := os.WriteFile(path, []byte(strings.ReplaceAll(text, "|", "\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	m, err := ampl.Load(path)
	if err != nil {
		return nil, err
	}
	return m.Solve(nil)
}

func TestAConvexPiecewiseTermIsSolvedExactly(t *testing.T) {
	for _, c := range []struct {
		sense, objective string
		x, value         float64
	}{
		{"0", "o0|" + tariff + "|o2|n4|v1", 5, 31},
		{"0", "o0|o2|n2|" + tariff + "|o2|n4|v1", 2, 36},
		{"0", "o0|o2|" + tariff + "|n2|o2|n4|v1", 2, 36},
		{"0", "o54|3|o3|" + tariff + "|n4|v1|" + tariff, 0, 10},
		{"1", "o1|o2|n-4|v1|" + tariff, 5, -31},
		{"1", "o16|o0|o2|n4|v1|" + tariff, 5, -31},
		{"0", "o0|" + tariff + "|o2|n0.5|o5|v1|n2", 5, 23.5},
		{"0", "o0|" + tariff + "|o2|n0.5|o5|o1|v1|v0|n2", 4.25, 9.875},
	} {
		r, err := solveShared(t, "n0", c.sense, c.objective)
		if err != nil || !r.Status.Success() || math.Abs(r.X[0]-c.x) > 1e-6 || c.x == math.Round(c.x) && r.X[0] != c.x || math.Abs(r.Objective-c.value) > 1e-6 {
			t.Errorf("%s: %+v, %v", c.objective, r, err)
		}
	}
}

func TestAnyOtherPiecewiseTermIsRefused(t *testing.T) {
	for want, c := range map[string][3]string{
		"only in the objective":     {tariff, "0", "v1"},
		"slope of variable 0 falls": {"n0", "1", tariff},
		"inside o44":                {"n0", "0", "o44|" + tariff},
		"inside o2":                 {"n0", "0", "o2|v1|" + tariff},
		"inside o3":                 {"n0", "0", "o3|n1|" + tariff},
		"a slope or a break":        {"n0", "0", "o64|2|n1|v0"},
		"variable of a piecewise":   {"n0", "0", "o64|1|n1|v2"},
		"term has no slopes":        {"n0", "0", "o64|0|v0"},
		"undefined constant":        {"n0", "0", "o3|" + tariff + "|n0"},
	} {
		if _, err := solveShared(t, c[0], c[1], c[2]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: %v", c, err)
		}
	}
}
