package plan

import (
	"slices"
	"sync"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Planner makes plans, and remembers what it worked out about each set of types
// that sessions commit. The zero
// Planner is ready, and safe for concurrent use.
type Planner struct {
	mu      sync.RWMutex
	schemas map[*mapping.Entity][]*schema // by their first type
	count   int
}

const maxSchemas = 512

func (p *Planner) schema(entities []*mapping.Entity, known *catalog.Catalog) *schema {
	p.mu.RLock()
	candidates := p.schemas[entities[0]]
	p.mu.RUnlock()
	for _, s := range candidates {
		if s.catalog == known && slices.Equal(s.entities, entities) {
			return s
		}
	}
	s := newSchema(entities, known)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.count++; p.schemas == nil || p.count > maxSchemas {
		p.schemas, p.count = map[*mapping.Entity][]*schema{}, 1
	}
	current := slices.DeleteFunc(slices.Clone(p.schemas[entities[0]]), func(s *schema) bool { return s.catalog != known })
	p.schemas[entities[0]] = append(current, s)
	return s
}
