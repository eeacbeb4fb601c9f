// Package nl reads AMPL's .nl files, text and binary, and writes its .sol files. The formats
// are those of D. M. Gay, "Writing .nl Files" and "Hooking Your Solver to AMPL".
package nl

import (
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"

	"nlpnet/core/internal/deriv/expr"
	"nlpnet/core/model"
)

// Model is the content of a file. Its objective is the file's first, negated if Maximise is
// set, so that the model is always
//
//	minimise   Constant + Slope'x + Objective(x)
//	subject to RowLower <= Linear x + Rows(x) <= RowUpper,  Lower <= x <= Upper.
type Model struct {
	Lower, Upper, RowLower, RowUpper []float64
	// Start and Duals are nil unless the file gives some. Duals has the signs of the minimisation.
	Start, Duals []float64
	// BoundDuals is nil, or sums the suffixes ipopt_zL_in and ipopt_zU_in, in the file's own sense.
	BoundDuals []float64

	Maximise bool
	expr.Program
	// Piecewise has the piecewise-linear terms, which are added to the objective.
	Piecewise []model.Term

	stub      string
	names     map[string][]string // the lines of the .col and .row files, read on demand
	options   []int               // from the first line; a solution repeats them
	tolerance float64
}

// MaxBytes is the size of the largest file, which keeps every count in its graph within 32 bits.
const MaxBytes = math.MaxInt32 / 2

// bytesPerNode is about how much of a typical file makes one node of the graph.
const bytesPerNode = 48

// Parse reads the content of the file at path, on up to so many threads. An error names the line, or in a binary file the byte.
func Parse(threads int, path string, data []byte) (*Model, error) {
	if len(data) > MaxBytes {
		return nil, fmt.Errorf("%s has %d bytes, above the limit of %d", path, len(data), MaxBytes)
	}
	m := &Model{stub: strings.TrimSuffix(path, ".nl"), names: map[string][]string{}, Program: expr.Program{Objective: expr.None}}
	r := &reader{scanner: scanner{name: path, data: data}, model: m}
	r.readHeader()
	if r.err != nil {
		return nil, r.err
	}
	r.allocate()
	if r.err != nil {
		return nil, r.err
	}
	r.readSegments(threads)
	r.checkComplete()
	if r.err != nil {
		return nil, r.err
	}
	for i, constant := range r.rowConstants {
		m.RowLower[i] -= constant
		m.RowUpper[i] -= constant
	}
	for i := range m.Duals {
		m.Duals[i] *= m.Sense()
	}
	for j := range m.Slope {
		m.Slope[j] *= m.Sense()
	}
	m.Graph = r.builder.Finish()
	return m, nil
}

// Sense is -1 if the file maximises, else 1. It turns the objective and the multipliers of
// the minimisation into the file's own.
func (m *Model) Sense() float64 {
	if m.Maximise {
		return -1
	}
	return 1
}

// VariableName returns the name in the .col file beside the model, or else AMPL's generic name.
func (m *Model) VariableName(j int) string { return m.name(".col", "_svar", j) }

// RowName returns the name in the .row file beside the model, or else AMPL's generic name.
func (m *Model) RowName(i int) string { return m.name(".row", "_scon", i) }

func (m *Model) name(extension, generic string, index int) string {
	names, read := m.names[extension]
	if !read {
		if info, err := os.Stat(m.stub + extension); err == nil && info.Mode().IsRegular() && info.Size() <= MaxBytes {
			text, _ := os.ReadFile(m.stub + extension) // names are optional
			names = strings.Split(strings.TrimPrefix(string(text), "\ufeff"), "\n")
		}
		m.names[extension] = names
	}
	if index < len(names) && strings.TrimSpace(names[index]) != "" {
		return strings.TrimSpace(names[index])
	}
	return generic + "[" + strconv.Itoa(index+1) + "]"
}
