package balance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

const (
	// A stage's table leaves out the pairs that are below exp(-firstDepth) of their lines' masses, which no total can feel.
	// If that proves too few it goes deeper, to where exp ends.
	firstDepth, mostDepth = 80, 640
	// regStep is how far reg falls from one stage to the next.
	regStep = 5
	// smallReg, as a share of the widest reduced cost, leaves about as few pairs in use as the exact plan has.
	smallReg = 5e-5
	// stageTol is enough for a stage that only starts the next.
	stageTol = 1e-2
	// A table with less than this share of its cells is stored sparse.
	sparseShare = 0.1
	// mostRepeats bounds the last stage's solves, each from the potentials of the one before.
	mostRepeats = 3
)

// solveSmoothly has two starts, and tries the other if the likelier fails. Only the exact plan shows for
// certain whether the pairs that are allowed are enough, so it comes first if any is banned.
func (p *plan) solveSmoothly() (reason run.Reason, err error) {
	p.tighten(0)
	widest := p.widestReducedCost()
	starts := []func() (run.Reason, error){func() (run.Reason, error) { return p.startWide(widest) }, p.startExact}
	if p.reg < smallReg*widest || p.costs.RowStart != nil || !vec.IsFinite(kernel.Largest(p.costs.Prior)) {
		slices.Reverse(starts)
	}
	for _, start := range starts {
		clear(p.cells)
		clear(p.potentials)
		reason, err = start()
		if err != nil || reason != run.Stalled && reason != run.NearlyConverged {
			break
		}
	}
	return reason, err
}

// startWide lowers reg from where no exponent is out of range.
func (p *plan) startWide(widestReducedCost float64) (run.Reason, error) {
	reg := max(p.reg, 2*widestReducedCost/firstDepth)
	p.tighten(reg)
	return p.solveInStages(reg)
}

// startExact needs one stage. The exact plan's pairs can carry the masses, and unless it is
// degenerate its potentials are within a few reg of the answer's.
func (p *plan) startExact() (run.Reason, error) {
	reason, err := p.solveExactly()
	if err != nil || reason != run.Converged {
		return reason, err
	}
	floats.AddConst(p.reg*logRatio(floats.Max(p.masses), 1), p.potentials[:p.costs.Rows])
	return p.solveInStages(p.reg)
}

// solveInStages begins at one reg. At each stage the plan is the table exp(-reduced cost / reg), balanced:
// by sweeps, which are Sinkhorn's method, and where those are slow by Newton's.
func (p *plan) solveInStages(reg float64) (run.Reason, error) {
	depth := float64(firstDepth)
	for repeats := 0; repeats < mostRepeats; {
		isLast := reg == p.reg
		result, isWhole, err := p.solveStage(reg, depth)
		if err != nil {
			return run.Stalled, err
		}
		stationarity := math.Inf(1)
		if isLast {
			stationarity, repeats = max(result.Residuals.Stationarity, result.Residuals.Complementarity), repeats+1
		}
		reason, err := p.count(result)
		if err == nil {
			err = p.show(stationarity)
		}
		isInfeasible := result.Status == model.Infeasible
		if isLast || err != nil || reason != run.Running || isInfeasible {
			p.check(stationarity)
		}
		switch {
		case err != nil || reason != run.Running:
			return reason, err
		case isInfeasible && (isWhole || depth == mostDepth):
			return run.Stalled, nil
		case isInfeasible:
			depth *= 2
		case isLast && (p.reading.residuals.Max() <= p.job.Options.Tol || isWhole && result.Status.Success()):
			return run.Converged, nil
		default:
			reg = max(p.reg, reg/regStep)
			p.tighten(reg)
		}
	}
	return run.NearlyConverged, nil
}

// exponents writes minus the reduced costs of a row, over reg. A pair with a line of no mass is as if banned.
func (p *plan) exponents(i int, reg float64, out []float64) []float64 {
	t := &p.costs
	_, costs, columns := t.row(i)
	out = slices.Grow(out[:0], len(costs))[:len(costs)]
	own, heads, masses, inverse := p.potentials[i], p.potentials[t.Rows:], p.masses[t.Rows:], 1/reg
	for k, price := range costs {
		j := columnOf(columns, k)
		out[k] = (own - heads[j] - price) * inverse
		if masses[j] == 0 || p.masses[i] == 0 {
			out[k] = math.Inf(-1)
		}
	}
	return out
}

