package tntp

import (
	"slices"
	"strconv"

	"nlpnet/core/internal/format/road"
	"nlpnet/core/internal/format/text"
)

// Join returns the network for some trips, and the numbers of its nodes, which rise.
// A zone that has trips and no link is still a node, which cannot be reached.
func (n *Network) Join(trips *road.Trips) (joined *road.Network, numbers []int, err error) {
	linked, used := n.Nodes(), trips.Used()
	joined, numbers = &road.Network{File: n.file, Warnings: slices.Concat(n.warnings, trips.Warnings)}, slices.Clone(linked)
	ids, unlinked, highestLinked := make([]int, len(trips.Zones)), []int{}, 0
	for zone, id := range trips.Zones {
		if ids[zone], err = parseID(&text.File{Name: trips.File}, trips.Lines[zone], "a zone of a TNTP network", id); err != nil {
			return nil, nil, err
		}
		if _, isLinked := slices.BinarySearch(linked, ids[zone]); isLinked {
			highestLinked = max(highestLinked, ids[zone])
		} else if used[zone] {
			unlinked, numbers = append(unlinked, zone), append(numbers, ids[zone])
		}
	}
	if n.Zones != Unstated && highestLinked > n.Zones && n.Zones != len(ids) {
		joined.Warnings.Add("count", (&text.File{Name: n.file}).Errorf(n.zonesLine, "<%s> is %d, but the trips name %d", zonesKey, n.Zones, len(ids)))
	}
	for _, zone := range unlinked {
		if highestLinked <= n.Zones && ids[zone] > n.Zones {
			return nil, nil, trips.Errorf(zone, "there is no zone %d: no link has that node, and <%s> is %d", ids[zone], zonesKey, n.Zones)
		}
	}
	slices.Sort(numbers)
	numbers = slices.Compact(numbers)
	for node, number := range numbers {
		joined.Nodes = append(joined.Nodes, strconv.Itoa(number))
		if number < n.FirstThrough {
			joined.Centroids = append(joined.Centroids, node)
		}
	}
	joined.Links = slices.Clone(n.Links)
	for k, link := range n.Links {
		joined.Links[k].Tail, joined.Links[k].Head = placeOf(numbers, link.Tail), placeOf(numbers, link.Head)
	}
	for _, id := range ids {
		joined.Zones = append(joined.Zones, placeOf(numbers, id))
	}
	return joined, numbers, nil
}

// placeOf finds a number among some that rise, or returns -1.
func placeOf(numbers []int, number int) int {
	if place, found := slices.BinarySearch(numbers, number); found {
		return place
	}
	return -1
}
