// Package water solves water distribution networks as EPANET defines them: the steady state at time zero,
// runs through time, studies of many cases, derivatives and calibration. docs/water.md states the model.
package water

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"nlpnet/core/internal/format/inp"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/internal/memory"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// Network is a network read from an EPANET input file. Several goroutines may solve or study it at
// once, but none while it is being changed. A change replaces the slices here, and never writes to them.
type Network struct {
	// Nodes and Links are the IDs, and Tail and Head the nodes at the ends of each link.
	Nodes, Links []string
	Tail, Head   []int
	// NodeTypes has "junction", "reservoir" or "tank", and LinkTypes "pipe", "cv", "pump" or a valve's type, such as "prv".
	NodeTypes, LinkTypes []string
	// X and Y place the nodes on the map. They are nil without coordinates, and NaN for a node that has none.
	X, Y []float64
	// The units are the file's own, such as GPM, ft and psi.
	FlowUnit, HeadUnit, PressureUnit string

	file *inp.Model
	// parsed is the reading of the file that the fields above describe. A new one may number its parts differently.
	parsed *inp.Network
	// kept is the workspace of the last solve, unless another has taken it.
	kept atomic.Pointer[workspace]
}

// Read opens an EPANET input file.
func Read(path string) (*Network, error) { return ReadAs(path, "") }

// ReadAs is Read with the pressure units of EPANET "2.2" or "2.3". With "" they are 2.3's, with a warning where the two differ.
func ReadAs(path, version string) (*Network, error) {
	file, err := text.Read(path)
	if err != nil {
		return nil, err
	}
	return parse(file, version)
}

func parse(file *text.File, version string) (*Network, error) {
	input, err := inp.Parse(file, version)
	if err != nil {
		return nil, err
	}
	n := &Network{file: input}
	n.describe()
	return n, nil
}

// describe sets the exported fields.
func (n *Network) describe() {
	n.parsed = &n.file.Network
	nodes, links, units := n.file.Nodes, n.file.Links, n.file.Units
	n.FlowUnit, n.HeadUnit, n.PressureUnit = units.Flow.Name, units.Length.Name, units.Pressure.Name
	n.Nodes, n.NodeTypes, n.X, n.Y = make([]string, len(nodes)), make([]string, len(nodes)), nil, nil
	for i := range nodes {
		node := &nodes[i]
		n.Nodes[i], n.NodeTypes[i] = node.ID, node.Type()
		if node.Placed && n.X == nil {
			n.X = slices.Repeat([]float64{math.NaN()}, len(nodes))
			n.Y = slices.Clone(n.X)
		}
		if node.Placed {
			n.X[i], n.Y[i] = node.X, node.Y
		}
	}
	n.Links, n.LinkTypes, n.Tail, n.Head = make([]string, len(links)), make([]string, len(links)), make([]int, len(links)), make([]int, len(links))
	for k := range links {
		n.Links[k], n.LinkTypes[k], n.Tail[k], n.Head[k] = links[k].ID, links[k].Kind.String(), links[k].Tail, links[k].Head
	}
}

// Solve finds the steady state at time zero; nil options are the defaults. Of Options.WarmStart it reads X, a
// flow for each link, and Potentials, a head for each node, where NaN is no guess.
func (n *Network) Solve(options *model.Options) (*Result, error) {
	job, err := n.newJob(options, true)
	if err != nil {
		return nil, err
	}
	kept := n.takeWorkspace()
	defer n.kept.Store(kept)
	s, o, err := kept.solveAtStart(&n.file.Network, job)
	if err != nil {
		return nil, err
	}
	result := s.result(&o)
	result.Seconds = job.Monitor.Seconds()
	return result, nil
}

// newJob checks the options and the memory, and starts the clock.
func (n *Network) newJob(options *model.Options, takesWarmStart bool) (*run.Run, error) {
	if options == nil {
		options = model.DefaultOptions()
	}
	switch warm := options.WarmStart; {
	case options.Method != "auto":
		return nil, fmt.Errorf("option method is %s, but a water network has its own Newton method; leave it at auto", options.Method)
	case warm != nil && !takesWarmStart:
		return nil, errors.New("only a steady state takes a warm_start")
	case warm != nil && (len(warm.X) != len(n.Links) || len(warm.Potentials) != len(n.Nodes)):
		return nil, fmt.Errorf("warm_start has %d flows and %d heads, but the network has %d links and %d nodes",
			len(warm.X), len(warm.Potentials), len(n.Links), len(n.Nodes))
	}
	job, err := run.New(options)
	if err != nil {
		return nil, err
	}
	_, err = memory.Afford("solving this network", n.solverBytes())
	return job, err
}

func (n *Network) solverBytes() int64 {
	const bytesPerLink, bytesPerNode = 340, 540 // a node may have several outlets
	return bytesPerLink*int64(len(n.Links)) + bytesPerNode*int64(len(n.Nodes))
}

// choose returns the numbers of the IDs in an argument, none of them twice, or for nil all the numbers below count.
func choose(argument string, ids []string, count int, index func(string) (int, error)) ([]int, error) {
	chosen := make([]int, 0, count)
	for k := 0; ids == nil && k < count; k++ {
		chosen = append(chosen, k)
	}
	seen := make([]bool, count)
	for _, id := range ids {
		k, err := index(id)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", argument, err)
		}
		if seen[k] {
			return nil, fmt.Errorf("%s has %s twice", argument, text.Quote(id))
		}
		chosen, seen[k] = append(chosen, k), true
	}
	return chosen, nil
}
