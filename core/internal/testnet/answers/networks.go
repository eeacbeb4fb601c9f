package main

import (
	"fmt"
	"path/filepath"
	"strings"

	"nlpnet/core"
	"nlpnet/core/internal/testnet"
	"nlpnet/core/model"
)

var (
	networkSettings = []string{"method=auto", "method=ptn", "method=barrier", "method=auglag", "method=ngtn", "method=simplex"}
	sideSettings    = []string{"method=auto", "method=barrier", "method=auglag", "method=ngtn max_iter=300"}
	mixes           = [][]string{{""}, {"power"}, {"", "power"}, {"", "power", "entropy"}}
)

func solve(name string, p *model.Problem, settings ...string) {
	for _, setting := range settings {
		result, err := core.Solve(p, testnet.Options(strings.Fields(setting)...))
		show(name+" "+setting, result, err)
	}
}

// solveTwice solves a network, and then from that answer one with other costs.
func solveTwice(name string, n *testnet.Network, settings ...string) {
	first := n.Problem()
	for j := range n.Arcs {
		n.Arcs[j].Linear *= 1 + 0.01*float64(j%3)
	}
	for _, setting := range settings {
		var solver core.Solver
		options := testnet.Options(strings.Fields(setting)...)
		result, err := solver.Solve(first, options)
		show(name+" "+setting, result, err)
		if err == nil {
			options.WarmStart = result
			result, err = solver.Solve(n.Problem(), options)
			show(name+" warm "+setting, result, err)
		}
	}
}

func dembo() {
	for _, known := range testnet.DemboProblems {
		n, err := testnet.ReadDembo(filepath.Join(*data, "dembo"), known.Name)
		if err != nil {
			fail(err)
		}
		solveTwice(known.Name, n, "method=auto", "method=ptn linear_solver=tree", "method=barrier", "method=ngtn max_iter=50")
	}
}

func draw(seed uint64, nodes int) *testnet.Network {
	n := testnet.Random(seed, nodes, mixes[seed%4]...)
	switch seed % 11 {
	case 0:
		n.Unbalance(1)
	case 1:
		n.Supply[0] *= 1 + 1e-9
	}
	return n
}

func random() {
	for seed := range uint64(1000) {
		name := fmt.Sprint("random ", seed)
		solve(name, draw(seed, 20).Problem(), networkSettings...)
		if seed%10 == 3 {
			solveTwice(name, draw(seed, 40), "method=auto", "method=barrier", "method=ptn linear_solver=tree", "method=barrier linear_solver=iterative")
		}
	}
}

func sides() {
	updates := []string{"uo", "us1h", "us1d", "us1q", "us2h", "us2d"}
	for seed := range uint64(240) {
		name, n := fmt.Sprint("sides ", seed), draw(seed, 12).AddSides(seed, 3, seed%3 == 0)
		solve(name, n.Problem(), sideSettings...)
		solveTwice(name, n, "method=auglag multiplier_update="+updates[seed%6])
	}
}

// callbacks states objectives in every form, down to values alone.
func callbacks() {
	for seed := range uint64(240) {
		n := draw(seed, 10)
		if seed%5 == 0 {
			n.AddSides(seed, 2, true)
		}
		form := testnet.Forms[seed%6]
		name, p := fmt.Sprint(form, " ", seed), testnet.Couple(n, seed, 3, 1, seed%7 != 0).Problem(form)
		solve(name, p, "method=auto", "method=barrier max_iter=500", "method=ngtn max_iter=200", "hessian=differences method=barrier max_iter=200")
		if form == "gradient" {
			p.Gradient, p.Jacobian, p.JacobianPattern = nil, nil, nil
			solve(name+" values", p, "method=auto", "method=barrier max_iter=200", "method=ngtn max_iter=100")
		}
	}
}

// rows states networks as plain linear rows, to be recognised.
func rows() {
	for seed := range uint64(240) {
		n := draw(seed, 25)
		if seed%5 == 0 {
			n.AddSides(seed, 2, false)
		}
		form := testnet.Forms[seed%6]
		p := testnet.AsRows(testnet.Couple(n, seed, 0, 1, true).Problem(form))
		solve(fmt.Sprint("rows ", form, " ", seed), p, "method=auto", "method=auglag", "method=barrier max_iter=500")
	}
}

func large() {
	for _, family := range testnet.Families {
		solveTwice(family, testnet.Family(family, 40_000, 1), "method=auto")
		solveTwice(family, testnet.Family(family, 3000, 2), "method=auglag", "method=barrier linear_solver=iterative")
		if family != "side_constrained" {
			solve(family+" as rows", testnet.AsRows(testnet.Family(family, 3000, 3).Problem()), "method=auto", "method=barrier")
		}
	}
}
