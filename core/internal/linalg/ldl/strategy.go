package ldl

import (
	"errors"

	"nlpnet/core/internal/linalg/frontal"
	"nlpnet/core/internal/linalg/kernel"
	"nlpnet/core/internal/linalg/symbolic"
	"nlpnet/core/internal/vec"
)

const (
	// preferredThreshold usually makes refinement needless, which saves more than its delays cost.
	preferredThreshold = 1e-3
	// It falls by relaxation after each factorisation that costs toleratedGrowth times the plan.
	relaxation, toleratedGrowth = 0.01, 1.5
	// entryFlops is the time taken over an entry of the factor, as flops of a large front.
	entryFlops = 200
	// delayFlops is the same for a delay, with its search for a partner and its exchanges.
	delayFlops = 12000
	// reorderingFlops, for each entry of the matrix, is about what a matching and an ordering cost.
	reorderingFlops = 3000
	// pairingGrowth is the most that pairing may multiply the work by. Pairs at most double the
	// order of each front, and delays that have run over budget seldom stop short of that.
	pairingGrowth = 8
)

// strategy answers delayed pivots in steps. First the preferred threshold gives way to the
// required one. If delays still run over budget the matrix is hard: it is scaled by a matching
// from then on, and ordered again with the matched pairs together.
type strategy struct {
	required, preferred float64
	// plannedEntries and plannedFlops hold without delays; budget is the flops that they may add.
	plannedEntries, plannedFlops, budget int64

	static, hard bool
	matching     *matching
	// reduced is factored in place of a matrix that is singular by its pattern, if dropped is set.
	reduced []float64
	dropped bool
}

// expect starts on a new tree.
func (s *strategy) expect(tree *symbolic.Tree) {
	s.plannedEntries, s.plannedFlops, s.matching = 0, 0, nil
	for i := range tree.Fronts {
		entries, flops := symbolic.Cost(int(tree.Fronts[i].Size), int(tree.Fronts[i].Pivots))
		s.plannedEntries += entries
		s.plannedFlops += flops
	}
	s.budget = s.plannedFlops/2 + reorderingFlops*int64(len(tree.Source)+1)
}

// leastStaticPivot has an inverse that is safely finite.
const leastStaticPivot = 1e-300

func (f *Factor) factorStatic(values []float64) (err error) {
	frontal.Gather(f.values, values, f.tree.Source)
	vec.Fill(f.scale, 1)
	f.dropped, f.test = false, kernel.PivotTest{Least: leastStaticPivot}
	f.tally, err = f.fronts.Factor(frontal.Matrix{Values: f.values}, f.rule)
	return err
}

func (f *Factor) factor(values []float64) error {
	if f.static {
		return f.factorStatic(values)
	}
	if err := f.load(values); err != nil {
		return err
	}
	err := f.attempt(f.budget)
	if errors.Is(err, frontal.ErrOverBudget) && f.preferred > f.required {
		f.preferred = 0
		err = f.attempt(f.budget)
	}
	if errors.Is(err, frontal.ErrOverBudget) {
		return f.reorderAndRetry(values)
	}
	cost, planned := f.tally.Flops+entryFlops*f.tally.Entries+delayFlops*int64(f.tally.Delays), f.plannedFlops+entryFlops*f.plannedEntries
	if float64(cost) > toleratedGrowth*float64(planned) && f.preferred > f.required {
		f.preferred *= relaxation
	}
	return err
}

// load takes the values, and scales them.
func (f *Factor) load(values []float64) error {
	f.dropped = false
	if err := f.equilibrate(values); err != nil || !f.hard {
		return err
	}
	return f.scaleByMatching()
}

func (f *Factor) attempt(budget int64) (err error) {
	f.test = kernel.PivotTest{Threshold: max(f.required, f.preferred), Least: suspectPivot}
	matrix := frontal.Matrix{Values: f.values, Budget: budget}
	if f.dropped {
		matrix.Values = f.reduced
	}
	f.tally, err = f.fronts.Factor(matrix, f.rule)
	return err
}

// reorderAndRetry factors a matrix whose delays ran over budget. The budget at least doubles,
// so that a matrix which no ordering suits is not reordered again and again.
func (f *Factor) reorderAndRetry(values []float64) error {
	if !f.hard {
		f.hard = true
		if err := f.scaleByMatching(); err != nil {
			return err
		}
	}
	spent := f.budget
	analysis, err := f.analysePaired()
	if err != nil {
		return err
	}
	if analysis.Flops() < pairingGrowth*float64(f.plannedFlops+spent) {
		if err := f.adopt(analysis); err != nil {
			return err
		}
		if err := f.load(values); err != nil {
			return err
		}
	}
	err = f.attempt(0)
	f.budget = max(f.budget, 2*spent, 2*f.tally.Excess)
	return err
}
