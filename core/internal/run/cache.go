package run

import (
	"hash/maphash"
	"unsafe"

	"nlpnet/core/model"
)

// Cache lasts from one solve to the next while the problem's structure stays the same: the sizes, the
// arcs' ends and the sparsity patterns. It holds orderings, analyses and workspace, one value of each
// type, and no reference to the caller's data. The zero value is empty.
type Cache struct {
	structure uint64
	values    []any
}

// Kept returns the cache's value of a type, which is zero at first. A package keeps its state apart
// from every other's by asking for a type of its own.
func Kept[T any](c *Cache) *T {
	for _, value := range c.values {
		if kept, ok := value.(*T); ok {
			return kept
		}
	}
	kept := new(T)
	c.values = append(c.values, kept)
	return kept
}

// Fit empties the cache unless it was filled for a problem of this one's structure.
func (c *Cache) Fit(p *model.Problem) {
	if structure := fingerprint(p); structure != c.structure {
		*c = Cache{structure: structure}
	}
}

// Clear empties the cache, and reports whether it held anything.
func (c *Cache) Clear() bool {
	held := len(c.values) > 0
	*c = Cache{}
	return held
}

var seed = maphash.MakeSeed()

// fingerprint hashes what a cached ordering or analysis depends on.
func fingerprint(p *model.Problem) uint64 {
	var hash uint64
	mix := func(values ...int) {
		bytes := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(0)))
		hash = maphash.Comparable(seed, [...]uint64{hash, uint64(len(values)), maphash.Bytes(seed, bytes)})
	}
	mix(len(p.Lower), len(p.RowLower))
	if p.Network != nil {
		mix(len(p.Network.Supply))
		mix(p.Network.Tail...)
		mix(p.Network.Head...)
	}
	patterns := []*model.Pattern{p.JacobianPattern, p.HessianPattern, nil}
	if p.Linear != nil {
		patterns[2] = &p.Linear.Pattern
	}
	for _, pattern := range patterns {
		mix()
		if pattern != nil {
			mix(pattern.Rows...)
			mix(pattern.Cols...)
		}
	}
	return hash
}
