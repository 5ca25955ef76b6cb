// Package topo sorts things that depend on each other, and reports or breaks
// the cycles among them. It knows no database. Every result is stable: the same
// calls give the same answer. Work is linear in nodes and edges, but for sorting
// each wave, and no graph is too deep.
package topo

import (
	"container/heap"
	"iter"
	"maps"
	"slices"
)

// Edge says that node From comes before node To.
type Edge[L any] struct {
	From, To int
	// Soft allows the edge to be dropped to break a cycle.
	Soft  bool
	Label L
}

// Sort orders the nodes 0 to len(class)-1 into waves. A wave holds, in
// ascending order, every node of one class whose predecessors are all in
// earlier waves; of the classes that have such nodes, the lowest goes first.
//
// Soft edges that had to be ignored are returned as broken; each lies on a
// cycle. If hard edges alone form a cycle, Sort returns only that, in order.
func Sort[L any](class []int, edges []Edge[L]) (waves [][]int, broken, cycle []Edge[L]) {
	if len(edges) == 0 {
		return byClass(class), nil, nil
	}
	if waves, placed := layer(class, edges); placed == len(class) {
		return waves, nil, nil
	}
	kept, broken, cycle := untangle(len(class), edges)
	if cycle != nil {
		return nil, nil, cycle
	}
	waves, _ = layer(class, kept)
	return waves, broken, nil
}

// byClass makes the waves of nodes that have no edges.
func byClass(class []int) (waves [][]int) {
	sizes := map[int]int{}
	for from, to := range runs(class) {
		sizes[class[from]] += to - from
	}
	classes, room := slices.Sorted(maps.Keys(sizes)), make([]int, len(class))
	for _, c := range classes {
		waves, room = append(waves, room[:0:sizes[c]]), room[sizes[c]:]
	}
	for from, to := range runs(class) {
		at, _ := slices.BinarySearch(classes, class[from])
		for node := from; node < to; node++ {
			waves[at] = append(waves[at], node)
		}
	}
	return waves
}

// runs yields the bounds of each stretch of equal elements.
func runs(list []int) iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		for from, to := 0, 1; to <= len(list); to++ {
			if to == len(list) || list[to] != list[from] {
				if !yield(from, to) {
					return
				}
				from = to
			}
		}
	}
}

// layer makes waves until every node is placed or the rest wait on a cycle.
func layer[L any](class []int, edges []Edge[L]) (waves [][]int, placed int) {
	out := index(len(class), edges, func(e *Edge[L]) int { return e.From })
	waiting := make([]int32, len(class))
	for i := range edges {
		waiting[edges[i].To]++
	}
	ready := map[int][]int{}
	var classes minHeap
	release := func(node int) {
		c := class[node]
		if len(ready[c]) == 0 {
			heap.Push(&classes, c)
		}
		ready[c] = append(ready[c], node)
	}
	for node, n := range waiting {
		if n == 0 {
			release(node)
		}
	}
	for len(classes) > 0 {
		c := heap.Pop(&classes).(int)
		wave := ready[c]
		delete(ready, c)
		slices.Sort(wave)
		waves, placed = append(waves, wave), placed+len(wave)
		for _, node := range wave {
			for _, i := range out.of(node) {
				to := edges[i].To
				if waiting[to]--; waiting[to] == 0 {
					release(to)
				}
			}
		}
	}
	return waves, placed
}

// An adjacency lists the edges at each node, by their position.
type adjacency struct{ start, edges []int32 }

func index[L any](nodes int, edges []Edge[L], end func(*Edge[L]) int) adjacency {
	a := adjacency{make([]int32, nodes+2), make([]int32, len(edges))}
	for i := range edges {
		a.start[end(&edges[i])+2]++
	}
	for i := 2; i < len(a.start); i++ {
		a.start[i] += a.start[i-1]
	}
	for i := range edges {
		next := &a.start[end(&edges[i])+1]
		a.edges[*next] = int32(i)
		*next++
	}
	return a
}

func (a adjacency) of(node int) []int32 { return a.edges[a.start[node]:a.start[node+1]] }

type minHeap []int

func (h minHeap) Len() int           { return len(h) }
func (h minHeap) Less(i, j int) bool { return h[i] < h[j] }
func (h minHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *minHeap) Push(x any)        { *h = append(*h, x.(int)) }

func (h *minHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
