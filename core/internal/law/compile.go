package law

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// parameter names an argument of a law and the least value that it may take.
type parameter struct {
	name   string
	least  float64
	strict bool
}

func anyNumber(name string) parameter   { return parameter{name, -math.MaxFloat64, false} }
func positive(name string) parameter    { return parameter{name, 0, true} }
func nonnegative(name string) parameter { return parameter{name, 0, false} }

// unmet says what a value must be and is not, or returns "".
func (p parameter) unmet(value float64) string {
	switch {
	case !vec.IsFinite(value):
		return "finite"
	case p.strict && value <= p.least:
		return fmt.Sprint("above ", p.least)
	case value < p.least:
		return fmt.Sprint("at least ", p.least)
	}
	return ""
}

// definition says what a law takes and how one arc of it joins the sum.
type definition struct {
	parameters []parameter
	formula    formula
	inverse    formula
	join       func(s *Sum, b *termBlocks, arc int, values *[4]float64) error
}

// termBlocks collects the arcs of one term. Those whose parameters would overflow the law's usual formula take a wide one.
type termBlocks struct{ usual, wide block }

var definitions = map[string]definition{
	"linear":    {[]parameter{anyNumber("c")}, nil, nil, nil},
	"quadratic": {[]parameter{anyNumber("q")}, nil, nil, nil},
	"power":     {[]parameter{anyNumber("a"), {"p", 1, true}}, power, powerInverse, joinPower},
	"entropy":   {[]parameter{nonnegative("prior")}, entropy, entropyInverse, joinEntropy},
	"bpr":       {[]parameter{nonnegative("time"), positive("capacity"), nonnegative("alpha"), nonnegative("beta")}, power, powerInverse, joinBPR},
	"conical":   {[]parameter{nonnegative("time"), positive("capacity"), {"alpha", 1, true}}, hyperbola, hyperbolaInverse, joinConical},
	"akcelik":   {[]parameter{nonnegative("time"), positive("capacity"), positive("period"), positive("j")}, hyperbola, hyperbolaInverse, joinAkcelik},
	"delay":     {[]parameter{positive("capacity")}, delay, delayInverse, joinDelay},
	"pump":      {[]parameter{positive("a"), nonnegative("b")}, pump, pumpInverse, joinPump},

	"weighted_entropy": {[]parameter{nonnegative("prior"), positive("weight")}, entropy, entropyInverse, joinWeightedEntropy},
}

func (s *Sum) add(term model.Term) error {
	count := len(s.Linear)
	if term.Arcs != nil {
		count = len(term.Arcs)
	}
	for k, arc := range term.Arcs {
		if arc < 0 || arc >= len(s.Linear) {
			return fmt.Errorf("arcs[%d] is %d, but there are %d arcs, counted from 0", k, arc, len(s.Linear))
		}
	}
	if term.Law == "separable" {
		return s.addCallback(term, count)
	}
	law, known := definitions[term.Law]
	if !known {
		return errors.New("no such law; the laws are linear, quadratic, power, entropy, bpr, conical, akcelik, delay, pump and separable")
	}
	if err := law.check(&term, count); err != nil {
		return err
	}
	if s.addPolynomial(term, count) {
		return nil
	}
	added := termBlocks{usual: block{
		law: law.formula, inverse: law.inverse,
		arcs: make([]int32, 0, count), a: make([]float64, 0, count), b: make([]float64, 0, count),
	}}
	var values [4]float64
	for k := range count {
		for i, column := range term.Parameters {
			values[i] = column[min(k, len(column)-1)]
		}
		if err := law.join(s, &added, arcOf(&term, k), &values); err != nil {
			return err
		}
	}
	for _, b := range [...]block{added.usual, added.wide} {
		if len(b.arcs) > 0 {
			s.blocks = append(s.blocks, b)
		}
	}
	return nil
}

// addPolynomial adds a term that is all c x or all q x^2, and reports whether it was one.
func (s *Sum) addPolynomial(term model.Term, count int) bool {
	column, sum := term.Parameters[0], s.Linear
	switch {
	case term.Law == "linear":
	case term.Law != "quadratic" && (term.Law != "power" || slices.ContainsFunc(term.Parameters[1], func(p float64) bool { return p != 2 })):
		return false
	case count == 0 || !slices.ContainsFunc(column, func(q float64) bool { return q != 0 }):
		return true
	default:
		sum = s.quadratic()
	}
	for k := range count {
		sum[arcOf(&term, k)] += column[min(k, len(column)-1)]
	}
	return true
}

func (s *Sum) quadratic() []float64 {
	if s.Quadratic == nil {
		s.Quadratic = make([]float64, len(s.Linear))
	}
	return s.Quadratic
}

func arcOf(term *model.Term, k int) int {
	if term.Arcs == nil {
		return k
	}
	return term.Arcs[k]
}

