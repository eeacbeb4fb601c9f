package app

import (
	"math"
	"slices"

	"nlpnet/core/app/water"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// warningsKey names a report's warnings, each of which has a kind, a message and IDs, in that order.
const warningsKey = "warnings"

func waterUnits(n *water.Network) Value {
	return Value{"units", []Value{{"flow", n.FlowUnit}, {"head", n.HeadUnit}, {"pressure", n.PressureUnit}}}
}

// waterReport has what every answer about a water network has, with its own values between the units and the warnings.
func waterReport(n *water.Network, result *model.Result, warnings []water.Warning, own ...Value) *Report {
	values := append([]Value{waterUnits(n)}, own...)
	if found := result.Infeasibility; found != nil {
		values = append(values, shortage(vec.Gather(n.Nodes, found.Nodes), vec.Gather(n.Links, found.Arcs), found.Shortfall))
	}
	listed := make([][]Value, len(warnings))
	for k, w := range warnings {
		listed[k] = warningValues(w.Kind, w.Message, w.IDs)
	}
	return &Report{Result: result, Values: append(values, Value{warningsKey, listed})}
}

func steadyReport(n *water.Network, result *water.Result) *Report {
	own := []Value{{"cut_off", vec.Gather(n.Nodes, result.CutOff)}}
	if result.Seepage > 0 {
		own = append(own, Value{"seepage", result.Seepage})
	}
	losses := make([]float64, len(n.Links))
	for k := range losses {
		losses[k] = result.Potentials[n.Tail[k]] - result.Potentials[n.Head[k]]
	}
	links := &Table{Name: "links", Keyed: true, Columns: []Column{
		{Name: "link", Labels: n.Links},
		{Name: "tail", Labels: vec.Gather(n.Nodes, n.Tail)},
		{Name: "head", Labels: vec.Gather(n.Nodes, n.Head)},
		{Name: "flow", Key: "flows", Numbers: result.X},
		{Name: "head_loss", Numbers: losses},
		{Name: "state", Key: "states", Labels: result.States},
		{Name: "velocity", Key: "velocities", Numbers: result.Velocities},
		{Name: "type", Labels: n.LinkTypes},
	}}
	nodes := &Table{Name: "nodes", Keyed: true, Columns: []Column{
		{Name: "node", Labels: n.Nodes},
		{Name: "head", Key: "heads", Numbers: result.Potentials},
		{Name: "pressure", Key: "pressures", Numbers: result.Pressures},
		{Name: "demand", Key: "demands", Numbers: result.Demands},
	}}
	nodes.place(n.X, n.Y)
	nodes.Columns = append(nodes.Columns,
		Column{Name: "demand_asked", Numbers: result.DemandsAsked}, Column{Name: "demand_met", Numbers: result.DemandsMet},
		Column{Name: "elevation", Numbers: result.Elevations}, Column{Name: "type", Labels: n.NodeTypes})
	report := waterReport(n, &result.Result, result.Warnings, own...)
	report.Tables = []*Table{links, nodes}
	return report
}

// wideTable has a first column that names the rows, and then a column of numbers under each heading.
func wideTable(name string, first Column, headings []string, columns [][]float64) *Table {
	table := &Table{Name: name, Key: name, Columns: append(make([]Column, 0, 1+len(headings)), first)}
	for k, heading := range headings {
		table.Columns = append(table.Columns, Column{Name: heading, Numbers: columns[k]})
	}
	return table
}

// numbersOf returns a column with one number from each row.
func numbersOf[T any](name, key string, rows []T, number func(*T) float64) Column {
	return Column{Name: name, Key: key, Numbers: mapRows(rows, number)}
}

func labelsOf[T any](name, key string, rows []T, label func(*T) string) Column {
	return Column{Name: name, Key: key, Labels: mapRows(rows, label)}
}

func mapRows[T, V any](rows []T, value func(*T) V) []V {
	values := make([]V, len(rows))
	for k := range rows {
		values[k] = value(&rows[k])
	}
	return values
}

func runReport(n *water.Network, run *water.Run) *Report {
	type use = water.PumpUse
	report := waterReport(n, &run.Result, run.Warnings, Value{"steps", run.Steps}, Value{"end", run.End}, Value{"cost", run.Cost})
	time := Column{Name: "time", Numbers: run.Times}
	report.Tables = []*Table{
		wideTable("heads", Column{Name: "time", Key: "times", Numbers: run.Times}, run.Nodes, run.Heads),
		wideTable("pressures", time, run.Nodes, run.Pressures),
		wideTable("flows", time, run.Links, run.Flows),
		wideTable("demands", time, run.Nodes, run.Demands),
		{Name: "pumps", Keyed: true, Columns: []Column{
			labelsOf("pump", "", run.Pumps, func(u *use) string { return u.Pump }),
			numbersOf("energy", "energy", run.Pumps, func(u *use) float64 { return u.Energy }),
			numbersOf("cost", "costs", run.Pumps, func(u *use) float64 { return u.Cost }),
			numbersOf("hours", "", run.Pumps, func(u *use) float64 { return u.Hours }),
			numbersOf("starts", "", run.Pumps, func(u *use) float64 { return float64(u.Starts) }),
			numbersOf("peak_power", "", run.Pumps, func(u *use) float64 { return u.PeakPower }),
			numbersOf("efficiency", "", run.Pumps, func(u *use) float64 { return u.Efficiency }),
		}},
	}
	return report
}

// casesReport has a row for each case: its ID under noun, its own columns, and those that every study has.
func casesReport(n *water.Network, study *water.Study, noun string, own ...Column) *Report {
	cases := study.Cases
	report := waterReport(n, &study.Result, study.Warnings)
	report.Tables = []*Table{{Name: noun + "s", Keyed: true, Columns: slices.Concat([]Column{
		labelsOf(noun, "", cases, func(c *water.Case) string { return c.ID }),
		labelsOf("status", "statuses", cases, func(c *water.Case) string { return string(c.Status) }),
	}, own, []Column{
		numbersOf("lowest_pressure", "lowest_pressures", cases, func(c *water.Case) float64 { return c.LowestPressure }),
		labelsOf("lowest_node", "lowest_nodes", cases, func(c *water.Case) string { return c.LowestNode }),
		numbersOf("shortfall", "shortfalls", cases, func(c *water.Case) float64 { return c.Shortfall }),
	})}}
	return report
}

func fireFlowReport(n *water.Network, study *water.Study) *Report {
	own := []Column{
		numbersOf("static_pressure", "static_pressures", study.Cases, func(c *water.Case) float64 { return c.StaticPressure }),
		numbersOf("pressure", "pressures", study.Cases, func(c *water.Case) float64 { return c.Pressure }),
	}
	if study.HasAvailable {
		own = append(own, numbersOf("available", "available", study.Cases, func(c *water.Case) float64 { return c.Available }))
	}
	return casesReport(n, study, "junction", own...)
}

func closuresReport(n *water.Network, study *water.Study) *Report {
	return casesReport(n, study, "link", numbersOf("junctions_cut_off", "junctions_cut_off", study.Cases, func(c *water.Case) float64 {
		if math.IsNaN(c.Shortfall) {
			return math.NaN()
		}
		return float64(c.CutOff)
	}))
}

func derivativesReport(n *water.Network, d *water.Derivatives) *Report {
	outputs := slices.Concat(
		mapRows(d.Heads, func(id *string) string { return "head " + *id }), mapRows(d.Flows, func(id *string) string { return "flow " + *id }))
	report := waterReport(n, &d.Result, d.Warnings)
	report.Tables = []*Table{
		wideTable("roughness", Column{Name: "link", Key: "links", Labels: n.Links}, outputs, d.Roughness),
		wideTable("diameter", Column{Name: "link", Labels: n.Links}, outputs, d.Diameter),
		wideTable("demand", Column{Name: "node", Key: "nodes", Labels: n.Nodes}, outputs, d.Demand),
	}
	return report
}

func fitReport(n *water.Network, fit *water.Fit) *Report {
	type measurement = water.Measurement
	rows := fit.Measurements
	report := waterReport(n, &fit.Result, fit.Warnings)
	report.Tables = []*Table{
		{Name: "groups", Keyed: true, Columns: []Column{
			{Name: "group", Labels: fit.Groups},
			{Name: "roughness", Key: "roughness", Numbers: fit.X},
			{Name: "standard_error", Key: "standard_errors", Numbers: fit.StandardErrors},
			{Name: "start", Numbers: fit.Start},
			numbersOf("pipes", "", fit.Pipes, func(pipes *[]string) float64 { return float64(len(*pipes)) }),
		}},
		{Name: "measurements", Columns: []Column{
			labelsOf("test", "", rows, func(m *measurement) string { return m.Test }),
			labelsOf("kind", "", rows, func(m *measurement) string { return m.Kind }),
			labelsOf("id", "", rows, func(m *measurement) string { return m.ID }),
			numbersOf("measured", "", rows, func(m *measurement) float64 { return m.Measured }),
			numbersOf("before", "", rows, func(m *measurement) float64 { return m.Before }),
			numbersOf("fitted", "", rows, func(m *measurement) float64 { return m.Fitted }),
		}},
	}
	return report
}
