package main

// #include "host.h"
import "C"

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unsafe"

	"nlpnet/core/app"
	"nlpnet/core/model"
)

// dataPrefix tells the tables of a file's own data from those of its answer.
const dataPrefix = "data."

//export goSetReaderOption
func goSetReaderOption(key C.uintptr_t, name, value *C.char) C.int {
	return with(key, func(h *handle) error {
		var in arguments
		option, text := in.text("name", name), in.text("value", value)
		if !app.IsReaderOption(option) {
			in.fail("no reader has an option %q", option)
		}
		return in.commit(func() { h.reader[option] = text })
	})
}

//export goRead
func goRead(key C.uintptr_t, path *C.char) C.int {
	return with(key, func(h *handle) error {
		if path == nil {
			return errors.New("path is null")
		}
		file, err := app.Open(C.GoString(path), h.reader)
		if err != nil {
			return err
		}
		h.clear()
		h.file, h.reader = file, map[string]string{}
		return nil
	})
}

func (h *handle) solveFile(options *model.Options) (*model.Result, error) {
	return h.keep(h.file.Solve(options))
}

// keep makes a report the handle's, and returns its result.
func (h *handle) keep(report *app.Report, err error) (*model.Result, error) {
	if err != nil {
		return nil, err
	}
	h.report = report
	return report.Result, nil
}

// tables lists the tables of the answer, if there is one, and then those of the data.
func (h *handle) tables() (tables []app.Table) {
	if h.report != nil {
		for _, table := range h.report.Tables {
			tables = append(tables, *table)
		}
	}
	for _, table := range h.file.Data {
		renamed := *table
		renamed.Name = dataPrefix + table.Name
		tables = append(tables, renamed)
	}
	return tables
}

// layout describes the tables, without their contents, in JSON.
func (h *handle) layout() string {
	type column struct {
		Key    string `json:"key"`
		Labels bool   `json:"labels"`
		Name   string `json:"name"`
	}
	type layout struct {
		Columns []column `json:"columns"`
		Key     string   `json:"key"`
		Keyed   bool     `json:"keyed"`
		Name    string   `json:"name"`
		Rows    int      `json:"rows"`
	}
	tables := []layout{}
	for _, table := range h.tables() {
		columns := make([]column, len(table.Columns))
		for k, c := range table.Columns {
			columns[k] = column{c.Key, c.Labels != nil, c.Name}
		}
		tables = append(tables, layout{columns, table.Key, table.Keyed, table.Name, table.Len()})
	}
	text, _ := json.Marshal(tables) // text, integers and booleans cannot fail
	return string(text)
}

func (h *handle) findTable(name *C.char) (*app.Table, error) {
	if name == nil {
		return nil, errors.New("table is null")
	}
	if h.file == nil {
		return nil, errors.New("only a problem read from a file has tables; call nlpnet_read first")
	}
	if C.GoString(name) == dataPrefix+"trips" && h.file.Trips != nil {
		return h.file.Trips(), nil
	}
	var names []string
	for _, table := range h.tables() {
		if table.Name == C.GoString(name) {
			return &table, nil
		}
		names = append(names, table.Name)
	}
	if h.report == nil {
		return nil, errNoResult
	}
	return nil, fmt.Errorf("there is no table %q; the tables are %s", C.GoString(name), strings.Join(names, ", "))
}

// findColumns returns the named column of labels or of numbers, or for a null name all of them.
func (h *handle) findColumns(tableName, name *C.char, labels bool) ([]app.Column, error) {
	table, err := h.findTable(tableName)
	if err != nil {
		return nil, err
	}
	columns := slices.DeleteFunc(slices.Clone(table.Columns), func(c app.Column) bool { return (c.Labels != nil) != labels })
	if name == nil {
		return columns, nil
	}
	var names []string
	for k, column := range columns {
		if column.Name == C.GoString(name) {
			return columns[k : k+1], nil
		}
		names = append(names, column.Name)
	}
	kind := "numbers"
	if labels {
		kind = "labels"
	}
	return nil, fmt.Errorf("table %s has no column of %s named %q; it has %q", table.Name, kind, C.GoString(name), names)
}

//export goGetNumbers
func goGetNumbers(key C.uintptr_t, table, column *C.char, capacity C.int64_t, out *C.double, length *C.int64_t) C.int {
	return with(key, func(h *handle) error {
		columns, err := h.findColumns(table, column, false)
		if err != nil {
			return err
		}
		parts := make([][]float64, len(columns))
		for k, column := range columns {
			parts[k] = column.Numbers
		}
		return deliver(parts, capacity, unsafe.Pointer(out), length)
	})
}

//export goGetLabels
func goGetLabels(key C.uintptr_t, table, column *C.char, capacity C.int64_t, out *C.char, length *C.int64_t) C.int {
	return with(key, func(h *handle) error {
		columns, err := h.findColumns(table, column, true)
		if err != nil {
			return err
		}
		var text []byte
		for _, column := range columns {
			text = slices.Grow(text, 8*len(column.Labels))
			for _, label := range column.Labels {
				// A zero inside a label would put every later one in the wrong row.
				text = append(append(text, strings.ReplaceAll(label, "\x00", "\ufffd")...), 0)
			}
		}
		return deliver([][]byte{text}, capacity, unsafe.Pointer(out), length)
	})
}
