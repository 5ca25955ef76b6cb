package stepwise

import (
	"context"
	"database/sql"
	"runtime"
	"sync"
	"time"
)

// Prepared keeps an embedded engine's statements compiled from one commit to
// the next, since compiling one costs more than running it. It is safe for
// concurrent use, and a nil one keeps nothing.
type Prepared struct {
	db *sql.DB
	*statements
}

type statements struct {
	mu     sync.Mutex
	ready  map[string]*sql.Stmt
	seen   map[string]bool
	wanted []string // seen twice
}

// Once maxPrepared are kept, further ones are compiled for each commit.
const maxPrepared = 256

// NewPrepared returns an empty Prepared, which closes its statements when it is collected.
func NewPrepared(db *sql.DB) *Prepared {
	p := &Prepared{db, &statements{ready: map[string]*sql.Stmt{}, seen: map[string]bool{}}}
	runtime.AddCleanup(p, func(s *statements) {
		for _, stmt := range s.ready {
			go stmt.Close() //nolint:errcheck // it may wait for a busy connection, and nobody is left to tell
		}
	}, p.statements)
	return p
}

// find returns the statement for a text, or nil.
func (p *Prepared) find(text string) *sql.Stmt {
	if p == nil {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	stmt := p.ready[text]
	switch {
	case stmt != nil || len(p.ready)+len(p.wanted) >= maxPrepared:
	case p.seen[text]:
		p.wanted = append(p.wanted, text)
	case len(p.seen) >= 4*maxPrepared:
		clear(p.seen)
	default:
		p.seen[text] = true
	}
	return stmt
}

// Fill prepares the statements that commits have asked for. That takes a
// connection from the pool, so call it while holding none.
func (p *Prepared) Fill(ctx context.Context) {
	if p == nil {
		return
	}
	p.mu.Lock()
	wanted := p.wanted
	p.wanted = nil
	p.mu.Unlock()
	if wanted == nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, 50*time.Millisecond) // it is not worth waiting for
	defer cancel()
	for _, text := range wanted {
		stmt, err := p.db.PrepareContext(ctx, text)
		if err != nil {
			return
		}
		p.mu.Lock()
		keep := p.ready[text] == nil && len(p.ready) < maxPrepared
		if keep {
			p.ready[text] = stmt
		}
		p.mu.Unlock()
		if !keep {
			_ = stmt.Close() // another commit got there first
		}
	}
}
