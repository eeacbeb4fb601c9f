// Package mps reads linear and quadratic programs in the MPS and QPS formats, in fixed or free form, and gzipped or not.
package mps

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"strings"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

// Model is the content of a file. Its objective is Constant + Cost'x + x'Qx/2, in the file's own sense.
type Model struct {
	Variables, Rows    []string
	Maximise           bool
	Constant           float64
	Cost, Lower, Upper []float64
	RowLower, RowUpper []float64
	// Quadratic lists each pair off the diagonal once.
	Linear, Quadratic model.Matrix
	// Discrete names the integer and semi-continuous variables, whose bounds are those of the relaxation.
	Discrete []string
}

// Read reads a file in free form, or else in fixed form, where names may hold spaces.
func Read(path string) (*Model, error) {
	data, err := text.ReadBytes(path)
	if err != nil {
		return nil, err
	}
	if data, err = unzipped(path, data); err != nil {
		return nil, err
	}
	file, err := text.FromBytes(path, data)
	if err != nil {
		return nil, err
	}
	return Parse(file)
}

func unzipped(path string, data []byte) ([]byte, error) {
	if !bytes.HasPrefix(data, []byte{0x1f, 0x8b}) {
		return data, nil
	}
	var plain bytes.Buffer
	reader, err := gzip.NewReader(bytes.NewReader(data))
	for room := int64(1 << 20); err == nil; room *= 2 {
		if plain.Len() > text.MaxBytes {
			return nil, fmt.Errorf("%s: unzipped, the file is larger than the limit of 2 GiB", path)
		}
		if err := text.Afford(path, 4*room); err != nil {
			return nil, err
		}
		_, err = io.CopyN(&plain, reader, room)
	}
	if err != io.EOF { //nolint:errorlint // a wrapped EOF is a file that has been cut short
		return nil, fmt.Errorf("%s: the file cannot be unzipped: %w", path, err)
	}
	return plain.Bytes(), nil
}

// Parse reads a decoded file. If it is in neither form, the error is that of the form that fits more of it.
func Parse(file *text.File) (*Model, error) {
	free := newParser(file, text.AppendFields)
	err := free.parse()
	if err == nil {
		return &free.Model, nil
	}
	fixed := newParser(file, appendFixedFields)
	if fixedErr := fixed.parse(); fixedErr == nil {
		return &fixed.Model, nil
	} else if fixed.line > free.line {
		err = fixedErr
	}
	return nil, err
}

// fixedFields has the first column of each field of the fixed form, from 0, and the column after its last.
var fixedFields = [...][2]int{{1, 3}, {4, 12}, {14, 22}, {24, 36}, {39, 47}, {49, 61}}

// appendFixedFields appends the fields that are not blank. A line with text between them is in free form after all.
func appendFixedFields(fields []string, line string) []string {
	count, end := len(fields), 0
	piece := func(from, to int) string { return strings.TrimSpace(line[min(from, len(line)):min(to, len(line))]) }
	for _, field := range fixedFields {
		if piece(end, field[0]) != "" {
			return text.AppendFields(fields[:count], line)
		}
		if content := piece(field[0], field[1]); content != "" {
			fields = append(fields, content)
		}
		end = field[1]
	}
	if piece(end, end+1) != "" {
		return text.AppendFields(fields[:count], line)
	}
	return fields
}

// infinite is the size from which a bound or a limit stands for none.
const infinite = 1e30

func orInfinity(value float64) float64 {
	if math.Abs(value) >= infinite {
		return math.Copysign(math.Inf(1), value)
	}
	return value
}
