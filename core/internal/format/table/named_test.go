package table

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"nlpnet/core"
)

func parseWith(t *testing.T, arcs, nodes string, named Named) (*Network, error) {
	var sheets [2]*Sheet
	for k, content := range [...]string{arcs, nodes} {
		path := filepath.Join(t.TempDir(), "table.csv")
		err := os.WriteFile(path, []byte(content), 0o600)
		if err == nil && (k == 0 || content != "") {
			sheets[k], err = Read(path, "")
		}
		if err != nil {
			return nil, err
		}
	}
	return ParseNetwork(sheets[0], sheets[1], named)
}

func TestNamedColumnsThatAreWrongAreRefusedByLine(t *testing.T) {
	const arcs, nodes = "tail,head,u,v,w\nA,B,2,1,\nB,C,0,3,1\n", "node,u,v\nA,1,2\nB,3,-1\n"
	for want, named := range map[string]Named{
		"line 3: the gain is 0":             {"gain": "u"},
		"must name one column":              {"gain": "u,v"},
		"loss":                              {"gain": "loss"},
		"line 3: the slope falls from 3 to": {"breaks": "v", "slopes": "v,u", "gain": "w"},
		"line 2: w and v must be given":     {"breaks": "w", "slopes": "u,v"},
		"needs one more":                    {"breaks": "u", "slopes": "v"},
		"line 3: the least supply is 3":     {"least_supply": "u", "most_supply": "v"},
		"line 3: the throughput is -1":      {"throughput": "v"},
		"needs a supply range":              {"node_cost": "u"},
		`the node "D"`:                      {"reference": "A,D"},
	} {
		if _, err := parseWith(t, strings.Replace(arcs, "2,1,", "2,2,", 1), nodes, named); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: %v, but want %s", named, err, want)
		}
	}
	if _, err := parseWith(t, arcs, "", Named{"throughput": "u"}); err == nil || !strings.Contains(err.Error(), "node table") {
		t.Error(err)
	}
}

// Whatever the reader accepts, a solve accepts too.
func FuzzNamedColumns(f *testing.F) {
	f.Add("tail,head,g,b,s,t\nA,B,0.9,5,1,2\nB,C,,,,\n", "node,demand,lo,hi,cap,p\nA,,0,inf,,3\nC,2,,,4,\ntotal,2,,,,\n")
	named := Named{"gain": "g", "breaks": "b", "slopes": "s,t", "least_supply": "lo", "most_supply": "hi", "throughput": "cap", "node_cost": "p"}
	f.Fuzz(func(t *testing.T, arcs, nodes string) {
		if network, err := parseWith(t, arcs, nodes, named); err == nil {
			if _, err := core.Solve(network.Problem, nil); err != nil {
				t.Fatal(err)
			}
		}
	})
}
