package model

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Expressions is a record of operations on whole arrays of nodes. Variable j is node j, and each
// operation appends nodes after them. An operand is any node before the one that it makes, even
// one of the same operation.
type Expressions struct {
	// Objective lists the nodes that are added to the objective.
	Objective []int
	// Node RowNodes[k] is added to row Rows[k].
	Rows, RowNodes []int

	variables, nodes int
	operations       []Operation
}

// Operation makes Count nodes. Of its other fields, only the one that its name calls for is set.
type Operation struct {
	// Name is constant, sum, or one of the functions that docs/tracing.md lists.
	Name  string
	Count int
	// Values are those of constant nodes.
	Values []float64
	// Weights has a row for each node of a sum, and its columns are earlier nodes.
	Weights *Matrix
	// Operands are the arguments of a function. Each has a node for each new node, or one for them all.
	Operands [][]int
}

// NewExpressions starts a record whose only nodes are the variables.
func NewExpressions(variables int) *Expressions {
	return &Expressions{variables: variables, nodes: variables}
}

// Variables returns the number of variables.
func (e *Expressions) Variables() int { return e.variables }

// Nodes returns the number of nodes, the variables included.
func (e *Expressions) Nodes() int { return e.nodes }

// Operations returns the record, which must not be changed.
func (e *Expressions) Operations() []Operation { return e.operations }

// Record appends an operation and returns its first node. It keeps the operation's slices, which
// must not change afterwards. A malformed operation is an error, and is not appended.
func (e *Expressions) Record(operation Operation) (first int, err error) {
	if operation.Count < 0 || operation.Count > MaxSize-e.nodes {
		return 0, fmt.Errorf("count is %d, but must be from 0 to %d, as a record holds at most %d nodes", operation.Count, MaxSize-e.nodes, MaxSize)
	}
	first = e.nodes
	if err := operation.validate(first); err != nil {
		return 0, err
	}
	e.operations, e.nodes = append(e.operations, operation), first+operation.Count
	return first, nil
}

// functionsByOperands lists the functions of one operand, of two and of three.
var functionsByOperands = [...]string{
	"negative square reciprocal sqrt cbrt exp expm1 log log10 log1p sin cos tan arcsin arccos arctan sinh cosh tanh " +
		"arcsinh arccosh arctanh expit erf erfc erfinv ndtri log_ndtr gamma gammaln digamma j0 j1 " +
		"absolute sign floor ceil trunc rint logical_not",
	"add subtract multiply divide power arctan2 logaddexp xlogy minimum maximum fmod " +
		"less less_equal equal not_equal greater_equal greater logical_and logical_or",
	"where",
}

var operandCounts = func() map[string]int {
	counts := map[string]int{}
	for k, names := range functionsByOperands {
		for name := range strings.FieldsSeq(names) {
			counts[name] = k + 1
		}
	}
	return counts
}()

func (o *Operation) validate(first int) error {
	switch o.Name {
	case "constant":
		return checkLength("values", len(o.Values), o.Count)
	case "sum":
		return o.validateSums(first)
	}
	operands, known := operandCounts[o.Name]
	if !known {
		return fmt.Errorf("name is %q, but must be one of %s", o.Name, strings.Join(slices.Sorted(maps.Keys(operandCounts)), ", "))
	}
	if len(o.Operands) != operands {
		return fmt.Errorf("%s takes the operands (%s), but is given %d", o.Name, "a, b, c"[:3*operands-2], len(o.Operands))
	}
	for i, nodes := range o.Operands {
		name := "abc"[i : i+1]
		if len(nodes) != 1 && len(nodes) != o.Count {
			return fmt.Errorf("operand %s has %d entries, but needs 1 or %d", name, len(nodes), o.Count)
		}
		for k, node := range nodes {
			if node < 0 || node >= first+k {
				return notEarlier(name, k, node, first+k)
			}
		}
	}
	return nil
}

func (o *Operation) validateSums(first int) error {
	w := o.Weights
	if w == nil {
		return fmt.Errorf("%s has no weights", o.Name)
	}
	err := cmp.Or(
		checkIndices("sums", w.Rows, len(w.Rows), o.Count, "sums"),
		checkLength("nodes", len(w.Cols), len(w.Rows)),
		checkLength("weights", len(w.Values), len(w.Rows)),
	)
	if err != nil {
		return err
	}
	for k, node := range w.Cols {
		if node < 0 || node >= first+w.Rows[k] {
			return notEarlier("nodes", k, node, first+w.Rows[k])
		}
	}
	return nil
}

func notEarlier(name string, k, node, user int) error {
	return fmt.Errorf("%s[%d] is %d, but must be a node before %d, which uses it", name, k, node, user)
}

func (e *Expressions) validate(variables, rows int) error {
	if e == nil {
		return nil
	}
	if e.variables != variables {
		return fmt.Errorf("the expressions have %d variables, but the problem has %d", e.variables, variables)
	}
	return cmp.Or(
		checkIndices("expressions' objective", e.Objective, len(e.Objective), e.nodes, "nodes"),
		checkIndices("expressions' rows", e.Rows, len(e.Rows), rows, "rows"),
		checkIndices("expressions' row nodes", e.RowNodes, len(e.Rows), e.nodes, "nodes"),
	)
}
