package gmns

import (
	"maps"
	"math"
	"slices"

	"nlpnet/core/internal/format/table"
	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

var movementColumns = [][]string{{"node_id"}, {"ib_link_id"}, {"ob_link_id"}, {"penalty"}, {"allowed_uses"}}

// bytesPerTurn holds a turn here, and as an edge in the solve.
const bytesPerTurn = 128

// readMovements turns a list of the movements that are allowed into penalties and bans.
// A link that has any may go on only by those, or to a centroid.
func (b *builder) readMovements(sheet *table.Sheet) error {
	if sheet == nil {
		return nil
	}
	movements, err := table.FindHeader(sheet, movementColumns, "node_id", "ib_link_id", "ob_link_id")
	if err != nil {
		return err
	}
	const secondsInMinute = 60
	penalties := map[int]map[int]float64{} // by inbound and outbound link
	err = each(movements, func(r *record) {
		node := b.node(r, "node_id")
		from, to := b.linkAt(r, "ib_link_id", node), b.linkAt(r, "ob_link_id", node)
		penalty := r.amount("penalty", 0) / secondsInMinute
		if !b.admits(r.text("allowed_uses")) {
			penalty = math.Inf(1)
		}
		if penalties[from] == nil {
			penalties[from] = map[int]float64{}
		}
		if other, repeated := penalties[from][to]; !repeated || penalty < other {
			penalties[from][to] = penalty
		}
	})
	if err != nil {
		return err
	}
	return b.addTurns(sheet.Name, penalties)
}

// linkAt returns the direction of a movement's link that enters its node, or for the outbound one leaves it.
func (b *builder) linkAt(r *record, column string, node int) int {
	id := r.required(column)
	link := b.linkIDs.find(id)
	if link == unknown {
		r.fail("%s is %s, which is not a link_id of %s", column, text.Quote(id), b.File)
		return unknown
	}
	verb := "end"
	for _, place := range b.directions[link] {
		end := b.Links[place].Head
		if column == "ob_link_id" {
			end, verb = b.Links[place].Tail, "begin"
		}
		if end == node {
			return place
		}
	}
	r.fail("%s is %s, which does not %s at node %s", column, text.Quote(id), verb, text.Quote(r.text("node_id")))
	return unknown
}

func (b *builder) addTurns(file string, penalties map[int]map[int]float64) error {
	leaving, turns := make([][]int, len(b.Nodes)), int64(0)
	for place, link := range b.Links {
		if !link.IsClosed() {
			leaving[link.Tail] = append(leaving[link.Tail], place)
		}
	}
	inbound := slices.DeleteFunc(slices.Sorted(maps.Keys(penalties)), func(from int) bool { return b.Links[from].IsClosed() })
	for _, from := range inbound {
		turns += int64(len(leaving[b.Links[from].Head]))
	}
	if err := text.Afford(file, bytesPerTurn*turns); err != nil {
		return err
	}
	for _, from := range inbound {
		for _, to := range leaving[b.Links[from].Head] {
			penalty, isListed := penalties[from][to]
			if !isListed && !b.isCentroid[b.Links[to].Head] {
				penalty = math.Inf(1)
			}
			if penalty > 0 {
				b.Turns = append(b.Turns, model.Turn{From: from, To: to, Penalty: penalty})
			}
		}
	}
	return nil
}
