package table

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"nlpnet/core/internal/format/text"
)

func readSheet(name, content string) (*Sheet, error) {
	file, err := text.Decode(name, []byte(content))
	if err != nil {
		return nil, err
	}
	return Parse(file, "")
}

func readNetwork(arcs, nodes string) (*Network, error) {
	arcSheet, err := readSheet("arcs.csv", arcs)
	if err != nil {
		return nil, err
	}
	var nodeSheet *Sheet
	if nodes != "" {
		if nodeSheet, err = readSheet("nodes.csv", nodes); err != nil {
			return nil, err
		}
	}
	return ParseNetwork(arcSheet, nodeSheet, nil)
}

const (
	cleanArcs  = "tail,head,upper,linear\nA,León,1250.5,2\nLeón,7,,-0.25\n"
	cleanNodes = "node,supply\nA,1000\nLeón,0\n7,-1000\n"
)

var savedArcs = []string{
	"\ufeffTAIL,Head,UPPER,Linear\r\nA,León,1250.5,2\r\nLeón,7,inf,-0.25\r\n",
	"tail;head;upper;linear\nA;Le\xf3n;1.250,5;2\nLe\xf3n;7;;-0,25\n",
	"sep=;\ntail;head;upper;linear\nA;León;1\u00a0250,5;2\nLeón;7;;\u22120,25\n",
	"Roads, March\n\n,,,\nFrom,To,Capacity (t),Unit cost [EUR]\n\n A , León ,\"1,250.5\",2\n,,,\nLeón,7,,(0.25)",
	"linear\thead\ttail\tupper\tnote\n2\tLeón\tA\t1250.5\tnew, wide\n-0.25\t007\tLeón\t\t\n",
	"# exported\ntail|head|upper|linear\na|LEÓN|1250.5|2\ntail|head|upper|linear\nLEÓN|7.0||-.25\n",
	"\"tail\",\"head\",\"upper\",\"linear\",\n\"A\",\"León\",\"1250.5\",\"2\",\n\"León\",=\"7\",\"\",\"-0.25\",\n",
	"```\ntail,head,upper,linear\nA,Leo\u0301n,1250.5,2\nLeón,\uff17,,-0.25\n```\n",
	"tail head upper linear\nA    León 1250.5 2\nLeón 7    inf    -0.25\n",
}

var savedNodes = []string{
	"node,supply,demand,x,y\nA,1000,,0,0\nLeón,,,1,0\n7,,1000,2,0\nTotal,1000,1000,,\n",
	"Node;Demand\nA;-1000\nLeón;\n7;1000\n", ",id,supply\n0,A,1e3\n1,León,0\n2,7,-1000.0\n",
}

func TestFilesAsPeopleSaveThemGiveTheCleanNetwork(t *testing.T) {
	const want = "[A León 7] [0 1] [1 2] [1000 0 -1000] [0 0] [1250.5 +Inf] [[2 -0.25]]"
	check := func(arcs, nodes string) {
		n, err := readNetwork(arcs, nodes)
		if err != nil {
			t.Errorf("%q, %q: %v", arcs, nodes, err)
			return
		}
		p := n.Problem
		if got := fmt.Sprint(n.Nodes, p.Network.Tail, p.Network.Head, p.Network.Supply, p.Lower, p.Upper, p.Terms[0].Parameters); got != want {
			t.Errorf("%q, %q: %s", arcs, nodes, got)
		}
	}
	for _, arcs := range savedArcs {
		check(arcs, cleanNodes)
	}
	for _, nodes := range savedNodes {
		check(cleanArcs, nodes)
	}
}

