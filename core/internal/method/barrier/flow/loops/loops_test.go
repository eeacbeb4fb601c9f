package loops

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// This also fails if loops.go has changed since the assembly was generated.
func TestEachLoopAgreesWithItsPortableForm(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	draw := func() float64 { return []float64{0, 1, random.NormFloat64(), random.NormFloat64()}[random.IntN(4)] }
	same := func(a, b float64) bool {
		return a == b || math.Abs(a-b) <= 1e-11*(1+math.Abs(b)) || math.IsNaN(a) && math.IsNaN(b)
	}
	for k, forms := range [][2]any{
		{Linearise, linearise}, {Weigh, weigh}, {AddProduct, addProduct}, {Energy, energy}, {Predict, predict}, {Aim, aim},
		{AddQuotient, addQuotient}, {SumQuadratics, sumQuadratics}, {ScaleTo, scaleTo},
		{Ratios, ratios}, {Restrain, restrain}, {Advance, advance}, {AddWithin, addWithin}, {SumCosts, sumCosts}, {LargestShare, largestShare},
	} {
		for trial := range 400 {
			length := trial % 20
			var arguments [2][]reflect.Value
			var arrays [2][][]float64 // each runs on past its slice, where nothing may be written
			for parameter := range reflect.TypeOf(forms[0]).Ins() {
				values := make([]float64, length+8)
				for j := range values {
					values[j] = draw() + float64(trial/200)*random.Float64() // the later trials divide by no zero
				}
				for form := range forms {
					own := slices.Clone(values)
					argument := reflect.ValueOf(own[:length])
					if parameter.Kind() == reflect.Float64 {
						argument = reflect.ValueOf(own[0])
					}
					arguments[form], arrays[form] = append(arguments[form], argument), append(arrays[form], own)
				}
			}
			var found [2][]float64
			for form, loop := range forms {
				for _, result := range reflect.ValueOf(loop).Call(arguments[form]) {
					found[form] = append(found[form], result.Float())
				}
				found[form] = append(found[form], slices.Concat(arrays[form]...)...)
			}
			if !slices.EqualFunc(found[0], found[1], same) {
				t.Fatalf("loop %d at length %d gives %v, want %v", k, length, found[0], found[1])
			}
		}
	}
}
