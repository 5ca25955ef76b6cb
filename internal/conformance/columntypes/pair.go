package columntypes

import (
	"encoding/json"
	"net/netip"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/uow"
)

// pair is a Go type, and what must happen when it meets a column.
type pair interface {
	goType() string
	run(t *testing.T, e *harness.Env, in tables)
}

// held is a Go type that a column can hold.
type held[T any] struct {
	samples   []sample[T]
	name      string
	tag       string
	strict    bool
	valueOnly bool
	resident  string            // the literal of a row that is there before the store is
	same      func(a, b T) bool // nil if a loaded value must be exactly the sample's
}

// holds returns the pair for some samples. As keys, they must name different rows.
func holds[T any](samples ...sample[T]) held[T] {
	return held[T]{samples: samples, name: typeName[T]()}
}

func (p held[T]) called(name string) held[T] {
	p.name = name
	return p
}

func (p held[T]) taggedJSON() held[T] {
	p.tag, p.name = "json", "any type tagged json"
	return p
}

func (p held[T]) underStrict() held[T] {
	p.strict = true
	return p
}

func (p held[T]) notAsKey() held[T] {
	p.valueOnly = true
	return p
}

func (p held[T]) besideRow(literal string) held[T] {
	p.resident = literal
	return p
}

func (p held[T]) comparedBy(same func(a, b T) bool) held[T] {
	p.same = same
	return p
}

func (p held[T]) goType() string { return p.name }

// run gives the pair a store that has yet to learn the tables.
func (p held[T]) run(t *testing.T, e *harness.Env, in tables) {
	opts := mapTo[T](in, p.tag)
	if p.strict {
		opts = append(opts, uow.Strict())
	}
	e = e.Configure(opts...)

	var literals []string
	for _, s := range p.samples {
		literals = append(literals, s.literal, s.stored)
	}
	values := trial[T]{held: p, in: in, prints: in.printed(e, slices.Compact(literals))}
	in.resetValues(e, p.resident)
	asKey := in.hasKeys() && !p.valueOnly
	if asKey {
		in.resetOwners(e, p.resident)
	}

	step(t, e, "write values", values.writeValues)
	step(t, e, "load values", values.loadValues)
	if !asKey {
		return
	}
	keys := values
	keys.samples = slices.DeleteFunc(slices.Clone(p.samples), sample[T].isNull)
	step(t, e, "write keys", keys.writeKeys)
	step(t, e, "load keys", keys.loadKeys)
	if slices.ContainsFunc(keys.samples, func(s sample[T]) bool { return s.spellings != nil }) {
		step(t, e, "respell keys", keys.respellKeys)
	}
}

// trial is a pair in the tables of one column.
type trial[T any] struct {
	held[T]
	in     tables
	prints map[string]string // by literal
}

var sameValue = cmp.Options{cmpopts.EquateNaNs(), cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}), sameNumeric}

// wantLoaded checks a value that was loaded from a sample's literal.
func (p held[T]) wantLoaded(e *harness.Env, how string, got T, s sample[T]) {
	e.T.Helper()
	same := p.same
	if same == nil {
		same = func(a, b T) bool { return cmp.Equal(a, b, sameValue) }
	}
	if !same(got, s.loaded) {
		e.T.Errorf("%s loads %s as %#v, want %#v", how, s.literal, got, s.loaded)
	}
}

// wantCleanAfterJSON checks that entities can be sent to a client and merged
// again without a change. It passes over those that JSON cannot carry, such as NaN.
func wantCleanAfterJSON[E any](e *harness.Env, entities []*E) {
	e.T.Helper()
	var returned []*E
	for _, entity := range entities {
		if body, err := json.Marshal(entity); err == nil {
			decoded := new(E)
			e.Must(json.Unmarshal(body, decoded))
			returned = append(returned, decoded)
		}
	}
	e.SameRows("changes after JSON and Merge", e.Changes(e.Merged(returned)), nil)
}

var (
	importPath = regexp.MustCompile(`[\w.-]+/`)
	aliases    = strings.NewReplacer("]uint8", "]byte", "jsontext.Value", "json.RawMessage")
)

// typeName returns T as a program spells it.
func typeName[T any]() string {
	return aliases.Replace(importPath.ReplaceAllString(reflect.TypeFor[T]().String(), ""))
}
