package balance

import (
	"errors"
	"fmt"

	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Solve balances a table; nil options are the defaults. It writes the cells, in the order of
// Prior, to cells, which becomes the result's X.
//
// Potentials has an entry for each row and then each column, Multipliers one for each block,
// and ReducedCosts is nil. Infeasibility numbers its Nodes likewise; its Arcs are cells, and its
// Rows are blocks. Each Iterate's X holds the cells too.
func Solve(t *Table, cells []float64, options *model.Options) (*model.Result, error) {
	if t == nil {
		return nil, errors.New("table is nil")
	}
	if options == nil {
		options = model.DefaultOptions()
	}
	if options.WarmStart != nil {
		return nil, errors.New("balancing takes no warm start")
	}
	if err := t.validate(); err != nil {
		return nil, err
	}
	if len(cells) != len(t.Prior) {
		return nil, fmt.Errorf("there is room for %d cells, but the prior has %d", len(cells), len(t.Prior))
	}
	job, err := run.New(options)
	if err != nil {
		return nil, err
	}
	var result *model.Result
	if options.Method == "auto" && t.canScale() {
		result, err = scale(t, cells, job)
	}
	if result == nil && err == nil {
		result, err = solveAsNetwork(t, cells, job)
	}
	if err != nil {
		return nil, err
	}
	result.X, result.ReducedCosts, result.Seconds = cells, nil, job.Monitor.Seconds()
	return result, nil
}
