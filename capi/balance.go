package main

// #include "host.h"
import "C"

import (
	"errors"
	"slices"
	"strings"
	"unsafe"

	"nlpnet/core/app/balance"
	"nlpnet/core/model"
)

// balancing is a problem that is a table, or else an array.
type balancing struct {
	*balance.Table
	array *balance.Array
	// sums are those of the rows and then the columns, after a table's solve.
	sums []float64
}

// reached returns the result "totals", if there is one.
func (b *balancing) reached() ([]float64, bool) {
	if b == nil {
		return nil, false
	}
	return b.sums, b.Table != nil
}

// withTable is with for a body that needs the problem to be a table.
func withTable(key C.uintptr_t, body func(h *handle, in *arguments) error) C.int {
	return with(key, func(h *handle) error {
		if h.table == nil || h.table.Table == nil {
			return errors.New("the problem is not a table; call nlpnet_set_table first")
		}
		in := h.arguments()
		return body(h, &in)
	})
}

//export goSetTable
func goSetTable(key C.uintptr_t, rows, cols C.int64_t, rowStart, columns *C.int64_t, leastSquares, accounts C.int) C.int {
	return with(key, func(h *handle) error {
		in := h.arguments()
		t := &balance.Table{
			Rows: in.size("rows", rows), Cols: in.size("cols", cols), LeastSquares: leastSquares != 0, Accounts: accounts != 0,
		}
		switch {
		case rowStart != nil || columns != nil:
			t.RowStart = in.indices("row_start", rowStart, t.Rows+1, h.variables+1, "places for a row to start")
			t.Columns = in.indices("columns", columns, h.variables, t.Cols, "columns")
		case t.Rows*t.Cols != h.variables:
			in.fail("a dense table of %d rows and %d columns needs %d variables, but the problem has %d", rows, cols, rows*cols, h.variables)
		}
		return in.commit(func() {
			h.clear()
			h.table = &balancing{Table: t}
		})
	})
}

//export goSetTableNames
func goSetTableNames(key C.uintptr_t, length C.int64_t, names *C.char) C.int {
	return with(key, func(h *handle) error {
		if h.table == nil {
			return errors.New("the problem is not a table; call nlpnet_set_table or nlpnet_set_array first")
		}
		in, t := h.arguments(), h.table
		list := strings.Split(string(view[byte](&in, "names", unsafe.Pointer(names), in.size("length", length))), "\x00")
		list = list[:len(list)-1]
		if t.array != nil {
			return setArrayNames(&in, t.array, list)
		}
		if len(list) != t.Rows+t.Cols {
			in.fail("names holds %d names that end with a zero, but there are %d rows and %d columns", len(list), t.Rows, t.Cols)
		}
		return in.commit(func() { t.RowNames, t.ColNames = list[:t.Rows], list[t.Rows:] })
	})
}

//export goSetCells
func goSetCells(key C.uintptr_t, name *C.char, count C.int64_t, values *C.double) C.int {
	return withTable(key, func(h *handle, in *arguments) error {
		part := in.text("name", name)
		field := map[string]*[]float64{"lower": &h.table.Lower, "upper": &h.table.Upper, "weights": &h.table.Weights}[part]
		if field == nil {
			in.fail("name is %q, but must be lower, upper or weights", part)
		}
		if !slices.Contains([]int{0, 1, h.variables}, int(count)) {
			in.fail("count is %d, but must be 0, 1 or the number of cells, %d", count, h.variables)
		}
		var given []float64
		if count != 0 {
			given = in.reals("values", values, int(count))
		}
		return in.commit(func() { *field = given })
	})
}

//export goFixCells
func goFixCells(key C.uintptr_t, count C.int64_t, cells *C.int64_t, values *C.double) C.int {
	return withTable(key, func(h *handle, in *arguments) error {
		size := in.size("count", count)
		chosen, given := in.indices("cells", cells, size, h.variables, "cells"), in.reals("values", values, size)
		return in.commit(func() { h.table.FixedCells, h.table.FixedValues = chosen, given })
	})
}

//export goSetTotalWeights
func goSetTotalWeights(key C.uintptr_t, rowWeights, colWeights *C.double) C.int {
	return withTable(key, func(h *handle, in *arguments) error {
		t := h.table
		rows, columns := in.optionalReals("row_weights", rowWeights, t.Rows), in.optionalReals("col_weights", colWeights, t.Cols)
		return in.commit(func() { t.RowWeights, t.ColWeights = rows, columns })
	})
}

//export goAddBlock
func goAddBlock(key C.uintptr_t, rowCount C.int64_t, rows *C.int64_t, colCount C.int64_t, cols *C.int64_t, total C.double) C.int {
	return withTable(key, func(h *handle, in *arguments) error {
		block := balance.Block{
			Rows:  in.indices("rows", rows, in.size("row_count", rowCount), h.table.Rows, "rows"),
			Cols:  in.indices("cols", cols, in.size("col_count", colCount), h.table.Cols, "columns"),
			Total: float64(total),
		}
		return in.commit(func() { h.table.Blocks = append(h.table.Blocks, block) })
	})
}

//export goBalance
func goBalance(key C.uintptr_t, prior, rowTotals, colTotals, cells *C.double, status *C.int) C.int {
	return withTable(key, func(h *handle, in *arguments) error {
		t := *h.table.Table
		var out []float64
		t.Prior, out = borrowCells(in, "prior", prior, cells, h.variables)
		t.RowTotals, t.ColTotals = in.optionalReals("row_totals", rowTotals, t.Rows), in.optionalReals("col_totals", colTotals, t.Cols)
		if in.err != nil {
			return in.err
		}
		return h.run(func(options *model.Options) (*model.Result, error) {
			result, err := t.Balance(out, options)
			if err != nil {
				return nil, err
			}
			result.X, h.table.sums = nil, slices.Concat(result.RowTotals, result.ColTotals) // X is the host's array
			return result.Result, nil
		}, nil, status)
	})
}

// borrowCells returns the host's table of a name, and its array for the answer.
func borrowCells(in *arguments, name string, table, cells *C.double, count int) (given, out []float64) {
	given, out = in.borrow(name, table, count), in.borrow("cells", cells, count)
	if a, b := uintptr(unsafe.Pointer(table)), uintptr(unsafe.Pointer(cells)); max(a, b)-min(a, b) < uintptr(count)*unsafe.Sizeof(*cells) {
		in.fail("%s and cells overlap", name)
	}
	return given, out
}

// withoutX makes a result let go of the host's array.
func withoutX(result *model.Result, err error) (*model.Result, error) {
	if err == nil {
		result.X = nil
	}
	return result, err
}
