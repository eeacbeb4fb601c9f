package nl

import (
	"math"
	"slices"

	"nlpnet/core/internal/deriv/expr"
	"nlpnet/core/internal/format/text"
)

// reader fills a model from the segments of a file, which may come in any order.
type reader struct {
	scanner
	header
	model       *Model
	builder     *expr.Builder
	waiting     []pending
	inObjective bool
	tokens      int   // of expressions
	afforded    int64 // the size of the graph at which memory is looked at again

	definitions  []expr.Ref
	rowConstants []float64
	// What has been met so far, to tell a file that is cut short or repeats itself.
	hasBody                    []bool // the rows, then the objectives
	hasBounds, hasRanges       bool
	jacobianRead, gradientRead int
}

// afford ends the reading if so many more bytes would not fit, since Go cannot survive trying.
func (r *reader) afford(bytes int64) {
	if err := text.Afford(r.name, bytes); err != nil && r.err == nil {
		r.err, r.at = err, len(r.data)
	}
}

// watchGrowth asks, whenever the graph has grown by a quarter, for room to double it.
func (r *reader) watchGrowth(waiting int) {
	const bytesPerPending = 12
	if filled := r.builder.Bytes() + bytesPerPending*int64(waiting); filled > r.afforded {
		r.afforded = filled + filled/4
		r.afford(2 * r.afforded)
	}
}

func (r *reader) allocate() {
	const perVariable, perRow, perEntry, perNode = 64, 40, 24, 44
	m := r.model
	r.afford(int64(perVariable*r.variables + perRow*(r.rows+r.defined) + perEntry*r.jacobianEntries + perNode*(len(r.data)/bytesPerNode)))
	if r.err != nil {
		return
	}
	m.Lower, m.Upper, m.Slope = make([]float64, r.variables), make([]float64, r.variables), make([]float64, r.variables)
	m.RowLower, m.RowUpper, r.rowConstants = make([]float64, r.rows), make([]float64, r.rows), make([]float64, r.rows)
	m.Rows, r.definitions = make([]expr.Ref, r.rows), slices.Repeat([]expr.Ref{expr.None}, r.defined)
	r.hasBody = make([]bool, r.rows+r.objectives)
	r.builder = expr.NewBuilder(r.variables, len(r.data)/bytesPerNode)
}

func (r *reader) readSegment() {
	const segment = "the letter of a segment"
	m := r.model
	switch r.letter(segment) {
	case 'C':
		r.readRow()
	case 'O':
		r.readObjective()
	case 'V':
		r.readDefinition()
	case 'J':
		r.readRowEntries()
	case 'G':
		r.readObjectiveEntries()
	case 'b':
		r.readLimits(m.Lower, m.Upper, &r.hasBounds)
	case 'r':
		r.readLimits(m.RowLower, m.RowUpper, &r.hasRanges)
	case 'x':
		m.Start = r.readGuesses(m.Start, r.variables)
	case 'd':
		m.Duals = r.readGuesses(m.Duals, r.rows)
	case 'k', 'K':
		for range r.readCount() {
			r.below(math.MaxInt, "a count of Jacobian entries")
			r.endLine()
		}
	case 'S':
		r.readSuffix()
	case 'F':
		for range 3 { // its number, its type and its count of arguments
			r.whole(4)
		}
		r.fail("the model imports the function %q, and imported functions are not supported", r.word())
	case 'L':
		r.fail("logical constraints are not supported")
	default:
		r.badLetter(segment)
	}
}

// readCount reads the number of records that ends a segment's first line.
func (r *reader) readCount() int {
	count := r.count("the number of entries")
	r.endLine()
	return count
}

// readBody reads the expression of a row or an objective onto the builder's stack.
func (r *reader) readBody(index int) bool {
	if r.err == nil && r.hasBody[index] {
		r.fail("this segment is given twice")
	}
	r.endLine()
	if !r.readExpression() {
		return false
	}
	r.hasBody[index] = true
	return true
}

// split takes the expression just read, and refuses one whose linear part has no value.
func (r *reader) split() (constant float64, linear []expr.Term, nonlinear expr.Ref) {
	constant, linear, nonlinear = r.builder.Split()
	if !expr.IsDefined(constant, linear) {
		r.at--
		r.fail("the expression that ends here has an infinite or undefined constant")
	}
	return constant, linear, nonlinear
}

func (r *reader) readRow() {
	if i := r.below(r.rows, "the constraint's number"); r.readBody(i) {
		var linear []expr.Term
		r.rowConstants[i], linear, r.model.Rows[i] = r.split()
		for _, term := range linear {
			r.addEntry(i, int(term.Ref), term.Weight)
		}
	}
}

func (r *reader) addEntry(i, j int, value float64) {
	if a := &r.model.Linear; value != 0 {
		if a.Values == nil {
			a.Rows, a.Cols, a.Values = make([]int, 0, r.jacobianEntries), make([]int, 0, r.jacobianEntries), make([]float64, 0, r.jacobianEntries)
		}
		a.Rows, a.Cols, a.Values = append(a.Rows, i), append(a.Cols, j), append(a.Values, value)
	}
}

