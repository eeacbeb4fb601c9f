package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"

	"nlpnet/core/app"
	"nlpnet/core/app/balance"
	"nlpnet/core/internal/testnet"
)

// solveFiles solves each file of at most so many bytes, once with each list of settings.
func solveFiles(pattern string, mostBytes int64, settings ...string) {
	paths, err := filepath.Glob(filepath.Join(*data, pattern))
	if err != nil || len(paths) == 0 {
		fail(fmt.Errorf("nothing in %s matches %s", *data, pattern))
	}
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.Size() > mostBytes {
			continue
		}
		for _, setting := range settings {
			solveFile(path, setting)
		}
	}
}

func solveFile(path, setting string) {
	name := filepath.Base(path) + " " + setting
	file, err := app.Open(path, nil)
	if err != nil {
		fmt.Printf("%s\tunread\n", name)
		return
	}
	report, err := file.Solve(testnet.Options(strings.Fields(setting)...))
	if err != nil {
		show(name, nil, err)
		return
	}
	show(name, report.Result, nil)
}

func cute() {
	const small, medium = 10_000, 1_000_000
	solveFiles("cute/*.nl", math.MaxInt64, "max_iter=40")
	solveFiles("cute/*.nl", medium, "")
	solveFiles("cute/*.nl", small, "method=barrier", "method=ngtn max_iter=300", "line_search=penalty max_iter=300",
		"hessian=quasi_newton max_iter=500", "hessian=limited_memory max_iter=200", "hessian=differences max_iter=200")
}

func water() { solveFiles("water/*.inp", math.MaxInt64, "", "tol=1e-4", "max_iter=3") }

func traffic() { solveFiles("traffic/*_net.tntp", math.MaxInt64, "") }

func tables() {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		t := &balance.Table{Rows: 2 + random.IntN(20), Cols: 2 + random.IntN(20), LeastSquares: seed%4 == 3}
		t.RowTotals, t.ColTotals = make([]float64, t.Rows), make([]float64, t.Cols)
		for cell := range t.Rows * t.Cols {
			prior := max(0, random.NormFloat64()+0.5)
			planted := prior * math.Exp(random.NormFloat64())
			t.Prior = append(t.Prior, prior)
			t.RowTotals[cell/t.Cols] += planted
			t.ColTotals[cell%t.Cols] += planted
		}
		result, err := balance.Solve(t, make([]float64, len(t.Prior)), nil)
		show(fmt.Sprint("table ", seed), result, err)
	}
}
