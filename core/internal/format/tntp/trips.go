package tntp

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"nlpnet/core/internal/format/road"
	"nlpnet/core/internal/format/text"
)

// totalSlack is how far the entries may miss <TOTAL OD FLOW>, relatively. Published files
// round their entries, and not always their totals.
const totalSlack = 1e-4

// ParseTrips reads a trips file, whose zones are the IDs that it names.
func ParseTrips(file *text.File) (*road.Trips, error) {
	r := tripReader{scanner: newScanner(file), trips: &road.Trips{File: file.Name}, origin: Unstated, places: map[int]int32{}}
	r.trips.Pairs = make([]road.Pair, 0, strings.Count(file.Text, ":"))
	for r.next() {
		entries := r.data
		if rest, found := cutOrigin(entries); found {
			entries = r.beginOrigin(rest)
		}
		for entries != "" && r.err == nil {
			entries = r.readEntry(entries)
		}
	}
	if !r.areNumberedUpTo(r.count(zonesKey)) {
		r.checkCount(zonesKey, len(r.zones), "the trips name")
	}
	r.trips.Warnings = r.warnings
	const key = "TOTAL OD FLOW"
	if t, stated := r.tags[key]; stated {
		total := r.amount(key)
		if math.Abs(r.total-total) > totalSlack*total && math.Round(r.total) != total {
			r.fail(t.line, "<%s> is %s, but the trips sum to %.10g; if the file is whole, correct or remove this line", key, t.value, r.total)
		}
	} else if r.origin == Unstated {
		r.fail(0, "the file has no trips")
	}
	return r.trips, r.err
}

type tripReader struct {
	*scanner
	trips  *road.Trips
	total  float64
	origin int32
	// places has each zone's place by its ID.
	places map[int]int32
	zones  []zoneState
}

type zoneState struct {
	id, originLine int
	// listedBy is the last origin that had it for a destination.
	listedBy int32
}

// areNumberedUpTo reports whether a count covers every ID, so that it may include zones without trips.
func (r *tripReader) areNumberedUpTo(count int) bool {
	return !slices.ContainsFunc(r.zones, func(zone zoneState) bool { return zone.id > count })
}

func cutOrigin(line string) (rest string, found bool) {
	const word = "origin"
	if len(line) < len(word) || !strings.EqualFold(line[:len(word)], word) {
		return "", false
	}
	rest = strings.TrimSpace(line[len(word):])
	return rest, rest == "" || strings.ContainsAny(rest[:1], "0123456789")
}

// cutField returns the text up to a space or semicolon, and what follows those.
func cutField(line string) (field, rest string) {
	end := strings.IndexAny(line, " \t;")
	if end < 0 {
		return line, ""
	}
	return line[:end], strings.TrimLeft(line[end:], " \t;")
}

func (r *tripReader) zone(what, field string) int32 {
	id := r.id(r.line, what, field)
	place, known := r.places[id]
	if !known {
		place = r.trips.AddZone(strconv.Itoa(id), r.line)
		r.places[id], r.zones = place, append(r.zones, zoneState{id: id, listedBy: Unstated})
	}
	return place
}

func (r *tripReader) beginOrigin(line string) (rest string) {
	field, rest := cutField(line)
	r.origin = r.zone("the origin", field)
	zone := &r.zones[r.origin]
	if zone.originLine > 0 {
		r.fail(r.line, "origin %d already began on line %d", zone.id, zone.originLine)
	}
	zone.originLine = r.line
	return rest
}

// readEntry reads "destination : flow;" from the start of the line.
func (r *tripReader) readEntry(line string) (rest string) {
	before, after, found := strings.Cut(line, ":")
	if !found || r.origin == Unstated {
		r.fail(r.line, "expected a line such as \"Origin 1\" and then entries such as \"2 : 100.0;\", but found %s", text.Quote(line))
		return ""
	}
	field, rest := cutField(strings.TrimSpace(after))
	destination := r.zone("the destination", strings.Trim(before, "; \t"))
	flow := r.number(r.line, "the flow", field)
	from, to := &r.zones[r.origin], &r.zones[destination]
	if flow < 0 {
		r.fail(r.line, "the flow from %d to %d is %v, but must be at least 0", from.id, to.id, flow)
	}
	if to.listedBy == r.origin {
		r.fail(r.line, "origin %d lists destination %d twice", from.id, to.id)
	}
	to.listedBy = r.origin
	if flow > 0 {
		r.trips.Pairs, r.total = append(r.trips.Pairs, road.Pair{Origin: r.origin, Destination: destination, Trips: flow}), r.total+flow
	}
	return rest
}