func (r *reader) readObjective() {
	m := r.model
	index, sense := r.below(r.objectives, "the objective's number"), r.below(2, "the objective's sense")
	before := len(m.Piecewise)
	r.inObjective = true
	whole := r.readBody(r.rows + index)
	r.inObjective = false
	if !whole {
		return
	}
	if index > 0 {
		m.Piecewise = m.Piecewise[:before]
		r.builder.Split()
		return
	}
	m.Maximise = sense == 1
	r.builder.Scale(m.Sense())
	scalePiecewise(m.Piecewise, m.Sense())
	var linear []expr.Term
	m.Constant, linear, m.Objective = r.split()
	for _, term := range linear {
		m.Slope[term.Ref] += m.Sense() * term.Weight // Slope keeps the file's sign until every segment is read
	}
}

func (r *reader) readDefinition() {
	index := r.below(r.variables+r.defined, "the defined variable's number") - r.variables
	if index < 0 || r.err != nil || r.definitions[index] != expr.None {
		r.fail("variable %d cannot be defined here", index+r.variables)
		return
	}
	count := r.count("the number of linear terms")
	if r.order != nil {
		r.whole(4) // where it is used
	}
	r.endLine()
	r.builder.Constant(0)
	for k := 0; k < count && r.err == nil; k++ {
		r.builder.Push(r.readVariable(), r.finite("a coefficient"))
		r.builder.Add()
		r.endLine()
	}
	if r.readExpression() {
		r.builder.Add()
		r.definitions[index] = r.builder.Define()
	}
}

// readEntry reads an index below limit, and its value.
func (r *reader) readEntry(limit int) (int, float64) {
	index, value := r.below(limit, "the index"), r.finite("the value")
	r.endLine()
	return index, value
}

func (r *reader) readRowEntries() {
	i := r.below(r.rows, "the constraint's number")
	for count := r.readCount(); count > 0 && r.err == nil; count-- {
		j, value := r.readEntry(r.variables)
		r.addEntry(i, j, value)
		r.jacobianRead++
	}
}

func (r *reader) readObjectiveEntries() {
	index := r.below(r.objectives, "the objective's number")
	for count := r.readCount(); count > 0 && r.err == nil; count-- {
		if j, value := r.readEntry(r.variables); index == 0 && r.err == nil {
			r.model.Slope[j] += value
		}
		r.gradientRead++
	}
}

func (r *reader) readGuesses(guesses []float64, length int) []float64 {
	for count := r.readCount(); count > 0 && r.err == nil; count-- {
		if guesses == nil {
			guesses = make([]float64, length)
		}
		if k, value := r.readEntry(length); r.err == nil {
			guesses[k] = value
		}
	}
	return guesses
}

func (r *reader) readLimits(lower, upper []float64, seen *bool) {
	const kind = "the kind of a bound, from 0 to 4"
	if *seen {
		r.fail("this segment is given twice")
	}
	*seen = true
	r.endLine()
	for k := 0; k < len(lower) && r.err == nil; k++ {
		low, high := math.Inf(-1), math.Inf(1)
		switch r.letter(kind) {
		case '0':
			low, high = r.real(), r.real()
		case '1':
			high = r.real()
		case '2':
			low = r.real()
		case '3':
		case '4':
			low = r.real()
			high = low
		case '5':
			r.fail("%s is a complementarity constraint, and those are not supported", r.model.RowName(k))
		default:
			r.badLetter(kind)
		}
		if math.IsInf(low, 1) || math.IsInf(high, -1) {
			r.fail("no number lies between the bounds %v and %v", low, high)
		}
		const noBound = 1e19 // as Ipopt takes it
		if low <= -noBound && low != high {
			low = math.Inf(-1)
		}
		if high >= noBound && low != high {
			high = math.Inf(1)
		}
		lower[k], upper[k] = low, high
		r.endLine()
	}
}

// readSuffix keeps Ipopt's multipliers of the bounds, and passes any other suffix unless to ignore it would change the model.
func (r *reader) readSuffix() {
	const realValued = 4
	kind, count := r.below(math.MaxInt, "the kind of a suffix"), r.count("the number of entries")
	name := r.word()
	isKept := kind%realValued == 0 && (name == "ipopt_zL_in" || name == "ipopt_zU_in")
	if isKept && r.model.BoundDuals == nil {
		r.model.BoundDuals = make([]float64, r.variables)
	}
	if count > 0 && (name == "sosno" || name == "sos") {
		r.fail("the suffix %s makes special ordered sets, which are not supported", name)
	}
	for r.endLine(); count > 0 && r.err == nil; count-- {
		index, value := r.below(math.MaxInt, "the index"), 0.0
		if kind&realValued != 0 {
			value = r.real()
		} else {
			value = float64(r.whole(4))
		}
		if isKept && r.err == nil && index < r.variables {
			r.model.BoundDuals[index] += value
		}
		r.endLine()
	}
}

func (r *reader) checkComplete() {
	missing := slices.Index(r.hasBody, false)
	switch {
	case missing >= r.rows:
		r.fail("the file ends without the segment O%d", missing-r.rows)
	case missing >= 0:
		r.fail("the file ends without the segment C%d", missing)
	case r.rows > 0 && !r.hasRanges:
		r.fail("the file ends without the constraints' bounds (segment r)")
	case r.variables > 0 && !r.hasBounds:
		r.fail("the file ends without the variables' bounds (segment b)")
	case r.jacobianRead != r.jacobianEntries:
		r.fail("the file has %d Jacobian entries, but its header says %d", r.jacobianRead, r.jacobianEntries)
	case r.gradientRead != r.gradientEntries:
		r.fail("the file has %d gradient entries, but its header says %d", r.gradientRead, r.gradientEntries)
	}
}
