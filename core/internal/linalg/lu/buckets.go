package lu

// buckets keeps items in doubly linked lists by a count. An item whose count is zero is in none.
type buckets struct {
	first                 []int32 // by count, or -1
	next, previous, count []int32
	size                  int
}

func newBuckets(items, mostCount int) buckets {
	return buckets{first: make([]int32, mostCount+1), next: make([]int32, items), previous: make([]int32, items), count: make([]int32, items)}
}

func (b *buckets) clear() {
	for count := range b.first {
		b.first[count] = -1
	}
	clear(b.count)
	b.size = 0
}

// head returns the first item with a count, or -1.
func (b *buckets) head(count int) int32 {
	if count >= len(b.first) {
		return -1
	}
	return b.first[count]
}

func (b *buckets) move(item int32, count int) {
	if old := b.count[item]; old > 0 {
		next, previous := b.next[item], b.previous[item]
		if next >= 0 {
			b.previous[next] = previous
		}
		if previous >= 0 {
			b.next[previous] = next
		} else {
			b.first[old] = next
		}
		b.size--
	}
	b.count[item] = int32(count)
	if count > 0 {
		next := b.first[count]
		if next >= 0 {
			b.previous[next] = item
		}
		b.first[count], b.next[item], b.previous[item] = item, next, -1
		b.size++
	}
}
