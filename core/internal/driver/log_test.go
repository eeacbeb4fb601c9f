package driver_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"nlpnet/core"
	"nlpnet/core/internal/testnet"
)

func TestTheLogEndsWithTheResult(t *testing.T) {
	for seed := range uint64(10) {
		for kind, problem := range statements(seed) {
			for _, settings := range []string{"method=auto", "method=barrier max_iter=3", "method=ngtn max_iter=50", "max_iter=0"} {
				var log strings.Builder
				options := testnet.Options(strings.Fields(settings + " verbose=yes")...)
				options.Log = &log
				r, err := core.Solve(problem, options)
				if err != nil {
					t.Fatal(err)
				}
				lines := strings.Split(strings.TrimSpace(log.String()), "\n")
				rows := slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return !strings.HasPrefix(line, " ") })
				want := fmt.Sprintf("%d %.12e %.2e %.2e %.2e", r.Iterations, r.Objective, r.Residuals.Feasibility, r.Residuals.Stationarity, r.Residuals.Complementarity)
				if got := strings.Join(strings.Fields(rows[len(rows)-1])[:5], " "); got != want || lines[len(lines)-1] != string(r.Status)+": "+r.Message {
					t.Errorf("%s %d with %s: the last row is %s, but the result has %s", kind, seed, settings, got, want)
				}
			}
		}
	}
}
