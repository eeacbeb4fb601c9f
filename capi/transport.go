package main

// #include "host.h"
import "C"

import (
	"nlpnet/core/app/balance"
	"nlpnet/core/model"
)

//export goTransport
func goTransport(key C.uintptr_t, costs, sources, targets *C.double, reg C.double, cells *C.double, status *C.int) C.int {
	return withTable(key, func(h *handle, in *arguments) error {
		t := h.table.Table
		if t.LeastSquares || t.Accounts || len(t.Weights)+len(t.Lower)+len(t.Upper)+len(t.FixedCells)+len(t.Blocks)+len(t.RowWeights)+len(t.ColWeights) > 0 {
			in.fail("the table has least squares, accounts, weights, bounds, fixed cells or blocks, which transport would ignore")
		}
		problem := balance.Transport{
			Sources: in.reals("sources", sources, t.Rows), Targets: in.reals("targets", targets, t.Cols), Reg: float64(reg),
			RowStart: t.RowStart, Columns: t.Columns, RowNames: t.RowNames, ColNames: t.ColNames,
		}
		var out []float64
		problem.Costs, out = borrowCells(in, "costs", costs, cells, h.variables)
		if in.err != nil {
			return in.err
		}
		h.table.sums = nil
		return h.run(func(options *model.Options) (*model.Result, error) { return withoutX(problem.Solve(out, options)) }, nil, status)
	})
}
