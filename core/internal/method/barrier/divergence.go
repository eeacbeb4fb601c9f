package barrier

import (
	"math"

	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
)

// x or the objective has diverged at diverged times its first size, or at nearlyDiverged if rounding stalls the run
// there. Along linear rows x need only reach farOut: a ray shows by then, and Newton's steps would soon crawl.
const diverged, nearlyDiverged, farOut = 1e20, 1e15, 1e10

// sizes are those of the caller's objective, of v and of the rows' residuals at a start, each at least one unit.
type sizes struct{ objective, v, violation float64 }

func sizesAt(f *form, at *point) sizes {
	return sizes{
		objective: max(1/f.program.scale.objective, at.rawObjective, -at.rawObjective),
		v:         max(1, vec.Largest(at.v[:f.n])), violation: max(1, vec.Largest(at.c)),
	}
}

// growth returns the size of the iterate's v, in units of the first.
func (first sizes) growth(it *iterate) float64 { return vec.Largest(it.at.v[:it.form.n]) / first.v }

// From rayStart times its first size x may show a ray, along the variables that are within rayShare of the largest.
const rayStart, rayShare = 1e4, 1e-3

// seekRay returns a ray from the iterate if the shared check bears one out, and otherwise nil. Newton's steps
// may take for ever to diverge along a ray, as where the objective ripples across it.
func seekRay(it *iterate) ([]float64, error) {
	p, v := it.form.program, it.at.v[:it.form.n]
	claim, large := p.task.NewOutcome(), rayShare*vec.Largest(v)
	claim.Reason, claim.Ray = run.Ray, floats(len(claim.X))
	copy(claim.X, it.at.x)
	for k, j := range p.reduction.variables {
		if math.Abs(v[k]) >= large {
			claim.Ray[j] = it.at.x[j]
		}
	}
	if err := p.task.Checker.Judge(claim, p.task.Options.Tol); err != nil || claim.Evidence == run.NoEvidence {
		return nil, err
	}
	return claim.Ray, nil
}

// suggestRay reports whether the iterate has left the first sizes behind while the objective fell. It is only a hint.
func (first sizes) suggestRay(it *iterate, best *run.Outcome, feasible, stalled bool) bool {
	objective, growth := it.at.rawObjective, first.growth(it)
	lowest := objective <= best.Objective && objective < -first.objective
	if it.form.program.linearRows {
		return lowest && (growth > nearlyDiverged || feasible && growth > farOut) || stalled && objective < -diverged*first.objective
	}
	if stalled {
		return feasible && (lowest && growth > nearlyDiverged || objective < -nearlyDiverged*first.objective)
	}
	return feasible && lowest && growth > nearlyDiverged
}
