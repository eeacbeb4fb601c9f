package table

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"nlpnet/core/internal/format/text"
)

const (
	// mostUnpacked is the size of the largest workbook that is read, which holds about 12 million numbers.
	mostUnpacked = 512 << 20
	// bytesPerUnpacked covers the parts, two copies of the sheet's, its strings and its cells.
	bytesPerUnpacked = 6
	// spareCells is how many cells, blank ones included, a sheet may span beyond one for each byte.
	spareCells = 1 << 20
	// unsavedFormula stands in a cell whose formula has no value, which would otherwise read as blank.
	unsavedFormula = "=(no saved value)"
	// endOfSheet is put in a row after the last, to show that all were read.
	endOfSheet = "=(end of the sheet)"
)

func isZip(data []byte) bool { return bytes.HasPrefix(data, []byte("PK\x03\x04")) }

// parseWorkbook reads one sheet. Numbers come as they are stored, and not as they are shown.
func parseWorkbook(path string, data []byte, source Source) (sheet *Sheet, err error) {
	defer func() {
		if cause := recover(); cause != nil { // excelize trusts some of the indices in a file
			sheet, err = nil, damaged(path, fmt.Errorf("%v", cause))
		}
	}()
	sheet = &Sheet{}
	if err := sheet.setDecimal(source.Decimal); err != nil {
		return nil, err
	}
	sheet.size, err = checkArchive(path, data)
	if err != nil {
		return nil, err
	}
	// With both limits equal, excelize writes no temporary file.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: mostUnpacked, UnzipXMLSizeLimit: mostUnpacked})
	if err != nil {
		return nil, damaged(path, err)
	}
	defer func() { _ = book.Close() }()
	prepareSheets(book, sheet.decimal == ',')
	name, err := findSheet(book, source.Sheet)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	sheet.File = &text.File{Name: fmt.Sprintf("%s, sheet %s", path, text.Quote(name))}
	sheet.Rows, err = readRows(book, name, math.MaxInt, sheet.size+spareCells)
	switch {
	case err != nil:
		return nil, sheet.Errorf(0, "%w", err)
	case len(sheet.Rows) == 0:
		return nil, sheet.Errorf(0, "the sheet is empty")
	}
	sheet.evenWidths()
	return sheet, nil
}

func damaged(path string, cause error) error {
	return fmt.Errorf("%s: the workbook is damaged: %w", path, cause)
}

// checkArchive returns the unpacked size. It refuses a large one from the directory alone, to
// which package zip holds each part, and then tests the checksums, which excelize does not.
func checkArchive(path string, data []byte) (int, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return 0, damaged(path, err)
	}
	size := 0.0
	for _, part := range archive.File {
		size += float64(part.UncompressedSize64)
	}
	if size > mostUnpacked {
		return 0, fmt.Errorf("%s: the file unpacks to %.0f MiB, above the limit of %d MiB for a workbook; save the sheet as CSV", path, math.Ceil(size/(1<<20)), mostUnpacked>>20)
	}
	if !slices.ContainsFunc(archive.File, func(part *zip.File) bool { return strings.HasSuffix(strings.ToLower(part.Name), "workbook.xml") }) {
		return 0, fmt.Errorf("%s: the file is a zip archive, but not an .xlsx workbook; unpack it, or save it as .xlsx or CSV", path)
	}
	if err := text.Afford(path, bytesPerUnpacked*int64(size)); err != nil {
		return 0, err
	}
	for _, part := range archive.File {
		content, err := part.Open()
		if err == nil {
			_, err = io.Copy(io.Discard, content)
		}
		if err != nil {
			return 0, damaged(path, err)
		}
	}
	return int(size), nil
}

// prepareSheets makes up for what excelize's row reader passes over in silence: a formula without a value,
// whether a cell is a number or text, and a fault in the XML, at which it stops as if the sheet had ended.
func prepareSheets(book *excelize.File, decimalComma bool) {
	book.Pkg.Range(func(name, part any) bool {
		content, _ := part.([]byte)
		end := bytes.LastIndex(content, []byte("sheetData>"))
		if end < 0 {
			return true
		}
		end = max(0, bytes.LastIndexByte(content[:end], '<'))
		rows := content[:end:end]
		if decimalComma || bytes.Contains(rows, []byte("<f")) {
			rows = markCells(rows, decimalComma)
		}
		if bytes.HasPrefix(content[end:], []byte("</")) {
			book.Pkg.Store(name, slices.Concat(rows, []byte(`<row><c t="str"><v>`+endOfSheet+`</v></c></row>`), content[end:]))
		}
		return true
	})
}

