package table

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func readMatrix(content, cells string, margins bool) (*Matrix, error) {
	sheet, err := parseBytes("t.csv", []byte(content), Source{Cells: cells})
	if err != nil {
		return nil, err
	}
	return ParseMatrix(sheet, margins)
}

// matrixLayouts all hold one table. Each has the names that it gives to the rows and the columns.
var matrixLayouts = map[string]string{
	",a,b,total\nx,1.5,,4\ny,3,4,6\ntotal,5,5,\n":                                                  "x|y|a|b",
	"Use table\n\nsector;a;b;Total\nx;1,5;0;4\ny;3;4;6\nTotal;5;5;10\n":                            "x|y|a|b",
	",2020,2021,\n11,1.5,0,4\n12,3,4,6\n,5,5\n":                                                    "11|12|2020|2021",
	"code,a,b,Gesamt\n11,1.5,0,4\n12,3,4,6\nGesamt,5,5,10\n":                                       "11|12|a|b",
	"a,b,total\n1.5,0,4\n3,4,6\n5,5\n":                                                             "1|2|a|b",
	"```csv\n,a,b,Total use\nx,1.5,,4\ny,3,4,6\nTotal output,5,5,\n\nSource: our survey\n```\n":    "x|y|a|b",
	"1.5,0,4\n3,4,6\n5,5,10\n":                                                                     "1|2|1|2",
	"Use table,,,\n2015,,,\n,a,b,Total\nx,1.5,...,4\ny,3,4,6\nTotal,5,5,10\n":                      "x|y|a|b",
	"2015\n,a,b,Total\nx,1.5,-,4\ny,3,4,6\nTotal,5,5,:\n":                                          "x|y|a|b",
	"Use table\n,,2015\nYear:,2015\n,a,b,Total\nx,1.5,:,4\ny,3,4,6\nTotal,5,5\n":                   "x|y|a|b",
	"Uses, by product, Norland, 2015, in millions\n,a,b,Total\nx,1.5,…,4\ny,3,4,6\nTotal,5,5\n":    "x|y|a|b",
	"Title\n\n,,a,b,,Total\n,x,1.5,,,4\n,y,3,4,,6\n,Total,5,5\n":                                   "x|y|a|b",
	"code,name,a,b,Total\n01,x,1.5,...,4\n02,y,3,4,6\n,Total,5,5,10\n":                             "01 x|02 y|a|b",
	"name,code,a,b,Total\nx,01,1.5,,4\ny,02,3,4,6\nTotal,,5,5,10\n":                                "x 01|y 02|a|b",
	"line,,,a,b,Total\n1,11,x,1.5,,4\n2,12F,y,3,4,6\n3,,Total,5,5\n":                               "1 11 x|2 12F y|a|b",
	",Goods,,Total\n,a,b,\nx,1.5,,4\ny,3,4,6\nTotal,5,5\n":                                         "x|y|Goods a|Goods b",
	",,a,b,Total\nCode,Name,11,12,T1\n11,x,1.5,,4\n12,y,3,4,6\nT2,Total,5,5\n":                     "11 x|12 y|a 11|b 12",
	",11,12,\n,a,b,Total\nx,1.5,,4\ny,3,4,6\nTotal,5,5\n":                                          "x|y|11 a|12 b",
	",a,b,Total\n,11,12,\nx,1.5,,4\ny,3,4,6\nTotal,5,5\n":                                          "x|y|a 11|b 12",
	"land,,N,S,Total\nkind,,a,a,\nland,kind,,,\nN,x,1.5,,4\n,y,3,4,6\nTotal,,5,5\n":                "N x|N y|N a|S a",
	",a,b,Total\n,-,kg,-\nx,1.5,,4\ny,3,4,6\nTotal,5,5\n":                                          "x|y|a|b",
	",a,b,Total,remark\nx,1.5,,4,revised\ny,3,4,6\nTotal,5,5\n":                                    "x|y|a|b",
	",a,b,Total\nx,1.5,,4\ny,3,4,6\nTotal,5,5\n1,Includes fishing\nSource: our survey, 2015\n":     "x|y|a|b",
	",a,b,Alle\nx,1.5,,4\ny,3,4,6\nAlle,5,5\nNote: totals may not add, being rounded\n* Revised\n": "x|y|a|b",
}

func TestEveryLayoutGivesTheSameMatrix(t *testing.T) {
	for content, names := range matrixLayouts {
		m, err := readMatrix(content, "", true)
		if err != nil || !slices.Equal(slices.Concat(m.Cells, m.RowTotals, m.ColTotals), []float64{1.5, 0, 3, 4, 4, 6, 5, 5}) ||
			strings.Join(slices.Concat(m.RowNames, m.ColNames), "|") != names {
			t.Errorf("%q: %+v, %v", content, m, err)
		}
	}
}

