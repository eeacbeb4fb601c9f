package auglag

import (
	"math"
	"testing"

	"nlpnet/core/internal/eval"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

// oneRow is lower <= c <= upper on one arc, with a gradient of norm one.
func oneRow(lower, upper, mu, rho float64) *sideRows {
	p := &model.Problem{Lower: []float64{0}, RowLower: []float64{lower}, RowUpper: []float64{upper}}
	r := newSideRows(p, eval.Pattern{Rows: []int32{0}, Cols: []int32{0}}, []bool{true}, []float64{-mu}, make([]float64, 1))
	r.norms[0], r.penalty.Rho[0] = 1, rho
	return r
}

func TestARowsMultiplierIsTheSlopeOfItsTerm(t *testing.T) {
	r := oneRow(1, 3, 0.5, 2)
	term := func(c float64) float64 {
		r.values[0] = c
		return r.penalise(0)
	}
	for c := -1.0; c < 5; c += 0.25 { // through both ends of the range
		slope := (term(c+1e-7) - term(c-1e-7)) / 2e-7
		term(c)
		if math.Abs(slope-r.penalty.Multiplier[0]) > 1e-6 {
			t.Errorf("at %v the slope is %v, and the multiplier %v", c, slope, r.penalty.Multiplier[0])
		}
	}
}

func TestThePenaltyGrowsOnlyWhileTheViolationFallsSlowly(t *testing.T) {
	for rate, want := range map[float64]float64{0.1: 0.1, 0.8: 0.1 * 8, 1: 0.1 * 2 * fastGrowth * fastGrowth} {
		s, r := newSchedule(policyNamed("uo"), nil, 1), oneRow(0, 0, 0, 1)
		for k := range 4 {
			r.violation[0] = math.Pow(rate, float64(k))
			s.advance(r, 1, model.Residuals{Feasibility: r.violation[0]}, 1e-2, 1e-8)
		}
		if s.penalty != want {
			t.Errorf("at the rate %v the penalty is %v, want %v", rate, s.penalty, want)
		}
	}
}

func TestThePenaltyBeginsAndGrowsAsTheCallerAsks(t *testing.T) {
	result := solve(t, resistors(row(0, 1, 0, 4, 4)).Problem(), testnet.Options("multiplier_update=uo", "parameters=rho0=0.7,xi=3"))
	if growths := math.Log(result.Penalty/0.7) / math.Log(3); result.Status != model.Optimal || growths < 1 || math.Abs(growths-math.Round(growths)) > 1e-9 {
		t.Errorf("%s with a penalty of %v", result.Status, result.Penalty)
	}
}
