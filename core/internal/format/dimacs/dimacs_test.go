package dimacs

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"nlpnet/core/cost"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

func parse(content string) (*model.Problem, error) {
	return Parse(&text.File{Name: "f.min", Text: content})
}

var spellings = []string{
	"c a comment\np min 3 2\nn 1 4\nn 3 -4\na 1 2 0 5 1.5\na 2 3 1 inf 2\n",
	"A title\n\nP MIN 3 2\n\tA 1 2 0 5.0 15e-1\nN 3 \u22124\n# a note\nA  2  3  1  -1  +2\nN 1 4",
	"p min 3 2\nn 1 4\nn 3 -4\na 1 2 0 5 1.5\na 2 3 1 -2 2\n",
}

func TestEverySpellingGivesTheSameProblem(t *testing.T) {
	want := &model.Problem{
		Network: &model.Network{Tail: []int{0, 1}, Head: []int{1, 2}, Supply: []float64{4, 0, -4}},
		Lower:   []float64{0, 1}, Upper: []float64{5, math.Inf(1)}, Terms: []model.Term{cost.Linear([]float64{1.5, 2})},
	}
	for _, content := range spellings {
		if got, err := parse(content); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: %+v, %v", content, got, err)
		}
	}
}

const assignment = "p asn 4 2\nn 1\nn 2\na 1 3 5\na 2 4 1\n"

func TestAnAssignmentSendsOneUnitFromEachListedNode(t *testing.T) {
	want := &model.Problem{
		Network: &model.Network{Tail: []int{0, 1}, Head: []int{2, 3}, Supply: []float64{1, 1, -1, -1}},
		Lower:   []float64{0, 0}, Upper: []float64{1, 1}, Terms: []model.Term{cost.Linear([]float64{5, 1})},
	}
	if got, err := parse(assignment); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%+v, %v", got, err)
	}
}

var faults = map[string]string{
	"":                              "no line \"p min",
	"p max 2 1\n":                   "line 1: the line must be",
	"p min 2000000000 1\n":          "line 1: the number of nodes",
	"p min 2 9000000000\n":          "line 1: the number of arcs",
	"p min 2 200000000\n":           "declares 200000000 arcs, but the file has 0",
	"p asn 2 1\na 1 2 0 1 1\n":      "line 2: the line has 6 fields, but in an assignment",
	"p min 2 0\np min 2 0\n":        "line 2: this is a second p line",
	"a 1 2 0 1 1\np min 2 1\n":      "line 1: the line \"p min NODES ARCS\" must come before",
	"p min 2 1\na 1 3 0 1 1\n":      "line 2: the head is \"3\"",
	"p min 2 1\na 1 2 0 1\n":        "line 2: the line has 5 fields",
	"p min 2 1\na 1 2 0 1 1,5\n":    "decimal point",
	"p min 2 1\na 1 2 0 1 inf\n":    "the cost is \"inf\"",
	"p min 2 1\na 1 2 3 1 1\n":      "above the upper bound",
	"p min 2 0\nn 1 1\nn 1 2\n":     "line 3: node 1 already has a supply, on line 2",
	"p min 2 0\nx 1 2 0 1 1\nn 1\n": "line 2: the line begins with \"x\"",
}

func TestFaultsAreNamedWithTheirLines(t *testing.T) {
	for content, want := range faults {
		if _, err := parse(content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(assignment)
	for _, content := range spellings {
		f.Add(content)
	}
	for content := range faults {
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content string) {
		problem, err := parse(content)
		if err != nil {
			return
		}
		if err := problem.Validate(); err != nil {
			t.Errorf("the reader passed an invalid problem: %v", err)
		}
	})
}