var faultyNetworks = [][3]string{
	{"a,b\n1,2\n", "", "line 1: no row is a header"},
	{"tail,head\n", "", "no arcs"},
	{"tail,head,uper\nA,B,1\n", "", `"uper" looks like "upper"`},
	{"tail,head,upper,Upper\nA,B,1,2\n", "", "two columns named"},
	{"tail,head,upper\nA,B,1,5\n", "", "line 2: the row has 4 cells"},
	{"tail;head;upper\nA;B;1.250\n", "", "may be 1.25 or 1250"},
	{"tail,head,upper\nA,B,n/a\n", "", `line 2: upper is "n/a"`},
	{"tail,head,linear\nA,B,inf\n", "", "linear cannot be +Inf"},
	{"tail,head,lower,upper\nA,B,2,1\n", "", "line 2: lower is 2, above upper"},
	{"tail,head,upper,linear\nA,B,1,2\nB,C,1", "", "line 3: the file ends in the middle of a row"},
	{"tail,head\nA,B\n\"B,C\n", "", "line 3: a quotation mark is never closed"},
	{"tail,head\nA,\n", "", "line 2: head is empty"},
	{"tail,head\nYork,B\nB,york\n", "", "line 3: \"york\" and \"York\" may be one node or two"},
	{"tail,head,law\nA,B,cubic\n", "", `line 2: law is "cubic"`},
	{"tail,head,law,a\nA,B,power,1\n", "", "law power needs a value in column b"},
	{"tail,head,law,a,b\nA,B,power,1,2\nA,B,power,1,0.5\n", "", "line 3: law power"},
	{"tail,head,a\nA,B,3\n", "", "no law is named"},
	{"tail,head\nA,B\n", "node,supply\nA,1\nA,2\n", "nodes.csv, line 3: node \"A\" is already on line 2"},
}

func TestFaultsAreNamedWithTheirLines(t *testing.T) {
	for _, fault := range faultyNetworks {
		if _, err := readNetwork(fault[0], fault[1]); err == nil || !strings.Contains(err.Error(), fault[2]) {
			t.Errorf("%q: got %v", fault, err)
		}
	}
}

func TestNodesThatTheTableLeavesOutAreListed(t *testing.T) {
	n, err := readNetwork("tail,head\nA,Total\nA,B.\n", "node,supply\nA,1\nB,0\nTotal,-1\n")
	if err != nil || !slices.Equal(n.Unlisted, []string{"B."}) || n.Problem.Network.Supply[2] != -1 {
		t.Errorf("%+v, %v", n, err)
	}
}

func TestCoordinatesAreOptional(t *testing.T) {
	n, err := readNetwork("tail,head\nA,B\n", "node,x,y\nA,1,2\n")
	if err != nil || n.X[0] != 1 || n.Y[0] != 2 || !math.IsNaN(n.X[1]) {
		t.Errorf("%+v, %v", n, err)
	}
	n, err = readNetwork("tail,head\nA,B\n", "node,x,y\nA,east,2\n")
	if err != nil || n.X != nil || !slices.Equal(n.Ignored, []string{"x", "y"}) {
		t.Errorf("%+v, %v", n, err)
	}
}

func TestLabelsStayTextAndReadBack(t *testing.T) {
	for _, label := range []string{"=SUM(A1)", "+44", "-x", "@home", "'=own", "a,b", `5" main`, "two\nlines", "#1", "a;b", `="7"`} {
		cell := string(AppendLabel(nil, label))
		if strings.ContainsAny(strings.TrimPrefix(cell, `"`)[:1], "=+-@") {
			t.Errorf("%q is written as the formula %s", label, cell)
		}
		if sheet, err := readSheet("f", "node,supply\n"+cell+",1\n"); err != nil || sheet.Rows[1].Cell(0) != label {
			t.Errorf("%q reads back as %+v, %v", label, sheet, err)
		}
	}
}

func FuzzNetwork(f *testing.F) {
	for k, arcs := range savedArcs {
		f.Add(arcs, savedNodes[k%len(savedNodes)])
	}
	for _, fault := range faultyNetworks {
		f.Add(fault[0], fault[1])
	}
	f.Fuzz(func(t *testing.T, arcs, nodes string) {
		n, err := readNetwork(arcs, nodes)
		if err != nil {
			return
		}
		if err := n.Problem.Validate(); err != nil || len(n.Nodes) != len(n.Problem.Network.Supply) {
			t.Errorf("the reader passed an invalid problem, with %d labels: %v", len(n.Nodes), err)
		}
	})
}
