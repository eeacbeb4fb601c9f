package water

import (
	"fmt"

	"nlpnet/core/internal/memory"
)

// Series holds values at the report Times, in seconds: a row for each of Nodes or of Links.
// A head or a pressure is NaN while it is undetermined.
type Series struct {
	Times                     []float64
	Nodes, Links              []string
	Heads, Pressures, Demands [][]float64
	Flows                     [][]float64
}

// recorder keeps the values at the report times.
type recorder struct {
	kept         Series
	nodes, links []int
	// next is the next report time, and step the interval between two.
	next, step int64
	outflows   []float64
}

func (n *Network) newRecorder(what Simulation, end int64) (*recorder, error) {
	input := &n.file.Network
	nodes, err := choose("nodes", what.Nodes, len(n.Nodes), n.file.NodeIndex)
	if err != nil {
		return nil, err
	}
	links, err := choose("links", what.Links, len(n.Links), n.file.LinkIndex)
	if err != nil {
		return nil, err
	}
	r := &recorder{nodes: nodes, links: links, next: input.Times.ReportStart, step: input.Times.ReportStep, outflows: make([]float64, len(n.Nodes))}
	if r.next > end {
		r.next = 0
	}
	times := (end-r.next)/r.step + 2
	purpose := fmt.Sprintf("keeping %d report times of %d nodes and %d links", times-1, len(nodes), len(links))
	if err := affordNumbers(purpose, float64(times)*float64(3*len(nodes)+len(links)+1)); err != nil {
		return nil, err
	}
	r.kept = Series{
		Times: make([]float64, 0, times), Nodes: nodeIDs(input, nodes), Links: linkIDs(input, links), Flows: matrix(len(links), int(times)),
		Heads: matrix(len(nodes), int(times)), Pressures: matrix(len(nodes), int(times)), Demands: matrix(len(nodes), int(times)),
	}
	return r, nil
}

// affordNumbers refuses results that would not fit, twice over, as the caller will copy or print them.
func affordNumbers(purpose string, count float64) error {
	_, err := memory.Afford(purpose, int64(min(2*8*count, 1<<62)))
	return err
}

// matrix returns rows that share one allocation.
func matrix(rows, columns int) [][]float64 {
	all, split := make([]float64, rows*columns), make([][]float64, rows)
	for k := range split {
		split[k] = all[k*columns : (k+1)*columns : (k+1)*columns]
	}
	return split
}

// observe keeps a steady state if its time is a report time.
func (r *recorder) observe(s *solver, time int64) {
	if time != r.next {
		return
	}
	kept, units, at := &r.kept, &s.net.input.Units, len(r.kept.Times)
	kept.Times, r.next = append(kept.Times, float64(time)), r.next+r.step
	s.point.outflows(r.outflows)
	for row, i := range r.nodes {
		head := s.head(i)
		kept.Heads[row][at], kept.Pressures[row][at] = head*units.Length.Size, (head-s.net.elevation[i])*units.Pressure.Size
		kept.Demands[row][at] = r.outflows[i] * units.Flow.Size
	}
	for row, k := range r.links {
		kept.Flows[row][at] = s.point.linkFlow(k) * units.Flow.Size
	}
}

// series returns what was kept.
func (r *recorder) series() Series {
	for _, rows := range [][][]float64{r.kept.Heads, r.kept.Pressures, r.kept.Demands, r.kept.Flows} {
		for k := range rows {
			rows[k] = rows[k][:len(r.kept.Times)]
		}
	}
	return r.kept
}
