package mps

import (
	"bytes"
	"compress/gzip"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

const everything = `* every section
NAME          all of it
OBJSENSE
    MAX
ROWS
 N  profit
 L  below
 G  above
 E  up
 E  down
 N  spare
COLUMNS
    a         profit    1.5            below     2
    a         up        -1
    MARKER    'MARKER'                 'INTORG'
    b         above     1D1
    MARKER    'MARKER'                 'INTEND'
    c         down      1
    d         spare     1
    e         spare     1
    f         spare     1
    g         spare     1
RHS
    rhs       profit    7              below     4
    rhs       above     1              up        2
    rhs       down      3
    second    down      99
RANGES
    rng       below     -1             above     2
    rng       up        5              down      -5
BOUNDS
 UP bnd       a         -2
 FR bnd       c
 MI bnd       d
 UP bnd       d         1e30
 FX bnd       e         8
 BV bnd       f
 LO bnd       g         2
 SC bnd       g         5
QUADOBJ
    a         a         -2
    a         c         0.5
ENDATA
`

func parse(content string) (*Model, error) { return Parse(&text.File{Name: "p.mps", Text: content}) }

func expected() *Model {
	inf := math.Inf(1)
	return &Model{
		Variables: strings.Fields("a b c d e f g"), Rows: strings.Fields("below above up down spare"), Discrete: strings.Fields("b f g"),
		Maximise: true, Constant: -7, Cost: []float64{1.5, 0, 0, 0, 0, 0, 0},
		Lower: []float64{-inf, 0, -inf, -inf, 8, 0, 0}, Upper: []float64{-2, 1, inf, inf, 8, 1, 5},
		RowLower: []float64{3, 1, 2, -2, -inf}, RowUpper: []float64{4, 3, 7, 3, inf},
		Linear: model.Matrix{
			Pattern: model.Pattern{Rows: []int{0, 2, 1, 3, 4, 4, 4, 4}, Cols: []int{0, 0, 1, 2, 3, 4, 5, 6}}, Values: []float64{2, -1, 10, 1, 1, 1, 1, 1},
		},
		Quadratic: model.Matrix{Pattern: model.Pattern{Rows: []int{0, 0}, Cols: []int{0, 2}}, Values: []float64{-2, 0.5}},
	}
}

func TestEveryFormOfOneFile(t *testing.T) {
	var free strings.Builder
	for line := range strings.Lines(everything) {
		free.WriteString(strings.Join(strings.Fields(line), "\t") + "\n")
	}
	for form, content := range map[string]string{
		"fixed": everything, "free and not indented": free.String(),
		"the sense on one line": strings.Replace(everything, "OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE", 1),
		"no names of sets":      strings.NewReplacer("rhs ", "    ", "rng ", "    ", "bnd ", "    ").Replace(strings.Replace(everything, "    second    down      99\n", "", 1)),
		"spaces in names":       strings.ReplaceAll(everything, "profit", "pro it"),
	} {
		if got, err := parse(content); err != nil || !reflect.DeepEqual(got, expected()) {
			t.Errorf("%s: %+v (%v)", form, got, err)
		}
	}
}

func TestQMATRIXListsBothTriangles(t *testing.T) {
	got, err := parse(strings.NewReplacer("QUADOBJ", "QMATRIX", "ENDATA", " c a 0.5\nENDATA").Replace(everything))
	if err != nil || !slices.Equal(got.Quadratic.Values, []float64{-2, 0.5}) {
		t.Errorf("%+v (%v)", got, err)
	}
}

func TestAGzippedFileAndOneCutShort(t *testing.T) {
	var zipped bytes.Buffer
	writer := gzip.NewWriter(&zipped)
	if _, err := writer.Write([]byte(everything)); err != nil || writer.Close() != nil {
		t.Fatal(err)
	}
	read := func(data []byte) (*Model, error) {
		path := filepath.Join(t.TempDir(), "p.mps.gz")
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		return Read(path)
	}
	if got, err := read(zipped.Bytes()); err != nil || !reflect.DeepEqual(got, expected()) {
		t.Errorf("%+v (%v)", got, err)
	}
	if _, err := read(zipped.Bytes()[:zipped.Len()-9]); err == nil || !strings.Contains(err.Error(), "cannot be unzipped") {
		t.Error(err)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for _, c := range [][3]string{
		{"ENDATA\n", "", "no ENDATA"},
		{"up        -1", "side      -1", `line 14: there is no row "side"`},
		{"up        -1", "below     -1", "line 14: column \"a\" has two entries"},
		{"1.5 ", "1,5 ", "line 13: the value is \"1,5\""},
		{" G  above", " X  above", "line 8: a row must be"},
		{"    g         spare", "    a         spare", "must stand together"},
		{" BV ", " XX ", "line 37: the type of bound"},
		{"g         5", "g         1", "line 39: column \"g\" has the bounds 2 and 1"},
		{"QUADOBJ", "QMATRIX", "must be symmetric"},
		{"ENDATA", " c a 0.5\nENDATA", "given twice"},
		{"QUADOBJ", "QCMATRIX up", "line 40: the section QCMATRIX up is not supported"},
		{"    MAX", "    UP", "must be MIN or MAX"},
	} {
		if _, err := parse(strings.Replace(everything, c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q for %q: %v", c[1], c[0], err)
		}
	}
}

func TestADamagedFileIsRefusedOrValid(t *testing.T) {
	lines := strings.Split(everything, "\n")
	words := append(strings.Fields(everything), "", "inf", "-inf", "$", "\n")
	rapid.Check(t, func(t *rapid.T) {
		damaged := slices.Clone(lines)
		for range rapid.IntRange(1, 4).Draw(t, "changes") {
			k := rapid.IntRange(0, len(lines)-2).Draw(t, "line")
			old := rapid.SampledFrom(strings.Fields(lines[k])).Draw(t, "old")
			damaged[k] = rapid.SampledFrom([]string{strings.Replace(lines[k], old, rapid.SampledFrom(words).Draw(t, "new"), 1), rapid.SampledFrom(lines).Draw(t, "other")}).Draw(t, "damage")
		}
		m, err := parse(strings.Join(damaged, "\n"))
		if err != nil {
			return
		}
		p := model.Problem{Lower: m.Lower, Upper: m.Upper, RowLower: m.RowLower, RowUpper: m.RowUpper, Linear: &m.Linear, Quadratic: &m.Quadratic}
		if err := p.Validate(); err != nil {
			t.Fatal(err)
		}
	})
}
