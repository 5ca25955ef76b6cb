package topo_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/go-unitofwork/unitofwork/topo"
)

// An edge's label is its position.
type edge = topo.Edge[int]

func TestSort(t *testing.T) {
	for _, c := range []struct {
		name          string
		class         []int
		edges         []edge
		waves         [][]int
		broken, cycle []edge
	}{
		{name: "nothing"},
		{name: "free nodes go by class", class: []int{7, -1, 7, -1}, waves: [][]int{{1, 3}, {0, 2}}},
		{
			name: "an edge outranks the classes", class: []int{0, 1, 0}, edges: []edge{{From: 1, To: 0}},
			waves: [][]int{{2}, {1}, {0}},
		},
		{
			name: "a soft edge off any cycle holds", class: []int{0, 0}, edges: []edge{{From: 1, To: 0, Soft: true}},
			waves: [][]int{{1}, {0}},
		},
		{
			name: "a cycle gives at its soft edge", class: []int{0, 0}, edges: []edge{{From: 0, To: 1, Soft: true}, {From: 1, To: 0}},
			waves: [][]int{{1}, {0}}, broken: []edge{{From: 0, To: 1, Soft: true}},
		},
		{name: "a hard loop is a cycle", class: []int{0}, edges: []edge{{Label: 5}}, cycle: []edge{{Label: 5}}},
	} {
		waves, broken, cycle := topo.Sort(c.class, c.edges)
		if diff := cmp.Diff([]any{c.waves, c.broken, c.cycle}, []any{waves, broken, cycle}); diff != "" {
			t.Errorf("%s (-want +got):\n%s", c.name, diff)
		}
	}
}

func randomGraph(seed uint64) (class []int, edges []edge) {
	random := rand.New(rand.NewPCG(seed, 0))
	class = make([]int, 1+random.IntN(12))
	for i := range class {
		class[i] = random.IntN(3)
	}
	rank, acyclic, softness := random.Perm(len(class)), random.IntN(3) == 0, random.Float64()
	for range random.IntN(3 * len(class)) {
		e := edge{From: random.IntN(len(class)), To: random.IntN(len(class)), Soft: random.Float64() < softness, Label: len(edges)}
		if !acyclic || rank[e.From] < rank[e.To] {
			edges = append(edges, e)
		}
	}
	return class, edges
}

// onCycle reports whether edges lead from e's end back to its start.
func onCycle(e edge, edges []edge) bool {
	reached := []int{e.To}
	for i := 0; i < len(reached); i++ {
		for _, next := range edges {
			if next.From == reached[i] && !slices.Contains(reached, next.To) {
				reached = append(reached, next.To)
			}
		}
	}
	return slices.Contains(reached, e.From)
}

// slowWaves follows the words of Sort's documentation.
func slowWaves(class []int, edges []edge) (waves [][]int) {
	placed := make([]bool, len(class))
	for {
		var wave []int
		for node := range class {
			if placed[node] || slices.ContainsFunc(edges, func(e edge) bool { return e.To == node && !placed[e.From] }) {
				continue
			}
			if wave == nil || class[node] < class[wave[0]] {
				wave = []int{node}
			} else if class[node] == class[wave[0]] {
				wave = append(wave, node)
			}
		}
		if wave == nil {
			return waves
		}
		for _, node := range wave {
			placed[node] = true
		}
		waves = append(waves, wave)
	}
}

func TestSortOnRandomGraphs(t *testing.T) {
	outcomes := map[string]int{}
	for seed := range uint64(5000) {
		class, edges := randomGraph(seed)
		waves, broken, cycle := topo.Sort(class, edges)
		fail := func(why string) {
			t.Helper()
			t.Fatalf("seed %d: %s\nclasses %v\nedges %v\nwaves %v\nbroken %v\ncycle %v", seed, why, class, edges, waves, broken, cycle)
		}
		sameClass, sameEdges := randomGraph(seed)
		if !slices.Equal(class, sameClass) || !slices.Equal(edges, sameEdges) {
			fail("the input was changed")
		}
		if w, b, c := topo.Sort(class, edges); !slices.EqualFunc(w, waves, slices.Equal) || !slices.Equal(b, broken) || !slices.Equal(c, cycle) {
			fail("a second call differs")
		}

		hard := slices.DeleteFunc(slices.Clone(edges), func(e edge) bool { return e.Soft })
		if slices.ContainsFunc(hard, func(e edge) bool { return onCycle(e, hard) }) {
			outcomes["cycle"]++
			if len(cycle) == 0 || waves != nil || broken != nil {
				fail("want a cycle alone")
			}
			for i, e := range cycle {
				if !slices.Contains(hard, e) || e.To != cycle[(i+1)%len(cycle)].From || slices.IndexFunc(cycle, func(o edge) bool { return o.From == e.From }) != i {
					fail("the cycle is not a simple ring of hard edges")
				}
			}
			continue
		}

		for _, e := range broken {
			if !e.Soft || !onCycle(e, edges) {
				fail("an edge was broken that is hard or on no cycle")
			}
		}
		kept := slices.DeleteFunc(slices.Clone(edges), func(e edge) bool { return slices.Contains(broken, e) })
		if cycle != nil || len(kept)+len(broken) != len(edges) || len(slices.Concat(waves...)) != len(class) {
			fail("a node or an edge is lost or repeated")
		}
		if !slices.EqualFunc(waves, slowWaves(class, kept), slices.Equal) {
			fail("the waves are not those of the kept edges")
		}
		if broken == nil {
			outcomes["sorted"]++
		} else {
			outcomes["broken"]++
		}
	}
	if min(outcomes["cycle"], outcomes["sorted"], outcomes["broken"]) < 500 {
		t.Errorf("the graphs are too one-sided: %v", outcomes)
	}
}

func TestLongRing(t *testing.T) {
	const nodes = 200_000
	edges := make([]edge, nodes)
	for i := range edges {
		edges[i] = edge{From: i, To: (i + 1) % nodes}
	}
	if _, _, cycle := topo.Sort(make([]int, nodes), edges); len(cycle) != nodes {
		t.Errorf("the cycle has %d edges, want %d", len(cycle), nodes)
	}
	for i := range edges {
		edges[i].Soft = true
	}
	if waves, broken, _ := topo.Sort(make([]int, nodes), edges); len(waves) != nodes || len(broken) != 1 {
		t.Errorf("got %d waves and %d broken edges, want %d and 1", len(waves), len(broken), nodes)
	}
}
