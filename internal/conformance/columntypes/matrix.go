package columntypes

import (
	"slices"
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
)

func init() { harness.Register("columntypes", everyPair, editedJSONKeepsOtherDigits) }

// family is the column types that hold one sort of thing.
type family struct {
	name   string
	groups []group
}

// group is some columns that all take the same pairs.
type group struct {
	columns []column
	key     bool // whether the columns are tried as keys too
	pairs   []pair
}

func keys(in []column, pairs ...pair) group { return group{columns: in, key: true, pairs: pairs} }

func values(in []column, pairs ...pair) group { return group{columns: in, pairs: pairs} }

func in(columns ...column) []column { return columns }

// matrix returns the families in the manual's order.
func matrix() []family {
	return []family{
		{"Integers", integers()},
		{"Decimals", slices.Concat(decimals(), money())},
		{"Floats", floats()},
		{"Booleans", booleans()},
		{"Bits", bits()},
		{"Text", slices.Concat(exactText(), paddedText(), caseBlindText())},
		{"Bytes", byteStrings()},
		{"Enums and sets", enums()},
		{"UUIDs", slices.Concat(uuids(), sqliteUUIDs())},
		{"Dates", slices.Concat(dates(), sqliteDates())},
		{"Times of day", timesOfDay()},
		{"Timestamps", slices.Concat(instants(), wallClocks(), coarseTimestamps(), sqliteTimestamps())},
		{"Durations", durations()},
		{"JSON", jsonDocuments()},
		{"Network addresses", addresses()},
		{"Arrays", arrays()},
		{"Ranges", ranges()},
		{"Domains", domains()},
		{"Composites", composites()},
		{"Row versions", rowVersions()},
		{"Refused", refusals()},
	}
}

func everyPair(t *testing.T, e *harness.Env) {
	made := 0
	for _, f := range matrix() {
		t.Run(f.name, func(t *testing.T) {
			for _, g := range f.groups {
				for _, c := range g.columns {
					if c.engine != e.Kind {
						continue
					}
					made++
					t.Run(c.name, func(t *testing.T) { g.run(t, e.On(t), c, made) })
				}
			}
		})
	}
}

// run tries the group's pairs in one column. They take turns in one set of tables.
func (g group) run(t *testing.T, e *harness.Env, c column, number int) {
	if !c.existsOn(e) {
		t.Skip("this server has no such type")
	}
	tables := createTables(e, c, number, g.key)
	for _, p := range g.pairs {
		t.Run(p.goType(), func(t *testing.T) { p.run(t, e.On(t), tables) })
	}
	tables.drop(e)
}

// step runs part of a pair's test, which may fail or panic without ending the others.
func step(t *testing.T, e *harness.Env, name string, check func(*harness.Env)) {
	t.Run(name, func(t *testing.T) {
		harness.Test(func(_ *testing.T, e *harness.Env) { check(e) }).Run(t, e.On(t))
	})
}
