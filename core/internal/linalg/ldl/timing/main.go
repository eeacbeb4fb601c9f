// Command timing times package ldl on recorded matrices, for bench/factorisation.py.
//
//	timing FILE THREADS
//
// bench/mumps_spy.c describes the file.
package main

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"time"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/ldl"
	"nlpnet/core/internal/parallel"
)

// figures holds the seconds of the analysis, and the mean seconds of the other steps.
type figures struct {
	Analyse, Factor, Solve float64
	// Agreed counts the matrices whose negative eigenvalues are as many as were recorded.
	Order, Matrices, Agreed int
	// Residual is the worst after refinement.
	Residual float64
}

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "timing:", err)
		os.Exit(1)
	}
}

func run(arguments []string) error {
	if len(arguments) != 2 {
		return errors.New("give a file and a number of threads")
	}
	file, err := os.Open(arguments[0])
	threads, badNumber := strconv.Atoi(arguments[1])
	if err := errors.Join(err, badNumber); err != nil {
		return err
	}
	result, err := replay(file, linalg.Limits{Threads: parallel.Threads(threads)})
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(result)
}

func replay(file io.Reader, limits linalg.Limits) (result figures, err error) {
	read := func(data any) error { return binary.Read(file, binary.NativeEndian, data) }
	var order, entries int32
	if err := errors.Join(read(&order), read(&entries)); err != nil {
		return result, err
	}
	rows, cols := make([]int32, entries), make([]int32, entries)
	if err := errors.Join(read(rows), read(cols)); err != nil {
		return result, err
	}
	for k := range rows {
		rows[k], cols[k] = rows[k]-1, cols[k]-1
	}
	began := time.Now()
	factor, err := ldl.New(int(order), rows, cols, limits)
	if err != nil {
		return result, err
	}
	result.Order, result.Analyse = int(order), time.Since(began).Seconds()

	values, b, x := make([]float64, entries), make([]float64, order), make([]float64, order)
	for negative := int32(0); read(&negative) == nil && read(values) == nil; result.Matrices++ {
		began = time.Now()
		inertia, err := factor.Factor(values)
		result.Factor += time.Since(began).Seconds()
		if err != nil {
			return result, err
		}
		if inertia.Negative == int(negative) {
			result.Agreed++
		}
		inRange(b, rows, cols, values)
		copy(x, b)
		began = time.Now()
		factor.Solve(x)
		result.Solve += time.Since(began).Seconds()
		result.Residual = max(result.Residual, factor.SolveRefined(x, b))
	}
	result.Factor /= float64(result.Matrices)
	result.Solve /= float64(result.Matrices)
	return result, nil
}

// inRange sets b to the matrix times a vector of sines, so that a singular system has a solution too.
func inRange(b []float64, rows, cols []int32, values []float64) {
	clear(b)
	for k, v := range values {
		i, j := rows[k], cols[k]
		b[i] += v * math.Sin(float64(j+1))
		if i != j {
			b[j] += v * math.Sin(float64(i+1))
		}
	}
}
