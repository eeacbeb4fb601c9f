package nl

import (
	"math"

	"nlpnet/core/internal/deriv/expr"
	"nlpnet/core/model"
)

// opPiecewise is followed by a count of slopes, the slopes with the breaks between them, and a variable.
const opPiecewise = 64

// readPiecewise sets a piecewise-linear term aside, as it is not smooth, and leaves zero on the stack in its place.
func (r *reader) readPiecewise() {
	if !r.inObjective {
		r.fail("a piecewise-linear term (o64) is supported only in the objective")
	}
	r.endLine()
	slopes := r.count("the number of slopes")
	if slopes == 0 {
		r.fail("a piecewise-linear term has no slopes")
	}
	r.endLine()
	term := model.Term{Law: "piecewise", Weight: []float64{1}}
	for k := 0; k < 2*slopes-1 && r.err == nil; k++ {
		term.Parameters = append(term.Parameters, []float64{r.readNumber(r.letter("a slope or a break"), "a slope or a break")})
		r.endLine()
	}
	if r.letter("a variable") != 'v' {
		r.badLetter("a variable")
	}
	term.Arcs = []int{r.below(r.variables, "the variable of a piecewise-linear term")}
	r.endLine()
	r.model.Piecewise = append(r.model.Piecewise, term)
	r.builder.Constant(0)
}

// weighPiecewise applies an operator to the piecewise-linear terms in its operands, of which it has just been given one.
// number is that operand's value if it is a number, and otherwise NaN. Only sums and multiples can be applied.
func (r *reader) weighPiecewise(p *pending, number float64) {
	terms, complete, op := r.model.Piecewise, p.read == p.operands, operations[p.code]
	if p.read == 1 {
		p.first, p.second = number, int32(len(terms))
	}
	if int(p.start) == len(terms) || !complete || p.code == opSum || p.code == opPlus {
		return
	}
	factor, from := math.NaN(), p.start
	switch {
	case p.code == opNegate:
		factor = -1
	case p.code == opMinus:
		factor, from = -1, p.second
	case op == expr.Mul && math.IsNaN(number):
		factor = p.first
	case op == expr.Mul:
		factor = number
	case op == expr.Div:
		factor = 1 / number
	}
	if math.IsNaN(factor) {
		r.fail("a piecewise-linear term may only be added, or multiplied by a number, but it is inside o%d", p.code)
	}
	scalePiecewise(terms[from:], factor)
}

func scalePiecewise(terms []model.Term, factor float64) {
	for _, term := range terms {
		term.Weight[0] *= factor
	}
}