// CheckParameters returns the error that Compile would for a built-in law's parameters, but names a node as one.
// The term lists its arcs or nodes.
func CheckParameters(term *model.Term) error {
	if law, known := definitions[term.Law]; known {
		return law.check(term, len(term.Arcs))
	}
	return nil
}

func (d definition) check(term *model.Term, count int) error {
	noun := "arc"
	if term.OnNodes {
		noun = "node"
	}
	columns := term.Parameters
	if len(columns) != len(d.parameters) {
		return fmt.Errorf("takes %d parameters, but has %d", len(d.parameters), len(columns))
	}
	for i, p := range d.parameters {
		if len(columns[i]) != 1 && len(columns[i]) != count {
			return fmt.Errorf("%s has %d entries, but the term covers %d %ss", p.name, len(columns[i]), count, noun)
		}
		for k, value := range columns[i] {
			need := p.unmet(value)
			if need == "" {
				continue
			}
			if len(columns[i]) == count && arcOf(term, k) != k {
				need += fmt.Sprintf(" (on %s %d)", noun, arcOf(term, k))
			}
			return fmt.Errorf("%s[%d] is %v, but must be %s", p.name, k, value, need)
		}
	}
	return nil
}

func (b *block) push(arc int, first, second float64) {
	b.arcs, b.a, b.b = append(b.arcs, int32(arc)), append(b.a, first), append(b.b, second)
}

// narrow confines an arc to a law's domain.
func (s *Sum) narrow(arc int, from, to float64) error {
	lower, upper := s.Lower[arc], s.Upper[arc]
	if lower >= from && upper <= to {
		return nil
	}
	if lower > to || upper < from {
		return fmt.Errorf("arc %d has bounds [%v, %v], but its law is defined only on [%v, %v]", arc, lower, upper, from, to)
	}
	if !s.narrowed {
		s.Lower, s.Upper, s.narrowed = slices.Clone(s.Lower), slices.Clone(s.Upper), true
	}
	s.Lower[arc], s.Upper[arc] = max(lower, from), min(upper, to)
	return nil
}

func joinPower(s *Sum, b *termBlocks, arc int, values *[4]float64) error {
	s.addPower(&b.usual, arc, values[0], values[1])
	return nil
}

// addPower files a |x|^p under the cheapest form that evaluates it. p is 1 only where x >= 0.
func (s *Sum) addPower(b *block, arc int, a, p float64) {
	switch {
	case a == 0:
	case p == 1:
		s.Linear[arc] += a
	case p == 2:
		s.quadratic()[arc] += a
	default:
		s.concave = s.concave || a < 0
		b.push(arc, a, p)
	}
}

func joinEntropy(s *Sum, b *termBlocks, arc int, values *[4]float64) error {
	values[1] = 1
	return joinWeightedEntropy(s, b, arc, values)
}

func joinWeightedEntropy(s *Sum, b *termBlocks, arc int, values *[4]float64) error {
	if values[0] == 0 {
		return s.narrow(arc, 0, 0)
	}
	into := &b.usual
	if !isOrdinaryPrior(values[0]) {
		into = &b.wide
		into.law, into.inverse = wideEntropy, wideEntropyInverse
	}
	into.poleAtZero = true
	into.push(arc, values[0], values[1])
	return s.narrow(arc, 0, math.Inf(1))
}

// mostDivisor bounds capacity^beta, so that the same power of a flow far above the capacity is in range.
const mostDivisor = 1e150

func joinBPR(s *Sum, b *termBlocks, arc int, values *[4]float64) error {
	time, capacity, alpha, beta := values[0], values[1], values[2], values[3]
	s.Linear[arc] += time
	if time*alpha > 0 {
		p, divisor := beta+1, math.Pow(capacity, beta)
		if divisor > 1/mostDivisor && divisor < mostDivisor {
			s.addPower(&b.usual, arc, time*alpha/(p*divisor), p)
		} else {
			b.wide.law, b.wide.inverse = scaledPower, scaledPowerInverse
			b.wide.push(arc, math.Pow(time*alpha/p, 1/p)*math.Pow(capacity, 1/p)/capacity, p)
		}
	}
	return s.narrow(arc, 0, math.Inf(1))
}

// delayMargin keeps a flow off the pole of its delay. It is above the default tolerance,
// so a network that needs the whole capacity is reported as infeasible.
const delayMargin = 1e-7

func joinDelay(s *Sum, b *termBlocks, arc int, values *[4]float64) error {
	b.usual.poleAtCapacity = true
	b.usual.push(arc, values[0], 0)
	return s.narrow(arc, math.Inf(-1), values[0]*(1-delayMargin))
}

func joinPump(s *Sum, b *termBlocks, arc int, values *[4]float64) error {
	reach := math.Sqrt(values[0])
	for reach*reach > values[0] {
		reach = math.Nextafter(reach, 0)
	}
	b.usual.push(arc, reach, math.Sqrt(values[1]))
	s.concave = s.concave || s.Lower[arc] < 0 // the law is concave for a reversed flow
	return s.narrow(arc, -reach, reach)
}
