package balance

import (
	"cmp"
	"math"

	"nlpnet/core"
	"nlpnet/core/cost"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// network is a table restated. A cell's arc runs from its row to its column, or under
// entropy the other way if it is negative. Lines whose totals are free share one node.
type network struct {
	*Table
	problem model.Problem
	node    []int     // of each line
	cell    []int     // of each arc
	sign    []float64 // of each arc: the cell over the flow
}

func solveAsNetwork(t *Table, cells []float64, job *run.Run) (*model.Result, error) {
	const bytesPerCell = 600 // what a solve of a network takes for each arc
	nonzero := 0
	for _, prior := range t.Prior {
		if prior != 0 {
			nonzero++
		}
	}
	if err := job.Limits.Reserve("this table", int64(nonzero)*bytesPerCell); err != nil {
		return nil, err
	}
	n := &network{Table: t}
	n.addNodes()
	if err := n.addArcs(); err != nil {
		return nil, err
	}
	n.addBlocks()

	options, constant := *job.Options, n.constant()
	options.TimeLimit = max(0, options.TimeLimit-job.Monitor.Seconds())
	if callback := options.Callback; callback != nil {
		options.Callback = func(iterate *model.Iterate) error {
			seen := *iterate
			seen.X, seen.Objective = n.writeCells(cells, iterate.X), iterate.Objective+constant
			return callback(&seen)
		}
	}
	result, err := core.Solve(&n.problem, &options)
	if err != nil {
		return nil, err
	}
	n.writeCells(cells, result.X)
	potentials := make([]float64, len(n.node))
	for line, node := range n.node {
		potentials[line] = result.Potentials[node]
	}
	result.Potentials, result.Objective = potentials, result.Objective+constant
	if result.Infeasibility != nil {
		n.explain(result)
	}
	return result, nil
}

func (n *network) addNodes() {
	n.node = make([]int, n.Rows+n.Cols)
	var supply []float64
	pool, pooled := -1, 0.0
	for line := range n.node {
		total, sign, partner := n.total(line), 1.0, line+n.Rows
		if line >= n.Rows {
			sign, partner = -1, line-n.Rows
		}
		if n.Accounts && math.IsNaN(total) {
			total = n.total(partner)
		}
		switch unknown := math.IsNaN(total); {
		case unknown && n.Accounts && partner < line:
			n.node[line] = n.node[partner]
		case unknown && n.Accounts:
			n.node[line], supply = len(supply), append(supply, 0)
		case unknown && pool >= 0:
			n.node[line] = pool
		case unknown:
			pool = len(supply)
			n.node[line], supply = pool, append(supply, 0)
		default:
			n.node[line], supply, pooled = len(supply), append(supply, sign*total), pooled-sign*total
		}
	}
	if pool >= 0 {
		supply[pool] = pooled
	}
	n.problem.Network = &model.Network{Supply: supply}
}

func (n *network) addArcs() (err error) {
	p := &n.problem
	var first, second []float64
	n.eachCell(func(cell, i, j int) {
		prior := n.Prior[cell]
		if err = cmp.Or(err, n.validateCell(cell, i, j)); prior == 0 {
			return
		}
		tail, head, sign := n.node[i], n.node[n.Rows+j], 1.0
		lower, upper := entry(n.Lower, cell, math.Inf(-1)), entry(n.Upper, cell, math.Inf(1))
		if weight := entry(n.Weights, cell, 1); n.LeastSquares {
			first, second = append(first, weight), append(second, -2*weight*prior)
		} else {
			if prior < 0 {
				tail, head, sign, lower, upper = head, tail, -1, -upper, -lower
			}
			first, lower = append(first, math.Abs(prior)), max(lower, 0)
		}
		p.Network.Tail, p.Network.Head = append(p.Network.Tail, tail), append(p.Network.Head, head)
		p.Lower, p.Upper = append(p.Lower, lower), append(p.Upper, upper)
		n.cell, n.sign = append(n.cell, cell), append(n.sign, sign)
	})
	if p.Terms = []model.Term{cost.Entropy(first)}; n.LeastSquares {
		p.Terms = []model.Term{cost.Quadratic(first), cost.Linear(second)}
	}
	return err
}

// constant is the part of the least squares that no flow changes.
func (n *network) constant() (sum float64) {
	for _, cell := range n.cell {
		if n.LeastSquares {
			sum += entry(n.Weights, cell, 1) * n.Prior[cell] * n.Prior[cell]
		}
	}
	return sum
}

func (n *network) addBlocks() {
	if len(n.Blocks) == 0 {
		return
	}
	p, arcOf := &n.problem, make([]int, len(n.Prior))
	for arc, cell := range n.cell {
		arcOf[cell] = arc
	}
	p.Linear = &model.Matrix{}
	inBlock := make([]int, n.Rows+n.Cols) // the last block, from 1, to claim each line
	for b, block := range n.Blocks {
		p.RowLower, p.RowUpper = append(p.RowLower, block.Total), append(p.RowUpper, block.Total)
		for _, j := range block.Cols {
			inBlock[n.Rows+j] = b + 1
		}
		for _, i := range block.Rows {
			first, cells, columns := n.row(i)
			for k, prior := range cells {
				if arc := arcOf[first+k]; prior != 0 && inBlock[i] != b+1 && inBlock[n.Rows+columnOf(columns, k)] == b+1 {
					p.Linear.Rows, p.Linear.Cols = append(p.Linear.Rows, b), append(p.Linear.Cols, arc)
					p.Linear.Values = append(p.Linear.Values, n.sign[arc])
				}
			}
			inBlock[i] = b + 1
		}
	}
}

func (n *network) writeCells(cells, flows []float64) []float64 {
	clear(cells)
	for arc, cell := range n.cell {
		if flows[arc] != 0 {
			cells[cell] = n.sign[arc] * flows[arc]
		}
	}
	return cells
}
