// Command answers prints a line for each of some thousands of solves: the status, the method, the
// counts, and a hash of every bit of the answer. Two builds that print the same lines give the same
// answers, which is how a change that should alter none is checked.
//
//	go run ./core/internal/testnet/answers [-data FOLDER] [SET ...] > answers.txt
//
// The time that each set took goes to standard error.
package main

import (
	"encoding/binary"
	"flag"
	"fmt"
	"hash/fnv"
	"io"
	"maps"
	"os"
	"slices"
	"time"

	"nlpnet/core/model"
)

var data = flag.String("data", "../shared/data", "the folder of the public test problems")

var sets = map[string]func(){
	"cute": cute, "dembo": dembo, "water": water, "traffic": traffic, "tables": tables,
	"random": random, "sides": sides, "callbacks": callbacks, "rows": rows, "large": large,
}

func main() {
	flag.Parse()
	names := flag.Args()
	if len(names) == 0 {
		names = slices.Sorted(maps.Keys(sets))
	}
	for _, name := range names {
		if sets[name] == nil {
			fail(fmt.Errorf("there is no set %q, only %v", name, slices.Sorted(maps.Keys(sets))))
		}
		began := time.Now()
		sets[name]()
		fmt.Fprintf(os.Stderr, "%-10s %.3f s\n", name, time.Since(began).Seconds())
	}
}

func fail(err error) {
	fmt.Fprintln(os.Stderr, err)
	os.Exit(1)
}

// show prints one line.
func show(name string, r *model.Result, err error) {
	if err != nil {
		fmt.Printf("%s\terror\t%q\n", name, err)
		return
	}
	hash := fnv.New64a()
	scalars := []float64{r.Objective, r.Penalty, r.Residuals.Feasibility, r.Residuals.Stationarity, r.Residuals.Complementarity}
	for _, values := range [][]float64{r.X, r.Potentials, r.Multipliers, r.ReducedCosts, scalars} {
		if err := binary.Write(hash, binary.LittleEndian, values); err != nil {
			fail(err)
		}
	}
	if _, err := io.WriteString(hash, fmt.Sprint(r.Infeasibility, r.Cycle)); err != nil {
		fail(err)
	}
	fmt.Printf("%s\t%s\t%s\t%d\t%d\t%d\t%016x\t%s\n",
		name, r.Status, r.Method, r.Iterations, r.MinorIterations, r.Evaluations, hash.Sum64(), r.Message)
}
