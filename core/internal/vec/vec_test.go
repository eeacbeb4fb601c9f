package vec

import (
	"math"
	"testing"
)

func TestTheThreeLargestMagnitudesDifferOnlyWhereEntriesAreNotFinite(t *testing.T) {
	plain, endless, undefined := []float64{1, -3, 2}, []float64{1, math.Inf(-1), 2}, []float64{1, math.NaN(), 2}
	if Largest(plain) != 3 || LargestFinite(plain) != 3 || NormInf(plain) != 3 || Norm1(plain) != 6 || FirstNonFinite(plain) != -1 {
		t.Error("finite entries")
	}
	if !math.IsInf(Largest(endless), 1) || LargestFinite(endless) != 2 || FirstNonFinite(endless) != 1 {
		t.Error("an infinite entry")
	}
	if Largest(undefined) != 2 || LargestFinite(undefined) != 2 || !math.IsNaN(NormInf(undefined)) || FirstNonFinite(undefined) != 1 {
		t.Error("an entry that is NaN")
	}
}

func TestSumKeepsWhatALargeTermRoundsAway(t *testing.T) {
	if sum := Sum([]float64{1, 1e20, 2, -1e20}); sum != 3 {
		t.Errorf("the sum is %v", sum)
	}
}

func TestNaNSurvivesClampAndRaise(t *testing.T) {
	most := 1.0
	for _, value := range []float64{math.NaN(), 2} {
		Raise(&most, value)
	}
	if !math.IsNaN(most) || !math.IsNaN(Clamp(math.NaN(), 0, 1)) || Clamp(-1, 0, 1) != 0 || Clamp(2, 0, 1) != 1 {
		t.Errorf("most is %v", most)
	}
}
