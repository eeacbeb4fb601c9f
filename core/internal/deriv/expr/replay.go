package expr

import (
	"math"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/memory"
	"nlpnet/core/model"
)

// Replay is a record evaluated at one point, operation by operation and with nothing simplified.
type Replay struct {
	batches   []batch
	variables int
	// Values has an entry for each node.
	Values []float64
}

// NewReplay evaluates a record at x, which has an entry for each variable.
func NewReplay(e *model.Expressions, x []float64) (*Replay, error) {
	const bytesPerNode, bytesPerEntry = 28, 16 // with the errors and the adjoints
	if _, err := memory.Afford("evaluating the expressions", bytesPerNode*int64(e.Nodes())+bytesPerEntry*int64(entriesOf(e))); err != nil {
		return nil, err
	}
	r := &Replay{batches: batchesOf(e), variables: len(x), Values: linalg.Large[float64](e.Nodes())}
	copy(r.Values, x)
	for i := range r.batches {
		r.batches[i].evaluate(r.Values)
	}
	return r, nil
}

func (b *batch) evaluate(values []float64) {
	own := values[b.first:][:b.count]
	switch {
	case b.form == constants:
		copy(own, b.values)
	case b.form == sums:
		for k := range own {
			nodes, weights := b.matrix.row(k)
			for i, node := range nodes {
				own[k] += weights[i] * values[node]
			}
		}
	case b.form == added:
		for k := range own {
			own[k] = values[b.operand(0, k)] + values[b.operand(1, k)]
		}
	case b.form == subtracted:
		for k := range own {
			own[k] = values[b.operand(0, k)] - values[b.operand(1, k)]
		}
	case b.op == square:
		for k := range own {
			own[k] = values[b.operand(0, k)] * values[b.operand(0, k)]
		}
	case b.op == Div:
		for k := range own {
			own[k] = values[b.operand(0, k)] / values[b.operand(1, k)]
		}
	case b.op == Mul:
		for k := range own {
			own[k] = values[b.operand(0, k)] * values[b.operand(1, k)]
		}
	case b.op == Pow:
		for k := range own {
			own[k], _, _ = constantPower(values[b.operand(0, k)], values[b.operand(1, k)])
		}
	default:
		for k := range own {
			own[k], _, _ = b.linearise(k, values)
		}
	}
}

// linearise returns the value of node k of a function, and its derivatives by its last operand and the one before.
func (b *batch) linearise(k int, values []float64) (value, byLast, byPrevious float64) {
	count := len(b.operands)
	last, previous := values[b.operand(count-1, k)], values[b.operand(max(count-2, 0), k)]
	switch {
	case b.form == added:
		return previous + last, 1, 1
	case b.form == subtracted:
		return previous - last, -1, 1
	case b.form == negated:
		return -last, -1, 0
	case b.form == chosen:
		switch holds := values[b.operand(0, k)]; {
		case math.IsNaN(holds):
			return holds, 0, 0
		case holds != 0:
			return previous, 0, 1
		}
		return last, 1, 0
	case count == 1:
		value, byLast, _ = unary(b.op, last, 0)
		return value, byLast, 0
	}
	value, byPrevious, byLast, _ = binary(b.op, previous, last)
	return value, byLast, byPrevious
}

// eachPartial visits the operands of node k by which its derivative is not zero.
func (b *batch) eachPartial(k int, values []float64, visit func(operand int, partial float64)) {
	switch b.form {
	case constants:
	case sums:
		nodes, weights := b.matrix.row(k)
		for i, node := range nodes {
			visit(node, weights[i])
		}
	default:
		_, byLast, byPrevious := b.linearise(k, values)
		if byLast != 0 {
			visit(b.operand(len(b.operands)-1, k), byLast)
		}
		if byPrevious != 0 {
			visit(b.operand(len(b.operands)-2, k), byPrevious)
		}
	}
}

// roundingUnit is the most relative error of one operation.
const roundingUnit = 0x1p-52

// Errors returns a bound, to first order, on the rounding error of each node. A sum may be taken in any order.
func (r *Replay) Errors() []float64 {
	errors := make([]float64, len(r.Values))
	for j, x := range r.Values[:r.variables] {
		errors[j] = roundingUnit * math.Abs(x) // as a library's function may be exact only for a neighbour of its argument
	}
	for i := range r.batches {
		b := &r.batches[i]
		for k := 0; k < b.count && b.form != constants; k++ {
			inherited, size, terms := 0.0, math.Abs(r.Values[b.first+k]), 1.0
			b.eachPartial(k, r.Values, func(operand int, partial float64) {
				if errors[operand] != 0 {
					inherited += math.Abs(partial) * errors[operand]
				}
				if b.form == sums {
					size, terms = size+math.Abs(partial*r.Values[operand]), terms+1
				}
			})
			errors[b.first+k] = inherited + roundingUnit*terms*size
		}
	}
	return errors
}

// Gradient returns the gradient of the sum of some nodes.
func (r *Replay) Gradient(nodes []int) []float64 {
	adjoints := linalg.Large[float64](len(r.Values))
	for _, node := range nodes {
		adjoints[node]++
	}
	for i := len(r.batches) - 1; i >= 0; i-- {
		b := &r.batches[i]
		for k := b.count - 1; k >= 0; k-- {
			if own := adjoints[b.first+k]; own != 0 {
				b.eachPartial(k, r.Values, func(operand int, partial float64) { adjoints[operand] += own * partial })
			}
		}
	}
	return slices.Clone(adjoints[:r.variables])
}
