package nl

import (
	"bytes"

	"nlpnet/core/internal/parallel"
)

// sharedBytes is the least text of the Jacobian that repays another thread.
const sharedBytes = 1 << 17

// readSegments reads all that follows the header. Writers put the Jacobian's entries after every expression, and in a text file
// a second thread takes them. What it has read counts only if the first reader arrives, between two segments, where it began.
func (r *reader) readSegments(threads int) {
	first := -1
	if r.order == nil && threads > 1 && len(r.data) > sharedBytes {
		first = bytes.Index(r.data, []byte("\nJ")) + 1
	}
	if first > 0 && len(r.data)-first >= sharedBytes {
		entries := &reader{scanner: r.scanner, header: r.header, model: &Model{}}
		entries.at = first
		parallel.Beside(func() { r.readSegmentsBefore(first) }, entries.readJacobian, nil)
		if r.err == nil && entries.err == nil && r.at == first {
			a, more := &r.model.Linear, &entries.model.Linear
			if len(a.Values) == 0 {
				*a = *more
			} else {
				a.Rows, a.Cols, a.Values = append(a.Rows, more.Rows...), append(a.Cols, more.Cols...), append(a.Values, more.Values...)
			}
			r.at, r.jacobianRead = entries.at, r.jacobianRead+entries.jacobianRead
		}
	}
	r.readSegmentsBefore(len(r.data))
}

func (r *reader) readSegmentsBefore(end int) {
	for r.more() && r.at < end {
		r.readSegment()
	}
}

// readJacobian reads segments for as long as they are the Jacobian's.
func (r *reader) readJacobian() {
	for r.more() && r.data[r.at] == 'J' {
		r.readSegment()
	}
}
