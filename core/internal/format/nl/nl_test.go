package nl

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/deriv/expr"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/testenv"
)

func init() { testenv.Seed() }

// sample maximises d + 4 x1 + 7, where d = 2 x0 + x0 x1, subject to 1 <= d^2 - x1 <= 9 and x0 + x1 + 5 = 8.
const sample = `g3 1 1 0	# problem sample
 2 2 1 1 1	# vars, constraints, objectives, ranges, eqns
 1 1
 0 0
 2 2 2
 0 0 0 1
 0 0 0 0 0
 4 2
 0 0
 1 0 0 0 0
S0 1 priority
1 3
S5 1 scaling_factor
0 0.5
V2 1 0
0 2
o2
v0
v1
C0
o5
v2
n2
C1
n5
O0 1
o0
v2
n7
d1
1 -3
x1
1 1.5
r
0 1 9
4 8
b
2 -1e-1
3
k1
2
J0 2
0 0
1 -1
J1 2
0 1
1 1
G0 2
0 0
1 4
`

func parse(t rapid.TB, text string) *Model {
	t.Helper()
	m, err := Parse(1, "model.nl", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func functionsOf(t rapid.TB, m *Model) *expr.Functions {
	f, err := expr.NewFunctions(m.Graph, m.Objective, m.Rows, linalg.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// binarySample writes the sample's body field by field. Each line's layout says which fields are
// integers (i), reals (r), names (s) or single letters (c).
func binarySample(order binary.AppendByteOrder, arithmetic string) string {
	layouts := strings.Fields("ciis ii ciis ir ciii ir ci ci ci ci ci ci cr ci cr cii ci ci cr ci ir ci ir c crr cr c cr c ci i cii ir ir cii ir ir cii ir ir")
	lines := strings.Split(strings.Replace(sample, " 0 0 0 1\n", " 0 0 "+arithmetic+" 1\n", 1), "\n")
	out := []byte("b" + strings.Join(lines[:10], "\n")[1:] + "\n")
	for k, layout := range layouts {
		line := lines[10+k]
		if layout[0] == 'c' {
			out, line, layout = append(out, line[0]), line[1:], layout[1:]
		}
		for place, field := range strings.Fields(line) {
			switch value, _ := strconv.ParseFloat(field, 64); layout[place] {
			case 'i':
				out = order.AppendUint32(out, uint32(value))
			case 'r':
				out = order.AppendUint64(out, math.Float64bits(value))
			default:
				out = append(order.AppendUint32(out, uint32(len(field))), field...)
			}
		}
	}
	return string(out)
}

func TestEveryFormOfTheSample(t *testing.T) {
	for name, text := range map[string]string{
		"text":               sample,
		"little-endian":      binarySample(binary.LittleEndian, "1"),
		"big-endian":         binarySample(binary.BigEndian, "2"),
		"Windows":            "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n"),
		"comments":           strings.ReplaceAll(sample, "\n", "\t#note\n") + "\n\n",
		"no final line feed": strings.TrimSpace(sample),
	} {
		m, x, rows := parse(t, text), []float64{2, 3}, make([]float64, 2)
		f := functionsOf(t, m)
		f.Rows(x, rows)
		objective := m.Constant + m.Slope[0]*x[0] + m.Slope[1]*x[1] + f.Objective(x)
		got := fmt.Sprint(m.Maximise, objective, rows, m.Linear, m.RowLower, m.RowUpper, m.Lower, m.Upper, m.Start, m.Duals)
		if want := "true -29 [100 0] {{[0 1 1] [1 0 1]} [-1 1 1]} [1 3] [9 3] [-0.1 -Inf] [+Inf +Inf] [0 1.5] [-0 3]"; got != want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"g3", "var x;", "line 1: expected the letter g or b"},
		{" 2 2 1 1 1", " 4000000000 2 1 1 1", "line 2: the header claims 4000000000 variables"},
		{" 4 2\n", " 9000000000 2\n", "claims 9000000000 Jacobian entries"},
		{" 2 2 1 1 1", " 2 2 1 1 1 3", "logical constraints (3)"},
		{" 0 0 0 0 0\n 4", " 1 0 0 0 0\n 4", "line 7: the model has integer variables (1: _svar[2])"},
		{"4 8\n", "5 1 2\n", "_scon[2] is a complementarity constraint"},
		{"S0 1 priority\n1 3", "F0 1 -1 gsl_gamma", `imports the function "gsl_gamma"`},
		{"priority", "sosno", "special ordered sets"},
		{"o5\n", "o57\n", `line 21: the operator "round"`},
		{"o5\n", "o7\n", "there is no operator o7"},
		{"o2\nv0", "o2\nv2", "line 18: defined variable 2 is used before"},
		{"o2\nv0", "o2\nv3", "must be from 0 to 2"},
		{"o0\nv2", "o54\n99999\nv2", "more than the rest of the file can hold"},
		{"n5", "nNaN", "line 25: a number is NaN"},
		{"n5", "o43\nn-1", "line 26: the expression that ends here has an infinite or undefined constant"},
		{"1 1.5", "1 1,5", `line 33: expected a number, but found "1,5"`},
		{"C1\n", "C0\n", "given twice"},
		{"C1\nn5\n", "", "without the segment C1"},
		{"G0 2\n0 0\n1 4\n", "", "0 gradient entries, but its header says 2"},
	} {
		_, err := Parse(1, "model.nl", []byte(strings.Replace(sample, c.old, c.new, 1)))
		if err == nil || !strings.Contains(err.Error(), c.want) || !strings.HasPrefix(err.Error(), "model.nl, line ") {
			t.Errorf("with %q: got %v, want %q", c.new, err, c.want)
		}
	}
}

func TestEveryTruncationIsAnError(t *testing.T) {
	for _, text := range []string{strings.TrimSpace(sample), binarySample(binary.LittleEndian, "1")} {
		for length := range len(text) {
			if _, err := Parse(1, "model.nl", []byte(text[:length])); err == nil {
				t.Errorf("the first %d bytes were accepted", length)
			}
		}
	}
}

func TestNumbersAreRoundedCorrectly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringMatching(`-?([0-9]{1,20}\.?|[0-9]{0,9}\.[0-9]{1,20})([eE][-+]?[0-9]{1,2})?`).Draw(t, "text")
		s := scanner{data: []byte(text)}
		want, _ := strconv.ParseFloat(text, 64)
		if got := s.real(); got != want || s.err != nil {
			t.Fatalf("got %v (%v), want %v", got, s.err, want)
		}
	})
}

