package app

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"nlpnet/core/internal/testenv"
	"nlpnet/core/model"
)

func example(t *testing.T, name string) string {
	return filepath.Join(testenv.Root(t), "examples", "data", name)
}

func written(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func answer(t *testing.T, path string, options map[string]string) *Report {
	t.Helper()
	file, err := Open(path, options)
	if err != nil {
		t.Fatal(err)
	}
	report, err := file.Solve(nil)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestEveryFormatReportsValidJSONAndWholeTables(t *testing.T) {
	for name, options := range map[string]map[string]string{
		"depots_arcs.csv": {"nodes": example(t, "depots_nodes.csv")}, "shipping.min": nil, "hillside.inp": nil,
		"rivertown_net.tntp": nil, "economy.csv": {"format": "balance"},
	} {
		report := answer(t, example(t, name), options)
		var out strings.Builder
		if err := report.WriteJSON(&out); err != nil || !json.Valid([]byte(out.String())) || !json.Valid([]byte(report.BriefJSON())) {
			t.Errorf("%s: %s, %v", name, out.String(), err)
		}
		if !strings.Contains(report.Summary(), "optimal") {
			t.Errorf("%s: %s", name, report.Summary())
		}
		for _, table := range report.Tables {
			for _, column := range table.Columns {
				if len(column.Labels)+len(column.Numbers) != table.Len() {
					t.Errorf("%s: column %s of %s is not %d long", name, column.Name, table.Name, table.Len())
				}
			}
		}
	}
}

func TestAFileSolvesAgainToTheSameAnswer(t *testing.T) {
	for _, name := range []string{"shipping.min", "hillside.inp", "rivertown_net.tntp"} {
		file, err := Open(example(t, name), nil)
		if err != nil {
			t.Fatal(err)
		}
		first, _ := file.Solve(nil)
		if second, err := file.Solve(nil); err != nil || !reflect.DeepEqual(first.Result.X, second.Result.X) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestJSONKeepsAnyLabelAndHasNoNaN(t *testing.T) {
	labels := []string{`a"b\c`, "tab\t\x7f", "León", "\U0001F6B0"}
	report := &Report{Result: &model.Result{Objective: math.Inf(-1)}, Tables: []*Table{{Keyed: true, Columns: []Column{
		{Labels: labels}, {Key: "values", Numbers: []float64{0.1, 1e-300, math.NaN(), -1e21}},
	}}}}
	var out strings.Builder
	var got struct{ Objective, Values any }
	if err := report.WriteJSON(&out); err != nil || json.Unmarshal([]byte(out.String()), &got) != nil {
		t.Fatalf("%s, %v", out.String(), err)
	}
	want := map[string]any{labels[0]: 0.1, labels[1]: 1e-300, labels[2]: nil, labels[3]: -1e21}
	if got.Objective != nil || !reflect.DeepEqual(got.Values, want) {
		t.Errorf("got %+v", got)
	}
}

func TestFailuresAreToldInTheFilesOwnNames(t *testing.T) {
	const supplies = "node,supply\nmine,5\nport,-5\n"
	for arcs, want := range map[string]string{
		"arc,tail,head,upper\nrail,mine,port,3\n":       `arc "rail" fall short by 2`,
		"tail,head\nmine,prot\n":                        `does not list node "prot"`,
		"tail,head,linear\nmine,port,1\nport,mine,-2\n": `"port -> mine"`,
	} {
		report := answer(t, written(t, "arcs.csv", arcs), map[string]string{"nodes": written(t, "nodes.csv", supplies)})
		if report.Result.Status.Success() || !strings.Contains(report.Result.Message, want) {
			t.Errorf("%q: %s: %s", arcs, report.Result.Status, report.Result.Message)
		}
	}
}

func TestOpenNamesWhatIsWrong(t *testing.T) {
	for _, c := range []struct {
		path, option, value, want string
	}{
		{"net.xyz", "format", "", "the extension is none of"},
		{"net.xyz", "format", "xml", `option format is "xml"`},
		{"missing.inp", "format", "inp", "missing.inp: "},
		{t.TempDir(), "format", "csv", "this is a folder"},
		{example(t, "shipping.min"), "nodes", "n.csv", `the dimacs reader has no option "nodes"`},
		{example(t, "depots_arcs.csv"), "decimal", "dot", `option decimal is "dot"`},
		{example(t, "rivertown_net.tntp"), "toll_weight", "inf", "must be a finite number"},
	} {
		if _, err := Open(c.path, map[string]string{c.option: c.value}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