func (p *plan) widestReducedCost() (widest float64) {
	var row []float64
	for i := range p.costs.Rows {
		row = p.exponents(i, 1, row)
		widest = max(widest, vec.LargestFinite(row))
	}
	return widest
}

// stageTable returns the table to balance, and whether it has every pair that is allowed. A sparse one
// comes with each cell's place in the plan. It uses the plan's cells for the exponents.
func (p *plan) stageTable(reg, depth float64) (stage *Table, places []int, isWhole bool) {
	t := &p.costs
	stage = &Table{Rows: t.Rows, Cols: t.Cols, RowTotals: p.masses[:t.Rows], ColTotals: p.masses[t.Rows:], RowStart: t.RowStart, Columns: t.Columns}
	kept, allowed, floors := 0, 0, make([]float64, len(p.masses))
	kernel.Log(floors, p.masses)
	floats.AddConst(-depth, floors)
	for i := range t.Rows {
		first, _, columns := t.row(i)
		for k, exponent := range p.exponents(i, reg, p.cells[first:]) {
			if exponent > vec.Min(floors[i], floors[t.Rows+columnOf(columns, k)]) {
				kept++
			} else {
				p.cells[first+k] = math.Inf(-1)
			}
			if exponent >= -math.MaxFloat64 {
				allowed++
			}
		}
	}
	if float64(kept) >= sparseShare*float64(len(p.cells)) {
		stage.Prior = make([]float64, len(p.cells))
		kernel.Exp(stage.Prior, p.cells)
		return stage, nil, kept == allowed
	}
	stage.RowStart, stage.Columns, places = []int{0}, make([]int, 0, kept), make([]int, 0, kept)
	for i := range t.Rows {
		first, costs, columns := t.row(i)
		for k, exponent := range p.cells[first : first+len(costs)] {
			if exponent >= -math.MaxFloat64 {
				stage.Prior, stage.Columns, places = append(stage.Prior, exponent), append(stage.Columns, columnOf(columns, k)), append(places, first+k)
			}
		}
		stage.RowStart = append(stage.RowStart, len(places))
	}
	kernel.Exp(stage.Prior, stage.Prior)
	return stage, places, kept == allowed
}

// solveStage balances one stage's table, and takes its answer into the potentials and the plan.
func (p *plan) solveStage(reg, depth float64) (result *model.Result, isWhole bool, err error) {
	if err := p.job.Limits.Reserve("this plan", 8*int64(len(p.cells))); err != nil {
		return nil, false, err
	}
	stage, places, isWhole := p.stageTable(reg, depth)
	options, balanced := innerOptions(p.job), p.cells
	if reg != p.reg {
		options.Tol = max(options.Tol, stageTol)
	}
	if places != nil {
		balanced = make([]float64, len(places))
	}
	result, err = Solve(stage, balanced, options)
	if err != nil {
		return nil, false, err
	}
	if places != nil {
		clear(p.cells)
		for k, place := range places {
			p.cells[place] = balanced[k]
		}
	}
	if result.Status != model.Infeasible {
		// The first potential is zero in the result, and is far from the others if its line has no mass.
		floats.AddConst(-result.Potentials[floats.MaxIdx(p.masses)], result.Potentials)
		floats.AddScaled(p.potentials, reg, result.Potentials)
	}
	if result.Status != model.Infeasible && reg == p.reg && !isWhole {
		p.fillLeftOut(reg)
	}
	return result, isWhole, nil
}

// fillLeftOut gives the cells that are zero the values of their potentials, so that the check sees any that matter.
func (p *plan) fillLeftOut(reg float64) {
	var row []float64
	least := 2 * math.Exp(-mostDepth)
	for i := range p.costs.Rows {
		first, _, _ := p.costs.row(i)
		row = p.exponents(i, reg, row)
		for k, exponent := range row {
			row[k] = vec.Clamp(exponent, -mostDepth, mostDepth) // the kernel is slow where exp is subnormal
		}
		kernel.Exp(row, row)
		for k, x := range row {
			if p.cells[first+k] == 0 && x > least {
				p.cells[first+k] = x
			}
		}
	}
}
