package gmns

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"nlpnet/core/internal/format/road"
	"nlpnet/core/internal/format/table"
	"nlpnet/core/internal/format/text"
)

var nodeColumns = [][]string{
	{"node_id", "node", "id"}, {"x_coord", "x", "lon", "longitude"}, {"y_coord", "y", "lat", "latitude"}, {"zone_id", "zone"}, {"node_type"},
}

func (b *builder) readNodes(sheet *table.Sheet) error {
	if sheet == nil {
		return nil
	}
	nodes, err := table.FindHeader(sheet, nodeColumns, "node_id")
	if err != nil {
		return err
	}
	b.nodeFile = sheet.Name
	isPlaced := nodes.Column("x_coord") >= 0 && nodes.Column("y_coord") >= 0
	return each(nodes, func(r *record) {
		node := b.addNode(r.key("node_id", &b.nodeIDs))
		b.isCentroid[node] = strings.Contains(strings.ToLower(r.text("node_type")), "centroid")
		if isPlaced {
			b.X = append(b.X, r.finite("x_coord", r.number("x_coord", math.NaN())))
			b.Y = append(b.Y, r.finite("y_coord", r.number("y_coord", math.NaN())))
		}
		if id := r.text("zone_id"); id != "" {
			zone := b.zoneIDs.find(id)
			if zone == unknown {
				zone, b.zoneNodes = b.zoneIDs.add(id, r.row.Line), append(b.zoneNodes, nil)
			}
			b.zoneNodes[zone] = append(b.zoneNodes[zone], node)
		}
	})
}

func (b *builder) addNode(id string) (node int) {
	b.Nodes, b.isCentroid = append(b.Nodes, id), append(b.isCentroid, false)
	return len(b.Nodes) - 1
}

// node finds the node that a cell names. Without a node table, a link may name a new one.
func (b *builder) node(r *record, column string) int {
	id := r.required(column)
	node := b.nodeIDs.find(id)
	switch {
	case node == unknown && b.nodeFile != "":
		r.fail("%s is %s, which is not in %s", r.name(column), text.Quote(id), b.nodeFile)
		return unknown
	case node == unknown:
		id = strings.Clone(id)
		b.nodeIDs.add(id, r.row.Line)
		return b.addNode(id)
	case b.nodeFile == "" && b.Nodes[node] != id && !table.IsNumber(id):
		r.fail("%s and %s may be one node or two; spell them alike, or list both in a node table", text.Quote(id), text.Quote(b.Nodes[node]))
	}
	return node
}

// findZones gives each zone of the trips its node. Their IDs are those of nodes, unless the node table has zones.
func (b *builder) findZones(trips *road.Trips) error {
	atNodes, used := trips.AtNodes || b.zoneNodes == nil, trips.Used()
	var spread road.Group
	for k, id := range trips.Zones {
		node, zone := b.nodeIDs.find(id), b.zoneIDs.find(id)
		switch {
		case atNodes && node == unknown && used[k]:
			return trips.Errorf(k, "there are trips at %s, but %s has no such node", text.Quote(id), cmp.Or(b.nodeFile, b.File))
		case atNodes:
		case zone == unknown && used[k]:
			return trips.Errorf(k, "there are trips at %s, but no node of %s has that zone_id", text.Quote(id), b.nodeFile)
		case zone == unknown:
			node = unknown
		default:
			if err := b.keepCentroid(zone); err != nil {
				return err
			}
			if len(b.zoneNodes[zone]) > 1 {
				spread.Add(b.zoneIDs.lines[zone], id)
				b.zoneNodes[zone] = []int{b.connect(id, b.zoneNodes[zone])}
			}
			node = b.zoneNodes[zone][0]
		}
		b.Zones = append(b.Zones, node)
		if node != unknown && b.options.ZonesAreCentroids {
			b.isCentroid[node] = true
		}
	}
	b.Warnings.AddGroup("no_centroid", b.nodeFile, spread, "where a zone has several nodes and no centroid, a trip uses whichever suits it best", "zone")
	return nil
}

// keepCentroid leaves a zone that has a centroid with that node alone.
func (b *builder) keepCentroid(zone int) error {
	centroids := slices.DeleteFunc(slices.Clone(b.zoneNodes[zone]), func(node int) bool { return !b.isCentroid[node] })
	if len(centroids) > 1 {
		return (&text.File{Name: b.nodeFile}).Errorf(b.nodeIDs.lines[centroids[1]], "node %s is a second centroid of its zone, beside %s",
			text.Quote(b.Nodes[centroids[1]]), text.Quote(b.Nodes[centroids[0]]))
	}
	if len(centroids) == 1 {
		b.zoneNodes[zone] = centroids
	}
	return nil
}

// connect adds a centroid amid some nodes, with a free link to and from each.
func (b *builder) connect(zone string, nodes []int) (centroid int) {
	id := "zone " + zone
	for b.nodeIDs.find(id) != unknown {
		id += "'"
	}
	b.nodeIDs.add(id, 0)
	centroid = b.addNode(id)
	b.isCentroid[centroid] = true
	if b.X != nil {
		b.X, b.Y = append(b.X, 0), append(b.Y, 0)
	}
	for _, node := range nodes {
		b.Links = append(b.Links, road.Link{Tail: centroid, Head: node, Capacity: math.Inf(1)}, road.Link{Tail: node, Head: centroid, Capacity: math.Inf(1)})
		if b.IDs != nil {
			b.IDs = append(b.IDs, id, id)
		}
		if b.X != nil {
			b.X[centroid], b.Y[centroid] = b.X[centroid]+b.X[node]/float64(len(nodes)), b.Y[centroid]+b.Y[node]/float64(len(nodes))
		}
	}
	return centroid
}
