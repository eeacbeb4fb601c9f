package water

import (
	"math"

	"nlpnet/core/internal/kkt"
	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Derivatives says how some heads and flows at time zero move with the network's data, in the file's units, while
// every link keeps its state. Without a steady state it has no rows.
type Derivatives struct {
	model.Result
	// Each matrix has a row for each of Heads, which are nodes, and then for each of Flows, which are links.
	Heads, Flows []string
	// Roughness and Diameter have a column for each link, and Demand one for each node. It is the demand
	// asked at time zero, after its pattern. A row is NaN where the head is undetermined.
	Roughness, Diameter, Demand [][]float64
	Warnings                    []Warning
}

// Derivatives differentiates the heads of some nodes and the flows of some links. If both are nil, it takes them all.
func (n *Network) Derivatives(heads, flows []string, options *model.Options) (*Derivatives, error) {
	if heads != nil || flows != nil {
		heads, flows = append([]string{}, heads...), append([]string{}, flows...)
	}
	input := &n.file.Network
	nodes, err := choose("heads", heads, len(n.Nodes), n.file.NodeIndex)
	if err != nil {
		return nil, err
	}
	links, err := choose("flows", flows, len(n.Links), n.file.LinkIndex)
	if err != nil {
		return nil, err
	}
	if err := affordNumbers("these derivatives", float64(len(nodes)+len(links))*float64(2*len(n.Links)+len(n.Nodes))); err != nil {
		return nil, err
	}
	job, err := n.newJob(options, true)
	if err != nil {
		return nil, err
	}
	kept := n.takeWorkspace()
	defer n.kept.Store(kept)
	s, o, err := kept.solveAtStart(input, job)
	if err != nil {
		return nil, err
	}
	d := &Derivatives{Result: s.result(&o).Result, Warnings: s.steadyWarnings(&o)}
	if d.Status.Success() {
		d.Heads, d.Flows = nodeIDs(input, nodes), linkIDs(input, links)
		err = d.fill(s, nodes, links)
	}
	if reason := run.ReasonFor(err); reason != run.Running {
		*d = Derivatives{Result: d.Result, Warnings: d.Warnings}
		d.Status, d.Message = kkt.Grant(reason, d.Residuals, job.Options.Tol), "stopped before the derivatives were found"
	} else if err != nil {
		return nil, err
	}
	d.Seconds = job.Monitor.Seconds()
	return d, nil
}

func (d *Derivatives) fill(s *solver, nodes, links []int) error {
	input, rows := s.net.input, len(nodes)+len(links)
	units := &input.Units
	d.Roughness, d.Diameter, d.Demand = matrix(rows, len(input.Links)), matrix(rows, len(input.Links)), matrix(rows, len(input.Nodes))
	byRoughness, byDiameter := make([]float64, len(input.Links)), make([]float64, len(input.Links))
	for k := range input.Links {
		roughness, diameter := s.point.lossDerivatives(k)
		byRoughness[k], byDiameter[k] = roughness/input.RoughnessSize(), diameter/units.Diameter().Size
	}
	a, err := newAdjoint(s)
	for row := 0; row < rows && err == nil; row++ {
		size := units.Flow.Size
		if row < len(nodes) {
			size, err = units.Length.Size, a.ofHead(nodes[row])
		} else {
			err = a.ofFlow(links[row-len(nodes)])
		}
		for k := range input.Links {
			byLoss := size * a.byLoss(k)
			d.Roughness[row][k], d.Diameter[row][k] = byLoss*byRoughness[k], byLoss*byDiameter[k]
		}
		for i := range input.Nodes {
			d.Demand[row][i] = size * a.byDemand(i) / units.Flow.Size
		}
		if row < len(nodes) && !s.hasHead(nodes[row]) {
			for _, values := range [...][]float64{d.Roughness[row], d.Diameter[row], d.Demand[row]} {
				vec.Fill(values, math.NaN())
			}
		}
	}
	return err
}
