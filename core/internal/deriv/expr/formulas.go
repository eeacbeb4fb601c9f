package expr

import (
	"slices"

	"nlpnet/core/internal/parallel"
	"nlpnet/core/model"
)

// formula is a function of one variable, shared by all the variables whose costs differ only in their numbers.
type formula struct {
	// code has, for each instruction, its Op, its number of operands, and the instructions that make those.
	// The variable is the first instruction, and is not listed. The last is the result.
	code         []int32
	instructions int
	// numbers has an array over the variables for each exponent, and for each sum's constant and weights.
	numbers [][]float64
	places  []int32 // of the variables, among the term's arcs
}

const (
	// mostLanes is how many variables an instruction takes at once: enough to fill the vector kernels.
	mostLanes = 256
	// mostJets bounds the instructions times the lanes, so that a long formula stays in the cache.
	mostJets = 1 << 13
	// lanesPerThread is the fewest variables that are worth a thread.
	lanesPerThread = 4096
)

func (f *formula) lanes() int { return max(1, min(mostLanes, mostJets/f.instructions)) }

// evaluate writes the jets of the variables from one place up to another.
func (f *formula) evaluate(from, to int, x []float64, out jets, storage []float64) {
	width, places, numbers := to-from, f.places[from:to], f.numbers
	own := jetsIn(storage, 0, width)
	own.setVariables(x, places)
	for code, i := f.code, 1; len(code) > 0; i++ {
		op, operands := Op(code[0]), code[2:][:code[1]]
		code, own = code[2+len(operands):], jetsIn(storage, i, width)
		switch {
		case op == sum:
			own.setConstants(numbers[0][from:to])
			for k, operand := range operands {
				own.add(numbers[1+k][from:to], jetsIn(storage, int(operand), width))
			}
			numbers = numbers[1+len(operands):]
		case op == power:
			own.setUnary(op, jetsIn(storage, int(operands[0]), width), numbers[0][from:to])
			numbers = numbers[1:]
		case op < Mul:
			own.setUnary(op, jetsIn(storage, int(operands[0]), width), nil)
		default:
			own.setBinary(op, jetsIn(storage, int(operands[0]), width), jetsIn(storage, int(operands[1]), width))
		}
	}
	for k, place := range places {
		out.value[place], out.slope[place], out.curvature[place] = own.value[k], own.slope[k], own.curvature[k]
	}
}

// callbackTerm makes one term of the parts, each of which depends on the variable that sole gives.
func (g *Graph) callbackTerm(parts []Term, sole []Ref, threads int) model.Term {
	slices.SortStableFunc(parts, func(a, b Term) int { return int(sole[a.Ref] - sole[b.Ref]) })
	var arcs []int
	w := &formulaWriter{Graph: g, made: make([]int32, len(sole)), byHash: map[uint64]*formula{}}
	for from, to := 0, 0; from < len(parts); from = to {
		variable := sole[parts[from].Ref]
		for to < len(parts) && sole[parts[to].Ref] == variable {
			to++
		}
		w.write(variable, parts[from:to])
		w.file(int32(len(arcs)))
		arcs = append(doubled(arcs, 1), int(variable))
	}
	type piece struct {
		*formula
		from, to int
	}
	var pieces []piece
	size := 0
	for _, f := range w.formulas {
		for from := 0; from < len(f.places); from += f.lanes() {
			pieces = append(pieces, piece{f, from, min(from+f.lanes(), len(f.places))})
		}
		size = max(size, 3*f.instructions*min(f.lanes(), len(f.places)))
	}
	threads = max(1, min(threads, len(arcs)/lanesPerThread))
	storage := make([]float64, threads*size)
	var point []float64
	var out jets
	evaluate := func(k, worker int) {
		pieces[k].evaluate(pieces[k].from, pieces[k].to, point, out, storage[worker*size:])
	}
	return model.Term{Law: "separable", Arcs: arcs, HasCurvature: true, Function: func(x, value, slope, curvature []float64) error {
		point, out = x, jets{value, slope, curvature}
		parallel.Run(threads, len(pieces), evaluate)
		return nil
	}}
}

// formulaWriter writes the cost of one variable after another, and files each under its formula.
type formulaWriter struct {
	*Graph
	formulas []*formula
	byHash   map[uint64]*formula
	last     *formula

	// The cost in hand.
	code    []int32
	numbers []float64
	written []Ref   // its nodes, by instruction
	made    []int32 // by node: one more than its instruction
	waiting []Ref
}

func (w *formulaWriter) write(variable Ref, parts []Term) {
	for _, q := range w.written {
		w.made[q] = 0
	}
	w.code, w.numbers, w.written, w.made[variable] = w.code[:0], w.numbers[:0], append(w.written[:0], variable), 1
	w.await(parts)
	for len(w.waiting) > 0 {
		depth := len(w.waiting)
		q := w.waiting[depth-1]
		n := &w.nodes[q]
		pair := [...]Term{{Ref: n.a}, {Ref: n.b}}
		operands := pair[:n.op.Operands()]
		if n.op == sum {
			operands = w.termsOf(n)
		}
		w.await(operands)
		if len(w.waiting) > depth {
			continue
		}
		w.waiting = w.waiting[:depth-1]
		if w.made[q] == 0 {
			w.emit(n.op, n.c, operands)
			w.written = append(w.written, q)
			w.made[q] = int32(len(w.written))
		}
	}
	w.emit(sum, 0, parts)
}

// await lists the operands that have no instruction yet.
func (w *formulaWriter) await(operands []Term) {
	for _, operand := range operands {
		if w.made[operand.Ref] == 0 {
			w.waiting = append(w.waiting, operand.Ref)
		}
	}
}

func (w *formulaWriter) emit(op Op, c float64, operands []Term) {
	w.code = append(w.code, int32(op), int32(len(operands)))
	if op == sum || op == power {
		w.numbers = append(w.numbers, c)
	}
	for _, operand := range operands {
		w.code = append(w.code, w.made[operand.Ref]-1)
		if op == sum {
			w.numbers = append(w.numbers, operand.Weight)
		}
	}
}

func (w *formulaWriter) file(place int32) {
	if w.last == nil || !slices.Equal(w.last.code, w.code) {
		var hash uint64
		for _, word := range w.code {
			hash = mix(hash+1, uint64(word))
		}
		w.last = w.byHash[hash]
		if w.last == nil || !slices.Equal(w.last.code, w.code) {
			w.last = &formula{code: slices.Clone(w.code), instructions: len(w.written) + 1, numbers: make([][]float64, len(w.numbers))}
			w.formulas, w.byHash[hash] = append(w.formulas, w.last), w.last
		}
	}
	f := w.last
	f.places = append(doubled(f.places, 1), place)
	for k, number := range w.numbers {
		f.numbers[k] = append(doubled(f.numbers[k], 1), number)
	}
}