func TestLongDecimalsAndTiesAreRoundedCorrectly(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for k := range 100_000 {
		digits := random.Uint64N(1e19) >> random.IntN(12)
		if k%2 == 0 { // at or beside the middle of two float64s
			digits = digits>>11<<11 + 1<<10 - 1 + random.Uint64N(3)
		}
		text := strconv.FormatUint(digits, 10)
		point := len(text) - k%4/2*random.IntN(len(text))
		text = text[:point] + "." + text[point:]
		want, _ := strconv.ParseFloat(text, 64)
		if got := (&scanner{data: []byte(text)}).real(); got != want {
			t.Fatalf("%s is read as %v, want %v", text, got, want)
		}
	}
}

func TestNames(t *testing.T) {
	stub := filepath.Join(t.TempDir(), "model")
	if err := os.WriteFile(stub+".col", []byte("flow['a b']\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	m, err := Parse(1, stub+".nl", []byte(sample))
	if err != nil {
		t.Fatal(err)
	}
	if got, want := []string{m.VariableName(0), m.VariableName(1), m.RowName(0)}, []string{"flow['a b']", "_svar[2]", "_scon[1]"}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestSolutionFile(t *testing.T) {
	solution := Solution{Message: "one\n\ntwo", Code: 100, X: []float64{0.1, 1e-30}, Duals: []float64{-2, 0}}
	for first, want := range map[string]string{
		"g3 1 1 0":       "one two  Options 3 1 1 0 2 2 2 2 -2 0 0.1 1e-30 objno 0 100 ",
		"g":              "one two  Options 3 1 1 0 2 2 2 2 -2 0 0.1 1e-30 objno 0 100 ",
		"g3 0 3 0 1e-05": "one two  Options 5 0 3 0 2 2 2 2 1e-05 -2 0 0.1 1e-30 objno 0 100 ",
	} {
		text := parse(t, strings.Replace(sample, "g3 1 1 0", first, 1)).FormatSolution(solution)
		if got := strings.ReplaceAll(string(text), "\n", " "); got != want {
			t.Errorf("after %q:\n got %q\nwant %q", first, got, want)
		}
	}
}

// Whatever is accepted must also be safe to differentiate and to answer.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		sample, binarySample(binary.LittleEndian, "1"), binarySample(binary.BigEndian, "2"),
		objectiveFile(2, "o35 o22 v0 n1 o12 3 v0 v1 o39 v1 o54 3 o5 o15 v0 n3 o2 v1 o43 v1 o3 n1 v0"),
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Parse(1, "model.nl", data)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "model.nl, ") {
				t.Fatalf("the error names no place: %v", err)
			}
			return
		}
		functions, x, y := functionsOf(t, m), make([]float64, len(m.Lower)), make([]float64, len(m.Rows))
		pattern, err := functions.PlanHessian(linalg.Limits{})
		if err != nil {
			t.Fatal(err)
		}
		functions.Jacobian(x, make([]float64, len(functions.JacobianPattern().Rows)))
		functions.Hessian(x, 1, y, make([]float64, len(pattern.Rows)))
		functions.HessianProduct(x, 1, y, x, make([]float64, len(x)))
		m.Graph.Separate(m.Objective, m.Lower, m.Upper, 1)
		m.FormatSolution(Solution{X: x, Duals: y})
	})
}
