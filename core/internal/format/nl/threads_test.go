package nl

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
)

func TestASecondThreadChangesNeitherTheModelNorAnError(t *testing.T) {
	const n = 20000
	var rows, entries strings.Builder
	for i := range n {
		fmt.Fprintf(&rows, "C%d\nn0\n", i)
		fmt.Fprintf(&entries, "J%d 1\n%d %d.5\n", i, n-1-i, i)
	}
	limits := strings.Repeat("3\n", n)
	whole := fmt.Sprintf("g3 1 1 0\n%d %d 0 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n%d 0\n0 0\n0 0 0 0 0\n%sr\n%s%sb\n%s", n, n, n, &rows, limits, &entries, limits)
	for _, c := range []struct {
		old, new string
		valid    bool
	}{
		{"", "", true},
		{"C7\nn0", "C7\nv3", true},
		{"J900 1\n", "x1\n0 2\nJ900 1\n", true},
		{"J900 1\n", "J900 2\n", false},
		{"C7\nn0", "C7\nJ0 1", false},
		{"r\n3\n", "r\n", false},
	} {
		data := []byte(strings.Replace(whole, c.old, c.new, 1))
		one, errOne := Parse(1, "model.nl", data)
		two, errTwo := Parse(2, "model.nl", data)
		if (errOne == nil) != c.valid || fmt.Sprint(errOne) != fmt.Sprint(errTwo) || !reflect.DeepEqual(one, two) {
			t.Errorf("%q for %q: the models differ, or the errors %v and %v are wrong", c.new, c.old, errOne, errTwo)
		}
	}
}
