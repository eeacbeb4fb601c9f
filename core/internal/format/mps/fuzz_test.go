package mps

import (
	"strings"
	"testing"

	"nlpnet/core/model"
)

// FuzzParse holds that any text is refused in the file's name, or gives a model that the solver takes.
func FuzzParse(f *testing.F) {
	f.Add(everything)
	f.Fuzz(func(t *testing.T, content string) {
		m, err := parse(content)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "p.mps") {
				t.Fatalf("the error does not name the file: %v", err)
			}
			return
		}
		p := model.Problem{Lower: m.Lower, Upper: m.Upper, RowLower: m.RowLower, RowUpper: m.RowUpper, Linear: &m.Linear, Quadratic: &m.Quadratic}
		if err := p.Validate(); err != nil {
			t.Fatal(err)
		}
	})
}
