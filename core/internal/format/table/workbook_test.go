package table

import (
	"archive/zip"
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"
)

// pack writes the least that is a workbook, around the rows of each sheet. The first string is shared.
func pack(t testing.TB, sheets ...string) []byte {
	const main, office = "http://schemas.openxmlformats.org/spreadsheetml/2006/main", "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	add := func(name, content string) {
		part, err := archive.CreateHeader(&zip.FileHeader{Name: name})
		if err == nil {
			_, err = part.Write([]byte(content))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	var listed, links string
	for k, rows := range sheets {
		id := string(rune('1' + k))
		listed += `<sheet name="S` + id + `" sheetId="` + id + `" r:id="r` + id + `"/>`
		links += `<Relationship Id="r` + id + `" Type="` + office + `/worksheet" Target="worksheets/sheet` + id + `.xml"/>`
		add("xl/worksheets/sheet"+id+".xml", `<worksheet xmlns="`+main+`"><sheetData>`+rows+`</sheetData></worksheet>`)
	}
	add("_rels/.rels", `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="r" Type="`+office+`/officeDocument" Target="xl/workbook.xml"/></Relationships>`)
	add("xl/workbook.xml", `<workbook xmlns="`+main+`" xmlns:r="`+office+`"><sheets>`+listed+`</sheets></workbook>`)
	add("xl/_rels/workbook.xml.rels", `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">`+links+`</Relationships>`)
	add("xl/sharedStrings.xml", `<sst xmlns="`+main+`"><si><t>Total</t></si></sst>`)
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func word(label string) string { return `<c t="inlineStr"><is><t>` + label + `</t></is></c>` }

// sheetWith is a table of one row, whose second cell is given.
func sheetWith(cell string) string {
	const total = `<c t="s"><v>0</v></c>`
	return `<row r="2">` + word("by") + word("a") + word("b") + total + `</row>` +
		`<row r="3">` + word("x") + `<c r="B3"><v>1.234</v></c>` + cell + `<c r="D3"><f>1+3</f><v>4</v></c></row>` +
		`<row r="5">` + total + `<c><v>2</v></c><c><v>2</v></c></row>`
}

func readWorkbook(data []byte, source Source) (*Matrix, error) {
	sheet, err := parseBytes("t.xlsx", data, source)
	if err != nil {
		return nil, err
	}
	return ParseMatrix(sheet, true)
}

func TestAStoredNumberIsNeverTakenForText(t *testing.T) {
	for _, c := range []struct {
		cell, decimal string
		want          float64
	}{
		{`<c r="C3"><v>2.5E3</v></c>`, "", 2500},
		{word("1,234.5"), "", 1234.5},
		{word("2,5"), "comma", 2.5},
		{word("2.500"), "comma", 2500},
		{`<c r="C3" t="str"><f>""</f><v></v></c>`, "", 0},
	} {
		m, err := readWorkbook(pack(t, sheetWith(c.cell)), Source{Decimal: c.decimal})
		if err != nil || !slices.Equal(slices.Concat(m.Cells, m.RowTotals), []float64{1.234, c.want, 4}) {
			t.Errorf("%s: %+v, %v", c.cell, m, err)
		}
	}
}

func TestASheetIsFoundOrAskedFor(t *testing.T) {
	notes, first, second := "<row>"+word("Read me")+"</row>", sheetWith("<c><v>1</v></c>"), sheetWith("<c><v>2</v></c>")
	for source, data := range map[Source][]byte{{}: pack(t, notes, second, ""), {Sheet: "s2", Cells: "A2:D5"}: pack(t, first, second)} {
		if m, err := readWorkbook(data, source); err != nil || m.Cells[1] != 2 {
			t.Errorf("%+v: %+v, %v", source, m, err)
		}
	}
	for want, source := range map[string]Source{`"S1", "S2"; choose one with --sheet`: {}, `no sheet "S3"`: {Sheet: "S3"}} {
		if _, err := readWorkbook(pack(t, first, second), source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestBadWorkbooksAreRefused(t *testing.T) {
	good := pack(t, sheetWith(""))
	var claims, other bytes.Buffer
	for out, header := range map[*bytes.Buffer]*zip.FileHeader{&claims: {Name: "xl/workbook.xml", UncompressedSize64: 1 << 40}, &other: {Name: "a.csv"}} {
		archive := zip.NewWriter(out)
		if _, err := archive.CreateRaw(header); err != nil || archive.Close() != nil {
			t.Fatal(err)
		}
	}
	for want, data := range map[string][]byte{
		`sheet "S1", row 3: the cell in column b is a formula whose value was not saved`: pack(t, sheetWith(`<c r="C3"><f>B3*2</f><v/></c>`)),
		`is "#DIV/0!"`:               pack(t, sheetWith(`<c r="C3" t="e"><f>1/0</f><v>#DIV/0!</v></c>`)),
		"set the option decimal":     pack(t, sheetWith(word("2,5"))),
		"too many blank columns":     pack(t, strings.Repeat(`<row><c r="XFD1"><v>1</v></c></row>`, 100)),
		"above the limit of 512 MiB": claims.Bytes(),
		"not an .xlsx workbook":      other.Bytes(),
		"checksum":                   bytes.Replace(good, []byte("1.234"), []byte("9.234"), 1),
		"is damaged":                 good[:len(good)/2],
		"is not well-formed":         pack(t, sheetWith("<c><v>1</c>")),
	} {
		if _, err := readWorkbook(data, Source{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAWrittenWorkbookReadsBack(t *testing.T) {
	cells := [][]any{{"=1+1", "007", "", "<a & b>"}, {0.1 + 0.2, math.NaN(), math.Inf(-1), 5e-324}}
	var out bytes.Buffer
	if err := WriteWorkbook(&out, "table", 2, 4, func(row, column int) any { return cells[row][column] }); err != nil {
		t.Fatal(err)
	}
	sheet, err := parseBytes("t.xlsx", out.Bytes(), Source{})
	if err != nil || !slices.Equal(sheet.Rows[0].Cells, []string{"=1+1", "007", "", "<a & b>"}) || sheet.Rows[1].Cell(1) != "" {
		t.Fatalf("%+v, %v", sheet, err)
	}
	for _, column := range []int{0, 2, 3} {
		if value, err := sheet.Number(sheet.Rows[1], column, "it"); err != nil || value != cells[1][column] {
			t.Errorf("%v reads back as %v, %v", cells[1][column], value, err)
		}
	}
}

// The sheet is fuzzed inside a sound archive, since a change to the archive itself only breaks a checksum.
func FuzzWorkbook(f *testing.F) {
	f.Add(sheetWith(word("2,5")), "comma")
	f.Add(sheetWith(`<c r="C3"><f>B3*2</f></c>`), "")
	f.Fuzz(func(t *testing.T, rows, decimal string) {
		if m, err := readWorkbook(pack(t, rows), Source{Decimal: decimal}); err == nil {
			checkMatrix(t, m)
		}
	})
}
