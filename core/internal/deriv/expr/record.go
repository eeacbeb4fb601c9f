package expr

import (
	"slices"

	"nlpnet/core/model"
)

// form says how a recorded operation makes its nodes.
type form uint8

const (
	applied form = iota // by an Op
	constants
	sums
	added
	subtracted
	negated
	chosen
)

// meaning is what the name of a recorded operation stands for.
type meaning struct {
	form form
	op   Op
}

var meanings = map[string]meaning{
	"constant": {form: constants}, "sum": {form: sums}, "add": {form: added}, "subtract": {form: subtracted},
	"negative": {form: negated}, "where": {form: chosen},

	"square": {op: square}, "reciprocal": {op: reciprocal}, "sqrt": {op: Sqrt}, "cbrt": {op: cbrt},
	"exp": {op: Exp}, "expm1": {op: expm1}, "log": {op: Log}, "log10": {op: Log10}, "log1p": {op: log1p},
	"sin": {op: Sin}, "cos": {op: Cos}, "tan": {op: Tan}, "arcsin": {op: Asin}, "arccos": {op: Acos}, "arctan": {op: Atan},
	"sinh": {op: Sinh}, "cosh": {op: Cosh}, "tanh": {op: Tanh}, "arcsinh": {op: Asinh}, "arccosh": {op: Acosh}, "arctanh": {op: Atanh},
	"expit": {op: Logistic}, "erf": {op: erf}, "erfc": {op: erfc}, "erfinv": {op: erfinv}, "ndtri": {op: ndtri}, "log_ndtr": {op: logNdtr},
	"gamma": {op: gamma}, "gammaln": {op: logGamma}, "digamma": {op: digamma}, "j0": {op: besselJ0}, "j1": {op: besselJ1},
	"absolute": {op: Abs}, "sign": {op: sign}, "floor": {op: Floor}, "ceil": {op: Ceil}, "trunc": {op: trunc}, "rint": {op: rint},

	"multiply": {op: Mul}, "divide": {op: Div}, "power": {op: Pow}, "arctan2": {op: Atan2}, "logaddexp": {op: logAddExp}, "xlogy": {op: xLogY},
	"minimum": {op: Min}, "maximum": {op: Max}, "fmod": {op: Rem},
	"less": {op: Less}, "less_equal": {op: LessEqual}, "equal": {op: Equal}, "not_equal": {op: NotEqual},
	"greater_equal": {op: GreaterEqual}, "greater": {op: Greater},
	"logical_not": {op: Not}, "logical_and": {op: And}, "logical_or": {op: Or},
}

// batch is a recorded operation, ready to be read node by node.
type batch struct {
	meaning
	first, count int
	values       []float64
	operands     [][]int
	matrix       *byRows
}

func batchesOf(e *model.Expressions) []batch {
	batches, first := make([]batch, len(e.Operations())), e.Variables()
	for i, o := range e.Operations() {
		b := batch{meaning: meanings[o.Name], first: first, count: o.Count}
		switch b.form {
		case constants:
			b.values = o.Values
		case sums:
			b.matrix = sortedByRows(o.Weights, o.Count)
		default:
			b.operands = o.Operands
		}
		batches[i], first = b, first+o.Count
	}
	return batches
}

// operand returns operand i of the batch's node k.
func (b *batch) operand(i, k int) int { return b.operands[i][min(k, len(b.operands[i])-1)] }

// byRows is a matrix whose row i has the entries from start[i] up to start[i+1].
type byRows struct {
	start   []int32
	nodes   []int
	weights []float64
}

func (m *byRows) row(i int) (nodes []int, weights []float64) {
	return m.nodes[m.start[i]:m.start[i+1]], m.weights[m.start[i]:m.start[i+1]]
}

func sortedByRows(a *model.Matrix, rows int) *byRows {
	m := &byRows{start: make([]int32, rows+1), nodes: a.Cols, weights: a.Values}
	for _, i := range a.Rows {
		m.start[i+1]++
	}
	for i := range rows {
		m.start[i+1] += m.start[i]
	}
	if slices.IsSorted(a.Rows) {
		return m
	}
	m.nodes, m.weights = make([]int, len(a.Rows)), make([]float64, len(a.Rows))
	next := slices.Clone(m.start)
	for k, i := range a.Rows {
		m.nodes[next[i]], m.weights[next[i]] = a.Cols[k], a.Values[k]
		next[i]++
	}
	return m
}

// entriesOf counts the terms of a record's sums.
func entriesOf(e *model.Expressions) (entries int) {
	for _, o := range e.Operations() {
		if o.Weights != nil {
			entries += len(o.Weights.Rows)
		}
	}
	return entries
}
