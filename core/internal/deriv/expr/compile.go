package expr

import (
	"errors"
	"fmt"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// bytesPerRecorded covers a recorded node, or a term of a recorded sum, with what the builder makes of it.
const bytesPerRecorded = 64

// Compile turns a valid record, for a problem with this many rows, into a program. It returns the
// constant of each linear row apart.
func Compile(e *model.Expressions, rows int, limits linalg.Limits) (p *Program, rowConstants []float64, err error) {
	if err := reserve(limits, "compiling the expressions", e.Nodes()+entriesOf(e)+len(e.Rows)+len(e.Objective), bytesPerRecorded); err != nil {
		return nil, nil, err
	}
	c := newCompiler(e, limits)
	p, rowConstants = &Program{Slope: make([]float64, e.Variables()), Rows: make([]Ref, rows)}, make([]float64, rows)
	byRow := sortedByRows(&model.Matrix{Pattern: model.Pattern{Rows: e.Rows, Cols: e.RowNodes}, Values: make([]float64, len(e.Rows))}, rows)
	var linear []Term
	for i := range rows {
		nodes, _ := byRow.row(i)
		if err := c.pushTotal(nodes); err != nil {
			return nil, nil, err
		}
		rowConstants[i], linear, p.Rows[i] = c.builder.Split()
		if !IsDefined(rowConstants[i], linear) {
			return nil, nil, fmt.Errorf("the expression of row %d has an infinite or undefined constant", i)
		}
		for _, term := range linear {
			a := &p.Linear
			a.Rows, a.Cols, a.Values = append(doubled(a.Rows, 1), i), append(doubled(a.Cols, 1), int(term.Ref)), append(doubled(a.Values, 1), term.Weight)
		}
	}
	if err := c.pushTotal(e.Objective); err != nil {
		return nil, nil, err
	}
	p.Constant, linear, p.Objective = c.builder.Split()
	if !IsDefined(p.Constant, linear) {
		return nil, nil, errors.New("the expression of the objective has an infinite or undefined constant")
	}
	for _, term := range linear {
		p.Slope[term.Ref] = term.Weight
	}
	p.Graph = c.builder.Finish()
	return p, rowConstants, nil
}

// IsDefined reports whether the constant and the linear part that Split returned are finite.
func IsDefined(constant float64, linear []Term) bool {
	return vec.IsFinite(constant) && !slices.ContainsFunc(linear, func(term Term) bool { return !vec.IsFinite(term.Weight) })
}

// compiler walks a record depth first, and so gives the builder each expression as a .nl file would:
// a node with one user is written out in that user, and a node with several is defined once.
type compiler struct {
	builder *Builder
	limits  linalg.Limits
	batches []batch
	// places has, by recorded node, the index of its batch; or, once it is defined, the complement of its Ref.
	places  []int32
	users   []uint8 // by recorded node, counted up to manyUsers
	waiting []visit
	visits  int
}

// manyUsers of one long sum, such as a mean, share it. To write it out in each would take quadratic space.
const manyUsers = 16

// visit is node k of a batch, of whose operands some have been pushed.
type visit struct{ batch, k, pushed int32 }

func newCompiler(e *model.Expressions, limits linalg.Limits) *compiler {
	c := &compiler{limits: limits, batches: batchesOf(e), places: make([]int32, e.Nodes()), users: make([]uint8, e.Nodes())}
	for j := range int32(e.Variables()) {
		c.places[j] = ^j
	}
	c.use(e.Objective)
	c.use(e.RowNodes)
	operations := 0
	for i := len(c.batches) - 1; i >= 0; i-- {
		b := &c.batches[i]
		for k := b.count - 1; k >= 0; k-- {
			c.places[b.first+k] = int32(i)
			if c.users[b.first+k] > 0 {
				c.useOperands(b, k)
			}
		}
		if b.form == applied {
			operations += b.count
		}
	}
	c.builder = NewBuilder(e.Variables(), 2*operations+len(e.Rows)+1)
	return c
}

func (c *compiler) use(nodes []int) {
	for _, node := range nodes {
		c.users[node] = min(c.users[node]+1, manyUsers)
	}
}

func (c *compiler) useOperands(b *batch, k int) {
	if b.form == sums {
		nodes, _ := b.matrix.row(k)
		c.use(nodes)
	}
	for i := range b.operands {
		node := b.operand(i, k)
		c.users[node] = min(c.users[node]+1, manyUsers)
	}
}

// pushTotal leaves the sum of some nodes on the builder's stack.
func (c *compiler) pushTotal(nodes []int) error {
	c.builder.Constant(0)
	for _, node := range nodes {
		for c.begin(node); len(c.waiting) > 0; c.visits++ {
			if err := c.limits.InterruptedAt(c.visits); err != nil {
				return err
			}
			c.advance()
		}
		c.builder.Add()
	}
	return nil
}

// begin pushes a node that is known, and makes any other wait for its operands.
func (c *compiler) begin(node int) (waits bool) {
	place := c.places[node]
	if place < 0 {
		c.push(node)
		return false
	}
	b := &c.batches[place]
	switch b.form {
	case constants:
		c.builder.Constant(b.values[node-b.first])
		return false
	case sums:
		c.builder.Constant(0)
	}
	c.waiting = append(c.waiting, visit{batch: place, k: int32(node - b.first)})
	return true
}

// advance begins the operands of the last waiting node until one must wait too, or else completes it.
func (c *compiler) advance() {
	top := len(c.waiting) - 1
	v := c.waiting[top]
	b, k := &c.batches[v.batch], int(v.k)
	if b.form == sums {
		nodes, weights := b.matrix.row(k)
		if v.pushed > 0 {
			c.builder.Scale(weights[v.pushed-1])
			c.builder.Add()
		}
		if int(v.pushed) < len(nodes) {
			c.waiting[top].pushed++
			c.begin(nodes[v.pushed])
			return
		}
	}
	for i := int(v.pushed); i < len(b.operands); i++ {
		if waits := c.begin(b.operand(i, k)); waits {
			c.waiting[top].pushed = int32(i + 1)
			return
		}
	}
	c.waiting = c.waiting[:top]
	c.combine(b.meaning)
	if node := b.first + k; c.users[node] > 1 {
		c.places[node] = ^int32(c.builder.Define())
		c.push(node)
	}
}

// push pushes a variable, or a node that has been defined.
func (c *compiler) push(node int) {
	ref := Ref(^c.places[node])
	if n := &c.builder.nodes[ref]; c.users[node] == manyUsers && n.op == sum && len(c.builder.termsOf(n)) > shortSum {
		c.builder.pushWhole(ref, 1)
		return
	}
	c.builder.Push(ref, 1)
}

// combine replaces the operands on the builder's stack by their result.
func (c *compiler) combine(m meaning) {
	switch b := c.builder; m.form {
	case applied:
		b.Apply(m.op)
	case added:
		b.Add()
	case subtracted:
		b.Scale(-1)
		b.Add()
	case negated:
		b.Scale(-1)
	case chosen:
		b.Choose()
	}
}
