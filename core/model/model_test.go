package model

import (
	"math"
	"os"
	"reflect"
	"strings"
	"testing"
)

func TestMalformedProblemsAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(*Problem){
		"lower[1] is NaN":                              func(p *Problem) { p.Lower[1] = math.NaN() },
		"upper[0] is -Inf":                             func(p *Problem) { p.Upper[0] = math.Inf(-1) },
		"lower[1] is 2, above upper[1]":                func(p *Problem) { p.Lower[1] = 2 },
		"upper has 1 entries, but needs 2":             func(p *Problem) { p.Upper = p.Upper[:1] },
		"head[1] is 7, but there are 2 nodes":          func(p *Problem) { p.Network.Head[1] = 7 },
		"tail has 1 entries":                           func(p *Problem) { p.Network.Tail = []int{0} },
		"supply[0] is +Inf":                            func(p *Problem) { p.Network.Supply[0] = math.Inf(1) },
		"x0 has 1 entries":                             func(p *Problem) { p.Start = []float64{0} },
		"hessian cols[0] is -1":                        func(p *Problem) { p.HessianPattern = &Pattern{[]int{0}, []int{-1}} },
		"linear rows[0] is 0":                          func(p *Problem) { p.Linear = &Matrix{Pattern{[]int{0}, []int{0}}, []float64{1}} },
		"on nodes needs a network with a supply range": func(p *Problem) { p.NodeObjective = new(NodeObjective) },
		"on nodes are given without their objective":   func(p *Problem) { p.NodeObjective, p.Network.MostSupply = new(NodeObjective), p.Network.Supply },
		"gradient is given without":                    func(p *Problem) { p.Gradient = func(_, _ []float64) error { return nil } },
	} {
		p := &Problem{Lower: []float64{0, 0}, Upper: []float64{1, 1}, Network: &Network{Tail: []int{0, 0}, Head: []int{1, 1}, Supply: []float64{1, -1}}}
		if err := p.Validate(); err != nil {
			t.Fatal(err)
		}
		spoil(p)
		if err := p.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOptionsAreSetByName(t *testing.T) {
	o := DefaultOptions()
	for name, value := range map[string]string{"method": " PTN", "max_iter": "1e3", "verbose": "True", "tol": "1e-6"} {
		if err := o.Set(name, value); err != nil {
			t.Error(err)
		}
	}
	for name, value := range map[string]string{
		"method": "newton", "max_iter": "2.5", "verbose": "perhaps", "tol": "nan", "threads": "-1", "time_limit": "soon", "toll": "1",
	} {
		if err := o.Set(name, value); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s=%s gave %v", name, value, err)
		}
	}
	if o.Method != "ptn" || o.MaxIter != 1000 || !o.Verbose || o.Tol != 1e-6 || o.Validate() != nil {
		t.Errorf("%+v", o)
	}
}

func TestEveryOptionIsDocumentedWithItsDefault(t *testing.T) {
	page, err := os.ReadFile("../../docs/options.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, option := range DefaultOptions().table() {
		_, row, found := strings.Cut(string(page), "| `"+option.name+"` | `")
		documented, _, _ := strings.Cut(row, "`")
		o := DefaultOptions()
		if !found || o.Set(option.name, documented) != nil || !reflect.DeepEqual(o, DefaultOptions()) {
			t.Errorf("%s is documented with the default %q", option.name, documented)
		}
	}
}