// markCells gives unsavedFormula to each formula without a value. Under a decimal comma it
// adds a zero to each stored number such as 1.234, which then has only one reading.
func markCells(content []byte, decimalComma bool) []byte {
	out := make([]byte, 0, len(content))
	for piece := range bytes.SplitAfterSeq(content, []byte("</c>")) {
		cell := piece[max(0, bytes.LastIndex(piece, []byte("<c "))):]
		before, rest, _ := bytes.Cut(cell, []byte("<v>"))
		value, _, _ := bytes.Cut(rest, []byte("</v>"))
		isNumber := !bytes.Contains(before, []byte(` t="`)) || bytes.Contains(before, []byte(` t="n"`))
		switch end := len(piece) - len("</c>"); {
		case !isNumber || !bytes.HasSuffix(piece, []byte("</c>")):
			out = append(out, piece...)
		case len(value) == 0 && bytes.Contains(before, []byte("<f")):
			out = append(append(out, piece[:end]...), "<v>"+unsavedFormula+"</v></c>"...)
		case decimalComma && len(value) > 4 && value[len(value)-4] == '.' && !bytes.ContainsAny(value, "eE"):
			out = fmt.Appendf(append(out, piece[:end]...), "<v>%s0</v></c>", value)
		default:
			out = append(out, piece...)
		}
	}
	return out
}

// findSheet returns the sheet of a name, or else the only visible one that holds a table and not just notes.
func findSheet(book *excelize.File, wanted string) (string, error) {
	names := book.GetSheetList()
	if wanted != "" {
		k := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(trim(name), trim(wanted)) })
		if k < 0 {
			return "", fmt.Errorf("there is no sheet %s; the workbook has the %s", text.Quote(wanted), text.List("sheet", names))
		}
		return names[k], nil
	}
	filled := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		visible, _ := book.GetSheetVisible(name)
		rows, err := readRows(book, name, titleRows, math.MaxInt)
		return !visible || err == nil && len(names) > 1 && !slices.ContainsFunc(rows, func(row Row) bool { return len(row.filled()) > 1 })
	})
	switch {
	case len(filled) > 1:
		return "", fmt.Errorf("the workbook has the %s; choose one with --sheet", text.List("sheet", filled))
	case len(filled) == 0:
		return "", errors.New("the workbook has no visible sheet with a table")
	}
	return filled[0], nil
}

// readRows returns up to so many of the rows that are not empty.
func readRows(book *excelize.File, name string, mostRows, mostCells int) (rows []Row, err error) {
	in, err := book.Rows(name)
	if err != nil {
		return nil, err
	}
	for number := 1; len(rows) < mostRows && in.Next(); number++ {
		cells, err := in.Columns(excelize.Options{RawCellValue: true})
		mostCells -= len(cells)
		if mostCells < 0 {
			err = errors.New("its cells are spread over too many blank columns")
		}
		if err != nil {
			return nil, cmp.Or(err, in.Close())
		}
		if len(cells) == 1 && cells[0] == endOfSheet {
			return rows, in.Close()
		}
		for k, cell := range cells {
			cells[k] = trim(cell)
		}
		if filled := withoutBlankEnd(cells); len(filled) > 0 {
			rows = append(rows, Row{Line: number, Cells: filled, number: number})
		}
	}
	if len(rows) > 0 && len(rows) < mostRows {
		err = fmt.Errorf("the sheet is cut short, or is not well-formed, from about row %d", rows[len(rows)-1].Line)
	}
	return rows, cmp.Or(err, in.Close())
}

// WriteWorkbook writes one sheet. Each cell is a string, which stays text whatever it looks like, or a
// float64, which is blank if it is NaN.
func WriteWorkbook(out io.Writer, name string, rows, columns int, cell func(row, column int) any) (err error) {
	if rows > excelize.TotalRows || columns > excelize.MaxColumns {
		return fmt.Errorf("a sheet holds %d rows and %d columns, but the table has %d and %d; write it as CSV", excelize.TotalRows, excelize.MaxColumns, rows, columns)
	}
	book := excelize.NewFile()
	defer func() { err = cmp.Or(err, book.Close()) }()
	if err := book.SetSheetName(book.GetSheetName(0), name); err != nil {
		return err
	}
	stream, err := book.NewStreamWriter(name)
	if err != nil {
		return err
	}
	values := make([]any, columns)
	for row := range rows {
		for column := range values {
			values[column] = storable(cell(row, column))
		}
		if err := stream.SetRow(fmt.Sprint("A", row+1), values); err != nil {
			return err
		}
	}
	if err := stream.Flush(); err != nil {
		return err
	}
	return book.Write(out)
}

// storable returns nil for a blank cell, and text for an infinity, which a workbook has no number for.
func storable(value any) any {
	switch number, _ := value.(float64); {
	case value == "" || math.IsNaN(number):
		return nil
	case math.IsInf(number, 0):
		return string(AppendNumber(nil, number))
	}
	return value
}
