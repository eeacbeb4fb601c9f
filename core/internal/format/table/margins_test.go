package table

import (
	"slices"
	"strings"
	"testing"

	"nlpnet/core/internal/format/text"
)

func readMatrix(content string, margins bool) (*Matrix, error) {
	file, err := text.Decode("t.csv", []byte(content))
	if err != nil {
		return nil, err
	}
	sheet, err := Parse(file, "")
	if err != nil {
		return nil, err
	}
	return ParseMatrix(sheet, margins)
}

var matrixLayouts = []string{
	",a,b,total\nx,1.5,,4\ny,3,4,6\ntotal,5,5,\n",
	"Use table\n\nsector;a;b;Total\nx;1,5;0;4\ny;3;4;6\nTotal;5;5;10\n",
	",2020,2021,\n11,1.5,0,4\n12,3,4,6\n,5,5\n",
	"code,a,b,Gesamt\n11,1.5,0,4\n12,3,4,6\nGesamt,5,5,10\n",
	"a,b,total\n1.5,0,4\n3,4,6\n5,5\n",
	"```csv\n,a,b,Total use\nx,1.5,,4\ny,3,4,6\nTotal output,5,5,\n\nSource: our survey\n```\n",
	"1.5,0,4\n3,4,6\n5,5,10\n",
}

func TestEveryLayoutGivesTheSameMatrix(t *testing.T) {
	for _, content := range matrixLayouts {
		m, err := readMatrix(content, true)
		if err != nil || !slices.Equal(slices.Concat(m.Cells, m.RowTotals, m.ColTotals), []float64{1.5, 0, 3, 4, 4, 6, 5, 5}) {
			t.Errorf("%q: %+v, %v", content, m, err)
		}
	}
}

func TestBadMatricesAreRefused(t *testing.T) {
	for content, want := range map[string]string{
		",a,b,c\na,1,2,3\nb,4,5,6\nc,7,8,9\n":           "do not look like totals",
		",a,total\nx,n/a,4\ntotal,4\n":                  "column a",
		",a,total\nx,1,2,3,4\ntotal,4\n":                "has no name",
		",a,Consumption\na,1,2\nConsumption,4,9\n":      "do not look like totals",
		",a,total\nx,1,4\ntotal,4\nTotal,5,4\n":         `line 3: row "total" is among the cells`,
		",a,total,note\nx,1,4,ok\ntotal,4\n":            `line 1: column "total" is among the cells`,
		",a,total\n\xd3\xe3\xee\xeb\xfc,1,4\ntotal,4\n": "line 2: the text is in neither",
		"just a title\n":                                "no table",
		",a,total\nx,1,4\ntotal,four,4\n":               "the total of column a",
	} {
		if _, err := readMatrix(content, true); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}

func FuzzMatrix(f *testing.F) {
	for _, content := range matrixLayouts {
		f.Add(content, true)
	}
	f.Fuzz(func(t *testing.T, content string, margins bool) {
		m, err := readMatrix(content, margins)
		if err == nil && (len(m.Cells) == 0 || len(m.Cells) != len(m.RowNames)*len(m.ColNames)) {
			t.Errorf("%d cells in %d rows and %d columns", len(m.Cells), len(m.RowNames), len(m.ColNames))
		}
	})
}
