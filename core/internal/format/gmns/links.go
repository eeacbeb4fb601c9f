package gmns

import (
	"math"
	"slices"
	"strings"

	"nlpnet/core/internal/format/road"
	"nlpnet/core/internal/format/table"
	"nlpnet/core/internal/format/text"
)

var linkColumns = [][]string{
	{"from_node_id", "tail", "from", "from_node", "init_node", "a_node", "source"},
	{"to_node_id", "head", "to", "to_node", "term_node", "b_node", "target"},
	{"link_id", "link", "arc", "id"},
	{"free_flow_time", "vdf_fftt", "vdf_fftt1", "fftt", "time", "travel_time"},
	{"length", "distance"},
	{"free_speed", "speed"},
	{"capacity"},
	{"lanes"},
	{"vdf_alpha", "vdf_alpha1", "alpha", "b"},
	{"vdf_beta", "vdf_beta1", "beta", "power"},
	{"toll"},
	{"directed"},
	{"allowed_uses"},
}

// The parameters of the Bureau of Public Roads, for a link that gives none.
const usualAlpha, usualBeta = 0.15, 4

// linkReader is a builder while it reads the links.
type linkReader struct {
	*builder
	units units
	// perLane says that the table has the specification's columns, in which a capacity is that of one lane.
	perLane bool

	closed, forOthers, unlimited road.Group
	// derived has the times that come from a length and a speed.
	derived []float64
}

func (b *builder) readLinks(sheet, config *table.Sheet) error {
	links, err := table.FindHeader(sheet, linkColumns, "from_node_id", "to_node_id")
	if err != nil {
		return err
	}
	header := links.Header()
	switch {
	case len(links.Body()) == 0:
		return links.Errorf(0, "there are no links under the header")
	case links.Column("free_flow_time") < 0 && min(links.Column("length"), links.Column("free_speed")) < 0:
		return links.Errorf(header.Line, "the links need a column free_flow_time, or the columns length and free_speed")
	}
	l := &linkReader{builder: b, perLane: table.PlainName(header.Cell(links.Column("from_node_id"))) == "from_node_id"}
	if l.units, err = findUnits(b.options, links, config); err != nil {
		return err
	}
	if err := each(links, l.read); err != nil {
		return err
	}
	if !slices.ContainsFunc(b.Links, func(link road.Link) bool { return !link.IsClosed() }) {
		return links.Errorf(0, "every link is closed: each needs a time or a length and a speed, some capacity, and %s among any allowed_uses, "+
			"which the option use changes", text.Quote(b.use))
	}
	l.warn(links)
	return nil
}

func (l *linkReader) read(r *record) {
	link := road.Link{Line: r.row.Line, Tail: l.node(r, "from_node_id"), Head: l.node(r, "to_node_id"), Time: math.Inf(1)}
	isNamed := r.of.Column("link_id") >= 0
	var id string
	if isNamed {
		id = r.key("link_id", &l.linkIDs)
	} else {
		id = road.Ends(r.text("from_node_id"), r.text("to_node_id"))
	}
	if l.admits(r.text("allowed_uses")) {
		l.readCosts(r, &link, id)
	} else {
		l.forOthers.Add(link.Line, id)
	}
	places := []int{len(l.Links)}
	l.Links = append(l.Links, link)
	if !isDirected(r) {
		link.Tail, link.Head = link.Head, link.Tail
		places, l.Links = append(places, len(l.Links)), append(l.Links, link)
	}
	if isNamed {
		l.directions, l.IDs = append(l.directions, places), append(l.IDs, slices.Repeat([]string{id}, len(places))...)
	}
}

func (l *linkReader) readCosts(r *record, link *road.Link, id string) {
	length := r.finite("length", r.amount("length", math.NaN()))
	if !math.IsNaN(length) {
		link.Length = length
	}
	link.B, link.Power = r.finite("vdf_alpha", r.amount("vdf_alpha", usualAlpha)), r.finite("vdf_beta", r.amount("vdf_beta", usualBeta))
	link.Toll, link.Capacity = r.finite("toll", r.number("toll", 0)), r.amount("capacity", math.Inf(1))*l.options.Hours
	if l.perLane {
		link.Capacity *= r.finite("lanes", r.amount("lanes", 1))
	}
	link.Time = r.amount("free_flow_time", math.NaN())
	if math.IsNaN(link.Time) {
		link.Time = l.units.minutes * length / r.amount("free_speed", math.NaN())
		l.derived = append(l.derived, link.Time)
	}
	switch {
	case !(link.Time < math.Inf(1) && link.Capacity > 0):
		link.Time, link.Capacity = math.Inf(1), 0
		l.closed.Add(link.Line, id)
	case r.text("capacity") == "":
		l.unlimited.Add(link.Line, id)
	}
}

func isDirected(r *record) bool {
	switch cell := r.text("directed"); strings.TrimSuffix(strings.ToLower(cell), ".0") {
	case "false", "f", "no", "n", "0":
		return false
	case "", "true", "t", "yes", "y", "1":
	default:
		r.fail("directed is %s, but must be true or false", text.Quote(cell))
	}
	return true
}

func (l *linkReader) warn(links *table.Records) {
	w, line := &l.Warnings, links.Header().Line
	w.AddGroup("closed", l.File, l.closed, "a link with no time, speed, capacity or lanes is closed", "link")
	w.AddGroup("other_uses", l.File, l.forOthers, "a link whose allowed_uses leave out "+text.Quote(l.use)+" is closed", "link")
	w.AddGroup("no_capacity", l.File, l.unlimited, "a link whose capacity is not given never congests", "link")
	if !l.perLane && links.Column("lanes") >= 0 {
		w.Add("lanes", links.Errorf(line, "each capacity is taken as the whole link's, and is not multiplied by its lanes"))
	}
	times := slices.DeleteFunc(l.derived, func(time float64) bool { return !(time < math.Inf(1)) })
	if len(times) > 0 && !l.units.areStated {
		slices.Sort(times)
		w.Add("units", links.Errorf(line, "speeds are taken as lengths an hour, so that the median link takes %.3g minutes; "+
			"if they are not, set the options length_unit and speed_unit", times[len(times)/2]))
	}
}
