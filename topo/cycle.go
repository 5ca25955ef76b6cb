package topo

import "slices"

// untangle drops soft edges until no cycle is left.
//
// It looks only at edges within a strongly connected component, since no other
// is on a cycle. It places nodes as they come free. When none is free it forces
// one that only soft edges hold back, and those edges are the broken ones.
func untangle[L any](nodes int, edges []Edge[L]) (kept, broken, cycle []Edge[L]) {
	component := components(nodes, edges)
	var inner []Edge[L]
	for _, e := range edges {
		if component[e.From] == component[e.To] {
			inner = append(inner, e)
		} else {
			kept = append(kept, e)
		}
	}
	out := index(nodes, inner, func(e *Edge[L]) int { return e.From })
	waiting, hard := make([]int32, nodes), make([]int32, nodes)
	for _, e := range inner {
		if waiting[e.To]++; !e.Soft {
			hard[e.To]++
		}
	}
	var free, forcible []int
	for node := range nodes {
		if waiting[node] == 0 {
			free = append(free, node)
		} else if hard[node] == 0 {
			forcible = append(forcible, node)
		}
	}
	placed := make([]bool, nodes)
	for len(free)+len(forcible) > 0 {
		queue := &free
		if len(free) == 0 {
			queue = &forcible
		}
		node := (*queue)[0]
		if *queue = (*queue)[1:]; placed[node] {
			continue
		}
		placed[node] = true
		for _, i := range out.of(node) {
			e := inner[i]
			if placed[e.To] {
				broken = append(broken, e)
				continue
			}
			kept = append(kept, e)
			if waiting[e.To]--; waiting[e.To] == 0 {
				free = append(free, e.To)
			} else if !e.Soft {
				if hard[e.To]--; hard[e.To] == 0 {
					forcible = append(forcible, e.To)
				}
			}
		}
	}
	if stuck := slices.Index(placed, false); stuck >= 0 {
		return nil, nil, hardCycle(stuck, inner, placed)
	}
	return kept, broken, nil
}

// hardCycle walks back from an unplaced node until it repeats one. Each
// unplaced node has a hard edge from another, or it would have been forced.
func hardCycle[L any](node int, edges []Edge[L], placed []bool) []Edge[L] {
	in := index(len(placed), edges, func(e *Edge[L]) int { return e.To })
	var path []Edge[L]
	seen := map[int]int{}
	for {
		if at, again := seen[node]; again {
			slices.Reverse(path[at:])
			return path[at:]
		}
		seen[node] = len(path)
		for _, i := range in.of(node) {
			if e := edges[i]; !e.Soft && !placed[e.From] {
				path, node = append(path, e), e.From
				break
			}
		}
	}
}

// components labels each node with its strongly connected component, by
// Kosaraju's two passes.
func components[L any](nodes int, edges []Edge[L]) []int {
	out := index(nodes, edges, func(e *Edge[L]) int { return e.From })
	next := make([]int, nodes) // edges followed, plus one once reached
	var finished, stack []int
	for root := range nodes {
		if next[root] == 0 {
			next[root], stack = 1, append(stack, root)
		}
		for len(stack) > 0 {
			node := stack[len(stack)-1]
			if next[node] > len(out.of(node)) {
				finished, stack = append(finished, node), stack[:len(stack)-1]
				continue
			}
			to := edges[out.of(node)[next[node]-1]].To
			if next[node]++; next[to] == 0 {
				next[to], stack = 1, append(stack, to)
			}
		}
	}

	in := index(nodes, edges, func(e *Edge[L]) int { return e.To })
	component := make([]int, nodes)
	for _, root := range slices.Backward(finished) {
		if component[root] == 0 {
			component[root], stack = root+1, append(stack, root)
		}
		for len(stack) > 0 {
			node := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			for _, i := range in.of(node) {
				if from := edges[i].From; component[from] == 0 {
					component[from], stack = root+1, append(stack, from)
				}
			}
		}
	}
	return component
}
