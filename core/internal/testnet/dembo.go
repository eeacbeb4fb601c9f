package testnet

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"nlpnet/core/internal/testenv"
)

// DemboProblems lists the five problems of Dembo (1983) in CUTEst's versions, with Ipopt's optima
// at tolerance 1e-12 and the function evaluations of the paper's Table 4.2.
var DemboProblems = []struct {
	Name        string
	Optimum     float64
	Evaluations int
}{
	{"w30", -32393.225738058, 24}, {"w150", -48198.188803423, 17}, {"w666", -202604.13257487, 28},
	{"mb64", -7129292, 37}, {"mb1116", -4205693.2995377, 51},
}

// Dembo reads one of DemboProblems, or skips the test where the data is absent.
func Dembo(t testing.TB, name string) *Network {
	t.Helper()
	n, err := ReadDembo(testenv.Data(t, "dembo"), name)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

// ReadDembo reads one of DemboProblems from a folder.
func ReadDembo(folder, name string) (*Network, error) {
	nodes, nodesErr := readRows(filepath.Join(folder, name+"_nodes.csv"))
	arcs, arcsErr := readRows(filepath.Join(folder, name+"_arcs.csv"))
	err := errors.Join(nodesErr, arcsErr)
	number := func(cell string) float64 {
		value, bad := strconv.ParseFloat(cell, 64)
		err = cmp.Or(err, bad)
		return value
	}
	n := &Network{}
	for _, row := range nodes {
		n.Supply = append(n.Supply, number(row[1]))
	}
	for _, row := range arcs {
		if row[5] == "none" {
			row[5] = ""
		}
		n.Arcs = append(n.Arcs, Arc{
			int(number(row[0])), int(number(row[1])), number(row[2]), number(row[3]), number(row[4]), row[5], number(row[6]), number(row[7]),
		})
	}
	return n, err
}

func readRows(path string) ([][]string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	rows, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
	if err != nil {
		return nil, err
	}
	return rows[1:], nil
}
