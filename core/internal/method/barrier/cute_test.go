package barrier_test

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"nlpnet/core/app/ampl"
	"nlpnet/core/internal/testenv"
)

// These limits keep the run to the models that take milliseconds.
const mostBytes, mostVariables = 60_000, 120

func bestKnown(t *testing.T) map[string][2]float64 {
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), "bench", "best_known.csv"))
	if err != nil {
		t.Fatal(err)
	}
	records, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	best := map[string][2]float64{}
	for _, record := range records[1:] {
		var objectiveAndSense [2]float64
		for k := range objectiveAndSense {
			if objectiveAndSense[k], err = strconv.ParseFloat(record[k+1], 64); err != nil {
				t.Fatal(err)
			}
		}
		best[record[0]] = objectiveAndSense
	}
	return best
}

// A nonconvex model may end at another local optimum than the peers', and a few are beyond
// each variant, so the test bounds the shares of both.
func TestSmallCUTEModels(t *testing.T) {
	paths, err := filepath.Glob(testenv.Data(t, "cute", "*.nl"))
	if err != nil {
		t.Fatal(err)
	}
	best := bestKnown(t)
	for setting, mostFailed := range map[string]int{"hessian=exact": 2, "hessian=quasi_newton": 3, "hessian=limited_memory": 5, "line_search=penalty": 5} {
		var failed, local []string
		tried := 0
		for _, path := range paths {
			name := strings.TrimSuffix(filepath.Base(path), ".nl")
			known, solvable := best[name]
			if info, err := os.Stat(path); err != nil || info.Size() > mostBytes || !solvable {
				continue
			}
			m, err := ampl.Load(path)
			if err != nil {
				t.Fatal(err)
			}
			if p, err := m.Problem(nil); err != nil || len(p.Lower) > mostVariables {
				continue
			}
			result, err := m.Solve(options(t, setting, "max_iter=1000"))
			tried++
			switch {
			case err != nil:
				t.Fatal(name, err)
			case !result.Status.Success():
				failed = append(failed, name)
			case known[1]*(result.Objective-known[0]) > 1e-6*(1+math.Abs(known[0])):
				local = append(local, name)
			}
		}
		if tried < 100 || len(failed) > mostFailed || len(local) > tried/8 {
			t.Errorf("%s: of %d models, %v failed and %v ended above the best known", setting, tried, failed, local)
		}
	}
}