func TestARowOfFewNumbersIsNoTitleOrFootnote(t *testing.T) {
	for content, want := range map[string][]float64{
		"5,,\n1,2,3\n,,7\n": {5, 0, 0, 1, 2, 3, 0, 0, 7},
		"5,,\n,2,3\n1,,7\n": {5, 0, 0, 0, 2, 3, 1, 0, 7},
		",a,Rest of the whole wide world\na,1,2\nRest of the whole wide world,,\n": {1, 2, 0, 0},
		",a,b\na,-,-\nb,3,4\nSource: us\n":                                         {0, 0, 3, 4},
		"code,name,1,2\n1,x,1,2\n2,y,3,4\n":                                        {1, 2, 3, 4},
	} {
		if m, err := readMatrix(content, "", false); err != nil || !slices.Equal(m.Cells, want) || !m.HasAccounts() {
			t.Errorf("%q: %+v, %v", content, m, err)
		}
	}
}

const subtotalled = `Title
,a,b,c,d,e,Total
x,10,0,31,7,2,55
y,1,22,3,40,7,80
Industry,11,22,34,47,9,135
z,5,6,7,8,9,30
Total,17,30,42,56,20
`

func TestCellsChooseRowsAndColumns(t *testing.T) {
	for _, cells := range []string{"A2:C4,A6:C7,G2", "a:c, G, 2:4, 6:7", "$A$2:$C$4,$G$6:$G$7"} {
		m, err := readMatrix(subtotalled, cells, true)
		if err != nil || !slices.Equal(slices.Concat(m.Cells, m.RowTotals, m.ColTotals), []float64{10, 0, 1, 22, 5, 6, 55, 80, 30, 17, 30}) {
			t.Errorf("%s: %+v, %v", cells, m, err)
		}
	}
	if m, err := readMatrix(subtotalled, "A2:G7", true); err != nil || len(m.RowNames) != 4 {
		t.Errorf("a sum that the user chose: %+v, %v", m, err)
	}
	for cells, want := range map[string]string{"B5:": "must be a range", "A:5": "must be a range", "A0": "must be a range", "Z1:Z9": "are empty"} {
		if _, err := readMatrix(subtotalled, cells, true); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", cells, err, want)
		}
	}
}

func TestBadMatricesAreRefused(t *testing.T) {
	for content, want := range map[string]string{
		",a,b,c\na,1,2,3\nb,4,5,6\nc,7,8,9\n":                                  "do not look like totals",
		",a,total\nx,n/a,4\ntotal,4\n":                                         "column a",
		",a,b,total\nx,n/a,1,4\ny,n/a,1,4\ntotal,,4\n":                         "column a",
		",a,b,total\nx,n/a,n/a,n/a\ny,1,1,4\ntotal,4\n":                        "column a",
		",a,,b,total\nx,1,p,2,4\ntotal,1,,2\n":                                 "has no name",
		",a,total\nx,1,2,3,4\ntotal,4\n":                                       "has no name",
		",a,Consumption\na,1,2\nConsumption,4,9\n":                             "do not look like totals",
		",a,total\nx,1,4\ntotal,4\nTotal,5,4\n":                                `line 3: row "total" is among the cells`,
		",a,total,b\nx,1,4,2\ntotal,4\n":                                       `line 1: column "total" is among the cells`,
		",a,total\n\xd3\xe3\xee\xeb\xfc,1,4\ntotal,4\n":                        "line 2: the text is in neither",
		"just a title\n":                                                       "no table",
		",a,total\nx,1,4\ntotal,four,4\n":                                      "the total of column a",
		subtotalled:                                                            `line 5: row "Industry" is the sum of the rows from "x" to "y"`,
		",a,b,Total goods,c,Total\nx,1,2,3,1,5\ny,3,4,7,2,9\nTotal,4,6,10,4\n": "with --cells",
	} {
		if _, err := readMatrix(content, "", true); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}

func TestALineThatOnlyResemblesASubtotalIsRead(t *testing.T) {
	for _, content := range []string{
		",a,b,Total\nx,1,2,4\ny,3,4,6\nTotal Oil,9,1,10\nTotal,13,7\n",
		",a,b,c,d,e,Total\nx,1,2,3,4,5\ny,2,4,6,8,10\nz,3,6,9,12,15\nTotal,6,12,18,24,30\n",
	} {
		if m, err := readMatrix(content, "", true); err != nil || len(m.RowNames) != 3 {
			t.Errorf("%q: %+v, %v", content, m, err)
		}
	}
}

func checkMatrix(t *testing.T, m *Matrix) {
	if len(m.Cells) == 0 || len(m.Cells) != len(m.RowNames)*len(m.ColNames) || slices.ContainsFunc(m.Cells, math.IsNaN) {
		t.Errorf("%v in %d rows and %d columns", m.Cells, len(m.RowNames), len(m.ColNames))
	}
	margin := min(1, len(m.RowTotals))
	for _, row := range m.Header {
		if len(row) != len(m.Labels)+len(m.ColNames)+margin || len(m.Labels[0]) != len(m.RowNames)+margin {
			t.Errorf("the header %q and the labels %q do not frame the cells", row, m.Labels)
		}
	}
	m.HasAccounts()
}

func FuzzMatrix(f *testing.F) {
	for content := range matrixLayouts {
		f.Add(content, "", true)
	}
	f.Add(subtotalled, "A2:C4,G6", false)
	f.Fuzz(func(t *testing.T, content, cells string, margins bool) {
		if m, err := readMatrix(content, cells, margins); err == nil {
			checkMatrix(t, m)
		}
	})
}
