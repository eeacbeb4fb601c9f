package nl

import (
	"math"
	"math/bits"

	"nlpnet/core/internal/deriv/expr"
)

// The operator codes that are not one operation of package expr.
const (
	opPlus    = 0
	opMinus   = 1
	opLess    = 6 // max(a - b, 0)
	opMin     = 11
	opMax     = 12
	opNegate  = 16
	opIf      = 35
	opSum     = 54
	opSquare  = 77
	operators = 83
)

// operations maps the other codes; its zero entries are not supported.
var operations = [operators]expr.Op{
	2: expr.Mul, 3: expr.Div, 4: expr.Rem, 5: expr.Pow, 13: expr.Floor, 14: expr.Ceil, 15: expr.Abs,
	20: expr.Or, 21: expr.And, 22: expr.Less, 23: expr.LessEqual, 24: expr.Equal,
	28: expr.GreaterEqual, 29: expr.Greater, 30: expr.NotEqual, 34: expr.Not,
	37: expr.Tanh, 38: expr.Tan, 39: expr.Sqrt, 40: expr.Sinh, 41: expr.Sin, 42: expr.Log10, 43: expr.Log,
	44: expr.Exp, 45: expr.Cosh, 46: expr.Cos, 47: expr.Atanh, 48: expr.Atan2, 49: expr.Atan,
	50: expr.Asinh, 51: expr.Asin, 52: expr.Acosh, 53: expr.Acos, 55: expr.Quotient, 76: expr.Pow, 78: expr.Pow,
	79: expr.Logistic, 80: expr.SignPow,
}

// unsupported names the operators that are refused.
var unsupported = map[int]string{
	56: "precision", 57: "round", 58: "trunc", 59: "count", 60: "numberof", 61: "numberof", 62: "atleast", 63: "atmost",
	65: "symbolic if", 66: "exactly", 67: "not atleast", 68: "not atmost", 69: "not exactly",
	70: "forall", 71: "exists", 72: "implies", 73: "iff", 74: "alldiff", 75: "not alldiff",
}

// watchEvery is how many tokens are read between looks at the memory.
const watchEvery = 1 << 12

// pending is an operator that waits for operands.
type pending struct {
	code, operands, read int32
	// The piecewise-linear terms in its operands begin at start, and those after its first operand at second.
	start, second int32
	first         float64 // the first operand if that is a number, or else NaN
}

// readExpression reads one expression, in prefix order, onto the builder's stack. It reports
// whether it succeeded.
func (r *reader) readExpression() bool {
	waiting := r.waiting[:0]
	for r.err == nil {
		r.tokens++
		if r.tokens%watchEvery == 0 {
			r.watchGrowth(len(waiting))
		}
		letter := r.letter("an expression")
		number := math.NaN()
		if letter != 'o' {
			number = r.readLeaf(letter)
		} else if code := r.below(operators, "the operator's code"); code == opPiecewise {
			r.readPiecewise()
		} else {
			waiting = append(waiting, r.readOperator(code))
			continue
		}
		if r.err != nil {
			break
		}
		for len(waiting) > 0 && r.feed(&waiting[len(waiting)-1], number) {
			waiting, number = waiting[:len(waiting)-1], math.NaN()
		}
		if len(waiting) == 0 {
			r.waiting = waiting
			return true
		}
	}
	return false
}

func (r *reader) readOperator(code int) pending {
	operands := 0
	switch code {
	case opNegate, opSquare:
		operands = 1
	case opPlus, opMinus, opLess:
		operands = 2
	case opIf:
		operands = 3
	case opSum, opMin, opMax:
		r.endLine()
		operands = r.count("the number of operands")
		if operands == 0 {
			r.fail("operator o%d has no operands", code)
		}
	default:
		operands = operations[code].Operands()
		if operands > 0 {
			break
		}
		if name, known := unsupported[code]; known {
			r.fail("the operator %q (o%d) is not supported", name, code)
		}
		r.fail("there is no operator o%d", code)
	}
	r.endLine()
	return pending{code: int32(code), operands: int32(operands), start: int32(len(r.model.Piecewise))}
}

// readLeaf returns the leaf's value if it is a number, and otherwise NaN.
func (r *reader) readLeaf(letter byte) float64 {
	number := math.NaN()
	switch letter {
	case 'v':
		r.builder.Push(r.readVariable(), 1)
	case 'f', 'h':
		r.fail("imported functions are not supported")
	default:
		number = r.readNumber(letter, "an operator, a variable or a number")
		r.builder.Constant(number)
	}
	r.endLine()
	return number
}

func (r *reader) readNumber(letter byte, expected string) float64 {
	switch letter {
	case 'n':
		return r.real()
	case 's':
		return r.whole(2)
	case 'l':
		return r.whole(4)
	}
	r.badLetter(expected)
	return 0
}

// readVariable reads the number of a variable or of a defined variable. After an error it
// returns a node that is safe to push.
func (r *reader) readVariable() expr.Ref {
	j := r.below(r.variables+r.defined, "the variable's number")
	if r.err == nil && j < r.variables {
		return expr.Ref(j)
	}
	if r.err == nil && r.definitions[j-r.variables] != expr.None {
		return r.definitions[j-r.variables]
	}
	r.fail("defined variable %d is used before its V segment", j)
	r.builder.Constant(math.NaN())
	return r.builder.Define()
}

// feed gives an operator the operand on top of the stack, and reports whether that completed it.
func (r *reader) feed(p *pending, number float64) bool {
	b := r.builder
	p.read++
	r.weighPiecewise(p, number)
	complete := p.read == p.operands
	switch {
	case p.code == opSum || p.code == opPlus:
		if p.read > 1 {
			b.Add()
		}
	case p.code == opMin || p.code == opMax:
		r.foldExtreme(p)
	case !complete:
	case p.code == opNegate:
		b.Scale(-1)
	case p.code == opMinus || p.code == opLess:
		b.Scale(-1)
		b.Add()
		if p.code == opLess {
			b.Constant(0)
			b.Apply(expr.Max)
		}
	case p.code == opSquare:
		b.Constant(2)
		b.Apply(expr.Pow)
	case p.code == opIf:
		b.Choose()
	default:
		b.Apply(operations[p.code])
	}
	return complete
}

// foldExtreme pairs the operands of min or max as a binary counter carries. The tree is then
// balanced; the gradients along a chain would take quadratic space.
func (r *reader) foldExtreme(p *pending) {
	op, folds := expr.Min, bits.TrailingZeros32(uint32(p.read))
	if p.code == opMax {
		op = expr.Max
	}
	if p.read == p.operands {
		folds += bits.OnesCount32(uint32(p.read)) - 1
	}
	for range folds {
		r.builder.Apply(op)
	}
}
