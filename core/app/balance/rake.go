package balance

import (
	"fmt"
	"math"
	"slices"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// arrayForm is an Array in one solve. Records with the same levels are scaled alike, so where
// they outnumber the combinations they are merged into a grid.
type arrayForm struct {
	*Array
	job    *run.Run
	stages []stage
	totals []float64
	signed bool
	// given lays out the caller's cells, and swept those of the system.
	given, swept *margins
	// prior and cells are the system's. merged is nil, or has each record's place among them.
	prior, cells []float64
	merged       []int32
	origin       []int32 // of each listed cell, in prior
}

func newArrayForm(a *Array, cells []float64, job *run.Run) *arrayForm {
	f := &arrayForm{Array: a, job: job, prior: a.Prior, cells: cells, signed: !isFiniteAndUnsigned(a.Prior)}
	for _, m := range a.Margins {
		f.stages = append(f.stages, stage{len(f.totals), len(f.totals) + len(m.Totals), true})
		f.totals = append(f.totals, m.Totals...)
	}
	f.given = newMargins(a, f.stages, a.Levels == nil, job.Limits.Threads)
	f.swept = f.given
	if size, fits := product(a.Shape); a.Levels != nil && fits && size < len(a.Prior) && !f.signed {
		f.swept, f.merged = newMargins(a, f.stages, true, job.Limits.Threads), a.combinations(a.everyAxis())
		f.prior, f.cells = make([]float64, size), make([]float64, size)
		for k, cell := range f.merged {
			f.prior[cell] += a.Prior[k]
		}
	}
	return f
}

func (f *arrayForm) completeStages() ([]float64, []stage) { return f.totals, f.stages }

// margin is just enough for the check to pass at once, as a sweep costs a pass for each joint.
func (f *arrayForm) margin() float64 { return 0.25 }

func (f *arrayForm) state(plain bool) (*system, error) {
	// leastPlain leaves room for a cell to be scaled down by one margin and up by the next, without losing digits.
	const leastPlain = 1e-100
	plain = plain && !f.signed && !f.isBounded() && !slices.ContainsFunc(f.prior, func(prior float64) bool { return prior < leastPlain && prior > 0 })
	count := 0
	if !plain {
		count = countNonzero(f.prior)
	}
	if err := f.job.Limits.Reserve("this array", int64(count)*int64(bytesPerListedCell+len(f.stages)*bytesPerMember)); err != nil {
		return nil, err
	}
	l := newList(false, count)
	f.origin = make([]int32, 0, count)
	for cell := 0; !plain && cell < len(f.prior); cell++ {
		if prior := f.prior[cell]; prior != 0 {
			least, most := f.LeastRatio*prior, f.mostRatio()*prior
			l.add(prior, 1, min(least, most), max(least, most))
			f.origin = append(f.origin, int32(cell))
		}
	}
	l.index(len(f.totals), f.eachMember)
	s := newSystem(l, f.stages, f.totals, f.job.Limits.Threads)
	if plain {
		scaled := f.cells
		if f.job.Monitor.Watched() { // each iterate is written over the others
			scaled = make([]float64, len(f.prior))
		}
		s.plain = newScaledArray(f.swept, f.prior, scaled)
	}
	return s, nil
}

func (f *arrayForm) eachMember(join func(total int, m member)) {
	if len(f.origin) > 0 {
		f.swept.eachTotal(f.origin, func(total, place int) { join(total, added(place)) })
	}
}

func (f *arrayForm) write(s *system, cells []float64) (r reading) {
	var sums []float64
	if scaled, isPlain := s.plain.(*scaledArray); isPlain {
		sums, r.objective = scaled.write(s, f.cells)
	} else {
		clear(f.cells)
		for place, cell := range f.origin {
			f.cells[cell] = s.cells[place].bounded() + 0 // adding zero turns -0 into 0
		}
		r.objective = s.objective(len(f.origin))
	}
	if f.merged != nil {
		f.share(cells)
	}
	if f.merged != nil || sums == nil {
		sums = f.given.sum(cells, nil)
	}
	gross, least := sums, leastMagnitude(f.totals, s.prior)
	if f.signed {
		magnitudes := make([]float64, len(cells))
		for k, cell := range cells {
			magnitudes[k] = math.Abs(cell)
		}
		gross = f.given.sum(magnitudes, nil)
	}
	for g, total := range f.totals {
		if vec.IsFinite(total) || !vec.IsFinite(sums[g]) {
			vec.Raise(&r.residuals.Feasibility, miss(sums[g], gross[g], total, least))
		}
	}
	return r
}

// share gives each record its part of the cell that it was merged into.
func (f *arrayForm) share(records []float64) {
	least, most := f.LeastRatio, f.mostRatio()
	for k, cell := range f.merged {
		records[k] = 0
		if prior := f.Prior[k]; prior != 0 {
			records[k] = vec.Clamp(f.cells[cell]*(prior/f.prior[cell]), least*prior, most*prior)
		}
	}
}

func (f *arrayForm) multipliers(s *system) (potentials, multipliers []float64) {
	return []float64{}, s.potentials
}

// arrayProgram is an array with a row for each total.
type arrayProgram struct {
	program
	form *arrayForm
}

func (f *arrayForm) restate(s *system) restatement {
	return &arrayProgram{newProgram(s, stage{to: len(f.totals)}), f}
}

func (p *arrayProgram) explain(found *model.Infeasibility) explanation {
	c := &conflict{totals: vec.Gather(p.totalOfRow, found.Rows), shortfall: found.Shortfall}
	if found.Multipliers != nil {
		c.proof = make([]float64, len(p.form.totals))
		p.findPotentials(&model.Result{Multipliers: found.Multipliers}, c.proof)
	}
	return p.form.explainConflict(c)
}

func (f *arrayForm) explainDisagreement(apart *disagreement) explanation {
	found := &model.Infeasibility{Shortfall: math.Abs(apart.sums[0] - apart.sums[1]), Multipliers: make([]float64, len(f.totals))}
	for k, margin := range apart.stages {
		for total := f.stages[margin].from; total < f.stages[margin].to; total++ {
			found.Rows, found.Multipliers[total] = append(found.Rows, total), math.Copysign(1, apart.sums[k]-apart.sums[1-k])
		}
	}
	return explanation{fmt.Sprintf("the totals by %s sum to %.12g, but those by %s to %.12g; scale them to one sum",
		f.marginName(apart.stages[0]), apart.sums[0], f.marginName(apart.stages[1]), apart.sums[1]), found}
}

func (f *arrayForm) explainConflict(c *conflict) explanation {
	names, margin := make([]string, len(c.totals)), 0
	for k, total := range c.totals {
		for total >= f.stages[margin].to {
			margin++
		}
		names[k] = f.placeName(f.Margins[margin].Axes, total-f.stages[margin].from)
	}
	cause := "the cells that are not zero"
	if f.isBounded() {
		cause = fmt.Sprintf("ratios from %g to %g", f.LeastRatio, f.mostRatio())
	}
	message := fmt.Sprintf("the %s cannot be met with %s: that leaves a gap of %.6g", text.List("total", names), cause, c.shortfall)
	return explanation{message, &model.Infeasibility{Rows: c.totals, Shortfall: c.shortfall, Multipliers: c.proof}}
}
