package kkt_test

import (
	"slices"
	"testing"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/model"
)

func TestSuppliesDisagreeBeyondTheirOwnComponentsTolerance(t *testing.T) {
	for name, c := range map[string]struct {
		supply list // of two components, with two nodes each
		want   []int
	}{
		"they agree":                         {list{1, -1, 5, -5}, nil},
		"rounded data":                       {list{1, -1, 5, -5 + 5e-6}, nil},
		"more than that":                     {list{1, -1, 5, -5 + 5e-5}, []int{2, 3}},
		"beside a huge supply":               {list{1e9, -1e9, 5, -5.001}, []int{2, 3}},
		"the rounding of a larger supply":    {list{1, -1, 0, 1e-16}, nil},
		"one component makes up for nothing": {list{2, -1, 1, -2}, []int{0, 1}},
	} {
		p, _ := flows{c.supply, nil, []arc{{0, 1, 0, 0, inf, 0}, {2, 3, 0, 0, inf, 0}}}.state()
		totals := newChecker(t, p).SupplyTotals()
		var nodes []int
		if found := totals.Disagreement(1e-8); found != nil {
			nodes = found.Nodes
		}
		if !slices.Equal(nodes, c.want) {
			t.Errorf("%s: nodes %v, want %v", name, nodes, c.want)
		}
	}
	p, _ := flows{list{3, -1}, nil, []arc{{0, 1, 0, 0, inf, 0}}}.state()
	if total := newChecker(t, p).SupplyTotals().Of(1); total != (kkt.SupplyTotal{Net: 2, Gross: 4, Largest: 3}) {
		t.Errorf("%+v", total)
	}
}

// The rounding of a supply is worth something at a large potential, but no flow could avoid it.
func TestImbalancesThatNoFlowAvoidsLeaveNoGap(t *testing.T) {
	for name, f := range map[string]flows{
		"supplies that disagree": {list{1 + 1e-8, -1}, list{1e3, 1e3 - 1}, []arc{{0, 1, 1, 0, inf, 1 + 0.5e-8}}},
		"a huge flow's rounding": {list{1e12, 0, -1e12, 1, -1}, list{1, 0, 0, 1, 0}, []arc{
			{0, 1, 0, 0, 1e12 - 1e-3, 1e12 - 1e-3}, {1, 2, 0, 0, inf, 1e12}, {3, 4, 1, 0, inf, 1},
		}},
	} {
		requireResiduals(t, name, f.measure(t), model.Residuals{})
	}
}

func TestTypicalSizesPassOverTheHugeOnes(t *testing.T) {
	f := flows{list{1e12, -1e12, 64, -64}, list{1e9, 0, 4, 0}, []arc{{0, 1, 1e9, 0, inf, 1e12}, {2, 3, 4, 0, inf, 64}}}
	p, x := f.state()
	checker := newChecker(t, p)
	if _, _, err := checker.Check(x, f.potentials, nil); err != nil {
		t.Fatal(err)
	}
	if flow, price := checker.TypicalSizes(); flow != 64 || price != 4 {
		t.Errorf("a flow of %v and a price of %v", flow, price)
	}
}
