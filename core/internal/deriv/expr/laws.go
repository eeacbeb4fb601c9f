package expr

import (
	"math"
	"slices"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// matcher collects the parts of an objective that are built-in laws.
type matcher struct {
	*Graph
	lower, upper                  []float64
	linear, power, entropy, delay model.Term
}

func newMatcher(g *Graph, lower, upper []float64) *matcher {
	return &matcher{
		Graph: g, lower: lower, upper: upper,
		linear:  model.Term{Law: "linear", Parameters: make([][]float64, 1)},
		power:   model.Term{Law: "power", Parameters: make([][]float64, 2)},
		entropy: model.Term{Law: "weighted_entropy", Parameters: make([][]float64, 2)},
		delay:   model.Term{Law: "delay", Parameters: make([][]float64, 1)},
	}
}

func (m *matcher) terms() []model.Term {
	return slices.DeleteFunc([]model.Term{m.linear, m.power, m.entropy, m.delay}, func(term model.Term) bool { return term.Arcs == nil })
}

func extend(term *model.Term, arc Ref, parameters ...float64) {
	term.Arcs = append(doubled(term.Arcs, 1), int(arc))
	for k, value := range parameters {
		term.Parameters[k] = append(doubled(term.Parameters[k], 1), value)
	}
}

// add records a part if it is a law, and reports whether it was.
func (m *matcher) add(part Term) bool {
	if x, a, p, ok := m.powerOf(part.Ref); ok && p > 1 && vec.IsFinite(a*part.Weight) && vec.IsFinite(p) {
		extend(&m.power, x, a*part.Weight, p)
		return true
	}
	// x (log(c x) + shift) = x (log(x / prior) - 1) + (shift + 1) x, with prior = 1 / c.
	if x, c, shift, ok := m.entropyOf(part.Ref); ok && part.Weight > 0 && vec.IsFinite(c+1/c+part.Weight*shift) {
		extend(&m.entropy, x, 1/c, part.Weight)
		if shift != -1 {
			extend(&m.linear, x, part.Weight*(shift+1))
		}
		return true
	}
	if x, capacity, ok := m.delayOf(part.Ref); ok && part.Weight == 1 {
		extend(&m.delay, x, capacity)
		return true
	}
	return false
}

// entropyOf writes a node as x (log(c x) + shift), with x >= 0 and c > 0.
func (m *matcher) entropyOf(q Ref) (x Ref, c, shift float64, ok bool) {
	n := &m.nodes[q]
	if (n.op != Mul && n.op != xLogY) || int(n.a) >= m.variables || m.lower[n.a] < 0 {
		return None, 0, 0, false
	}
	argument := n.b
	if n.op == Mul {
		log := n.b
		if outer := &m.nodes[log]; outer.op == sum && outer.b-outer.a == 1 && m.soleTerm(outer).Weight == 1 {
			log, shift = m.soleTerm(outer).Ref, outer.c
		}
		if m.nodes[log].op != Log {
			return None, 0, 0, false
		}
		argument = m.nodes[log].a
	}
	x, c = m.multipleOf(argument)
	return x, c, shift, x == n.a && c > 0
}

// delayOf writes a node as x / (capacity - x), if the bounds of x end at the pole or before it.
func (m *matcher) delayOf(q Ref) (x Ref, capacity float64, ok bool) {
	n := &m.nodes[q]
	if n.op != Div || int(n.a) >= m.variables {
		return None, 0, false
	}
	room := &m.nodes[n.b]
	ok = room.op == sum && room.b-room.a == 1 && m.soleTerm(room) == Term{n.a, -1} &&
		room.c > 0 && vec.IsFinite(room.c) && m.lower[n.a] <= 0 && m.upper[n.a] <= room.c
	return n.a, room.c, ok
}

func (m *matcher) soleTerm(n *node) Term { return m.termsOf(n)[0] }

// multipleOf writes a node as a multiple of another.
func (m *matcher) multipleOf(q Ref) (Ref, float64) {
	if n := &m.nodes[q]; n.op == sum && n.b-n.a == 1 && n.c == 0 {
		return m.soleTerm(n).Ref, m.soleTerm(n).Weight
	}
	return q, 1
}

// powerOf writes a node as a |x|^p, if it equals that between the bounds of x.
func (m *matcher) powerOf(q Ref) (x Ref, a, p float64, ok bool) {
	n := &m.nodes[q]
	p = n.c
	if n.op == square {
		p = 2
	} else if n.op != power {
		return None, 0, 0, false
	}
	x, c := m.multipleOf(n.a)
	even := math.Mod(p, 2) == 0
	if m.nodes[x].op == Abs && (c > 0 || even) {
		inner, factor := m.multipleOf(m.nodes[x].a)
		x, c, even = inner, c*factor, true
	}
	if int(x) >= m.variables || !(even || (c > 0 && m.lower[x] >= 0)) {
		return None, 0, 0, false
	}
	a = 1
	if c != 1 {
		a = math.Pow(math.Abs(c), p)
	}
	return x, a, p, a > 0
}
