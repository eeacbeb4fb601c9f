// Package water finds the steady state of a water distribution network at time zero, as
// EPANET defines it. docs/water.md states the model and the method.
package water

import (
	"errors"
	"fmt"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/memory"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Network is a network read from an EPANET input file. Several goroutines may solve it at once.
type Network struct {
	// Nodes and Links are the IDs, and Tail and Head the nodes at the ends of each link.
	Nodes, Links []string
	Tail, Head   []int
	// X and Y place the nodes on the map. They are nil without coordinates, and NaN for a node that has none.
	X, Y []float64
	// The units are the file's own, such as GPM, ft and psi.
	FlowUnit, HeadUnit, PressureUnit string

	input *inp.Network
}

// Result is a steady state in the file's units. X holds the flows and Potentials the heads,
// which are NaN at the nodes in CutOff. There is no objective, so Objective is NaN.
type Result struct {
	model.Result
	// Demands is what leaves the network at each node, through emitters and leaks too.
	Pressures, Demands []float64
	// States has "open", "closed" or, for a valve that is working to its setting, "active".
	States []string
	// Seepage is zero unless EPANET's trickle through closed links moves the heads. It is then counted in Demands.
	Seepage float64
	// CutOff lists the nodes that no source reaches.
	CutOff []int
}

// Read opens an EPANET input file.
func Read(path string) (*Network, error) {
	file, err := text.Read(path)
	if err != nil {
		return nil, err
	}
	return parse(file)
}

func parse(file *text.File) (*Network, error) {
	input, err := inp.Parse(file)
	if err != nil {
		return nil, err
	}
	n := &Network{
		input: input, X: input.X, Y: input.Y,
		FlowUnit: input.Units.Flow.Name, HeadUnit: input.Units.Length.Name, PressureUnit: input.Units.Pressure.Name,
	}
	for _, node := range input.Nodes {
		n.Nodes = append(n.Nodes, node.ID)
	}
	for _, link := range input.Links {
		n.Links, n.Tail, n.Head = append(n.Links, link.ID), append(n.Tail, link.Tail), append(n.Head, link.Head)
	}
	return n, nil
}

// Solve finds the steady state; nil options are the defaults.
func (n *Network) Solve(options *model.Options) (*Result, error) {
	if options == nil {
		options = model.DefaultOptions()
	}
	if options.Method != "auto" {
		return nil, fmt.Errorf("option method is %s, but a water network has its own Newton method; leave it at auto", options.Method)
	}
	if options.WarmStart != nil {
		return nil, errors.New("a water network takes no warm_start")
	}
	job, err := run.New(options)
	if err != nil {
		return nil, err
	}
	const bytesPerLink, bytesPerNode = 320, 480 // a node may have several outlets
	if _, err := memory.Afford("solving this network", bytesPerLink*int64(len(n.Links))+bytesPerNode*int64(len(n.Nodes))); err != nil {
		return nil, err
	}
	s := newSolver(n.input, job)
	found, err := s.solve()
	if reason := run.ReasonFor(err); reason != run.Running {
		found.reason = reason
	} else if err != nil {
		return nil, err
	}
	result := s.result(found)
	result.Message = n.describe(result, s, found)
	result.Seconds = job.Monitor.Seconds()
	return result, nil
}
