package tntp

import (
	"math"
	"strings"

	"nlpnet/core/internal/format/text"
)

// Trip is one entry of a trips file that is above zero.
type Trip struct {
	Origin, Destination int
	Flow                float64
}

// totalSlack is how far the entries may miss <TOTAL OD FLOW>, relatively. Published files
// round their entries, and not always their totals.
const totalSlack = 1e-4

// ParseTrips reads a trips file, for a network of so many zones, or Unstated.
func ParseTrips(file *text.File, zones int) ([]Trip, error) {
	r := tripReader{scanner: newScanner(file), origin: Unstated, origins: map[int]int{}, listedBy: map[int]int{}}
	for r.next() {
		entries := r.data
		if rest, found := cutOrigin(entries); found {
			entries = r.beginOrigin(rest)
		}
		for entries != "" && r.err == nil {
			entries = r.readEntry(entries)
		}
	}
	r.checkZones(zones)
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
	trips  []Trip
	total  float64
	origin int
	// origins has the line of each origin; listedBy is one more than the last to list a destination.
	origins, listedBy    map[int]int
	highest, highestLine int // zone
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

func (r *tripReader) zone(what, field string) int {
	zone := r.whole(r.line, what, field)
	if zone > r.highest {
		r.highest, r.highestLine = zone, r.line
	}
	return zone
}

func (r *tripReader) beginOrigin(line string) (rest string) {
	field, rest := cutField(line)
	r.origin = r.zone("the origin", field)
	if earlier, repeated := r.origins[r.origin]; repeated {
		r.fail(r.line, "origin %d already began on line %d", r.origin, earlier)
	}
	r.origins[r.origin] = r.line
	return rest
}

// readEntry reads "destination : flow;" from the start of the line.
func (r *tripReader) readEntry(line string) (rest string) {
	before, after, found := strings.Cut(line, ":")
	if !found || r.origin == Unstated {
		r.fail(r.line, "expected a line such as \"Origin 1\" and then entries such as \"2 : 100.0;\", but found %s", text.Quote(line))
	}
	field, rest := cutField(strings.TrimSpace(after))
	destination := r.zone("the destination", strings.Trim(before, "; \t"))
	flow := r.number(r.line, "the flow", field)
	if flow < 0 {
		r.fail(r.line, "the flow from %d to %d is %v, but must be at least 0", r.origin, destination, flow)
	}
	if r.listedBy[destination] == r.origin+1 {
		r.fail(r.line, "origin %d lists destination %d twice", r.origin, destination)
	}
	r.listedBy[destination] = r.origin + 1
	if flow > 0 {
		r.trips, r.total = append(r.trips, Trip{r.origin, destination, flow}), r.total+flow
	}
	return rest
}

func (r *tripReader) checkZones(zones int) {
	const key = "NUMBER OF ZONES"
	if stated := r.count(key); zones == Unstated {
		zones = stated
	} else if stated != Unstated && stated != zones {
		r.fail(r.tags[key].line, "<%s> is %d, but the network has %d", key, stated, zones)
	}
	if zones != Unstated && r.highest > zones {
		r.fail(r.highestLine, "there is no zone %d: <%s> is %d", r.highest, key, zones)
	}
}
