package tracker

import "slices"

// A slab hands out many small slices for few allocations.
type slab[T any] struct {
	rest []T
	used int
}

const slabMost = 1024

// take returns an empty slice with room for n.
func (s *slab[T]) take(n int) []T {
	if len(s.rest) < n {
		s.rest = make([]T, max(n, min(s.used/2+2*n, slabMost)))
	}
	part := s.rest[:0:n]
	s.rest, s.used = s.rest[n:], s.used+n
	return part
}

// takeOf is like take, for one of about so many callers.
func (s *slab[T]) takeOf(n, callers int) []T {
	if len(s.rest) < n {
		s.rest = make([]T, max(n, min(n*callers, slabMost)))
	}
	return s.take(n)
}

func (s *slab[T]) one() *T { return &s.take(1)[:1][0] }

// expect makes room for n at once.
func (s *slab[T]) expect(n int) {
	if len(s.rest) < n {
		s.rest = make([]T, n)
	}
}

// roomFor makes room for n more, doubling where append would copy a long list more often.
func roomFor[T any](list []T, n int) []T {
	if len(list)+n > cap(list) {
		return slices.Grow(list, max(n, len(list)))
	}
	return list
}
