package tracker

import "slices"

// A slab hands out many small slices for few allocations.
type slab[T any] struct {
	rest []T
	used int // beyond what was expected
	next int // the size that its next block is expected to need
}

// slabMost bounds a block whose size is a guess.
const slabMost = 1024

// take returns an empty slice with room for n.
func (s *slab[T]) take(n int) []T {
	if len(s.rest) < n {
		s.refill(n)
	}
	part := s.rest[:0:n]
	s.rest = s.rest[n:]
	return part
}

func (s *slab[T]) refill(n int) {
	guess := min(s.used/2+n, slabMost)
	s.rest = make([]T, max(n, guess, s.next))
	s.used, s.next = s.used+max(n, guess), 0
}

func (s *slab[T]) one() *T { return &s.take(1)[:1][0] }

// expect says that n more are about to be taken.
func (s *slab[T]) expect(n int) { s.next = max(s.next, n-len(s.rest)) }

// alike guesses how many there are in all, if each of so many holders has n.
func alike(n, holders int) int { return max(n, min(n*holders, slabMost)) }

// roomFor makes room for n more, doubling where append would copy a long list more often.
func roomFor[T any](list []T, n int) []T {
	if len(list)+n > cap(list) {
		return slices.Grow(list, max(n, len(list)))
	}
	return list
}
