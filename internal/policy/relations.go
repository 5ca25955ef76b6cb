package policy

import (
	"maps"
	"reflect"
	"slices"
	"sync"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Relations lists those of some types, and of all that they reach. It is safe for concurrent use.
type Relations struct {
	mu    sync.RWMutex
	types map[reflect.Type]bool
	all   []*mapping.Relation
	atlas *atlas // the latest
}

func (rs *Relations) has(entities []*mapping.Entity) bool {
	rs.mu.RLock()
	defer rs.mu.RUnlock()
	return !slices.ContainsFunc(entities, func(e *mapping.Entity) bool { return !rs.types[e.Type] })
}

// Add adds those of more types.
func (rs *Relations) Add(entities ...*mapping.Entity) {
	if rs.has(entities) {
		return
	}
	rs.mu.Lock()
	defer rs.mu.Unlock()
	if rs.atlas = nil; rs.types == nil {
		rs.types = map[reflect.Type]bool{}
	}
	for _, e := range catalog.Reach(entities) {
		if !rs.types[e.Type] {
			rs.types[e.Type], rs.all = true, append(rs.all, e.Relations...)
		}
	}
}

func (rs *Relations) clone() *Relations {
	rs.mu.RLock()
	defer rs.mu.RUnlock()
	return &Relations{types: maps.Clone(rs.types), all: slices.Clone(rs.all)}
}

// atlasFor returns the atlas of the relations and a catalogue, which may be nil.
func (rs *Relations) atlasFor(rules *Rules, learned *catalog.Catalog, strict bool) *atlas {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	if rs.atlas == nil || rs.atlas.learned != learned {
		rs.atlas = newAtlas(rules, rs.all, learned, strict)
	}
	return rs.atlas
}

// Meet tells the policy of types that the session uses. A strict store remembers them for all its sessions.
// Another has only those given to Inspect, so that what one request may do does not depend on an earlier one.
func (p *Policy) Meet(entities ...*mapping.Entity) {
	switch {
	case p.Relations == nil || p.Relations.has(entities):
	case p.Known.Strict:
		p.Relations.Add(entities...)
		p.atlas = nil
	default: // most sessions only read
		for _, e := range entities {
			if !slices.Contains(p.met, e) {
				p.met, p.atlas = append(p.met, e), nil
			}
		}
	}
}

// MeetAs has p go by the types that another session has met.
func (p *Policy) MeetAs(other *Policy) { p.Meet(other.met...) }

// ways returns the atlas that the session goes by until the next Refresh.
func (p *Policy) ways() *atlas {
	if p.atlas != nil {
		return p.atlas
	}
	rs := p.Relations
	if p.met != nil {
		rs = rs.clone()
		rs.Add(p.met...)
	}
	p.atlas, p.guards = rs.atlasFor(p.Rules, p.Catalog(), p.Known.Strict), nil
	return p.atlas
}
