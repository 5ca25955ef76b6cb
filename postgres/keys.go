package postgres

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A keyStore passes new keys from one statement to the next, in settings named
// uow.k1, uow.k2 and so on that last for the transaction. Each holds the inside
// of an array literal. Small inserts add to one setting until it is full, so a
// deep chain needs few settings and no statement parses a long one.
type keyStore struct {
	places   []keyPlace // of each pending value
	settings []setting
}

type keyPlace struct{ setting, index int32 }

type setting struct {
	size int
	// of is the table whose keys it holds, since they are read as one type. Integers can share one, and have none.
	of mapping.Name
}

const settingKeys = 256

var sizes = regexp.MustCompile(`\(\d+(,-?\d+)?\)`)

// publish adds an output column that stores an array of the rows' keys, if a later statement needs them.
func (r *renderer) publish(s *plan.Step, rows []plan.Row, array string) {
	if !s.Needed {
		return
	}
	k, of := &r.keys, s.Table
	if s.Auto || s.Out[0].Kind == mapping.Int {
		of = mapping.Name{}
	}
	last := len(k.settings) - 1
	if last < 0 || k.settings[last].size+len(rows) > settingKeys || k.settings[last].of != of {
		k.settings, last = append(k.settings, setting{of: of}), last+1
	}
	name := r.Capture(func() { r.Param("uow.k" + strconv.Itoa(last+1)) })
	r.Write(",").Line("  set_config(", name, ", ")
	if k.settings[last].size > 0 {
		r.Write("current_setting(", name, ") || ',' || ")
	}
	r.Write("left(right(", array, "::text, -1), -1), true) IS NULL")
	for _, row := range rows {
		k.settings[last].size++
		k.places[row.Values[len(row.Values)-1].Num] = keyPlace{int32(last), int32(k.settings[last].size)}
	}
}

// A keyList is the settings that one column of one statement refers to, joined.
type keyList struct {
	settings []int32
	integer  bool
	partial  bool // some rows have a value of their own
	// index returns a row's place in the joined list, or NULL.
	index func(row int) mapping.Value
}

// gather returns nil if none of the n values is pending.
func (k *keyStore) gather(n int, at func(int) mapping.Value) *keyList {
	var list *keyList
	var offsets map[int32]int
	total, partial := 0, false
	for row := range n {
		v := at(row)
		if v.Kind != mapping.Pending {
			partial = partial || v.Kind != mapping.Null
			continue
		}
		if list == nil {
			list, offsets = &keyList{integer: true}, map[int32]int{}
		}
		s := k.places[v.Num].setting
		if n := len(list.settings); n > 0 && list.settings[n-1] == s {
			continue
		}
		if _, joined := offsets[s]; !joined {
			offsets[s], list.settings = total, append(list.settings, s)
			total, list.integer = total+k.settings[s].size, list.integer && k.settings[s].of.Table == ""
		}
	}
	if list == nil {
		return nil
	}
	list.partial = partial
	setting, offset := int32(-1), 0 // of the row before
	list.index = func(row int) mapping.Value {
		v := at(row)
		if v.Kind != mapping.Pending {
			return mapping.Value{}
		}
		place := k.places[v.Num]
		if place.setting != setting {
			setting, offset = place.setting, offsets[place.setting]
		}
		return mapping.Value{Kind: mapping.Int, Num: uint64(offset + int(place.index))}
	}
	return list
}

// lookUp returns the expression for the key at an index of the list, as a value for column c.
func (r *renderer) lookUp(s *plan.Step, c *plan.Column, list *keyList, index string) string {
	return r.Capture(func() {
		element := func(elementType string) {
			r.Write("(SELECT ('{' || ").Each(len(list.settings), " || ',' || ", func(i int) {
				r.Write("current_setting(").Param("uow.k" + strconv.Itoa(int(list.settings[i])+1)).Write(")")
			}).Write(" || '}')::", elementType, "[]")
			if r.onCoordinator { // Citus runs a subquery itself if it reads a local table
				r.Write(" FROM pg_catalog.pg_am LIMIT 1")
			}
			r.Write(")[", index, "]")
		}
		switch {
		case list.integer:
			element("bigint")
		case c.BaseType() == "uuid" || c.Type == "" && c.Kind == mapping.UUID:
			element("uuid")
		case slices.Contains([]string{"text", "varchar", "character varying"}, c.BaseType()):
			element("text")
		case c.Form != nil: // its name is as the server quotes it. A cast to its size would cut the value.
			element("text")
			r.Write("::", sizes.ReplaceAllString(unsized.Replace(c.Type), ""))
		default: // the one way to cast text to a column's type without naming the type
			r.Write("(json_populate_record(")
			r.nullRow(s)
			r.Write(", json_build_object(").Param(c.Name).Write("::text, ")
			element("text")
			r.Write("))).").Name(c.Name)
		}
	})
}

// unsized names the types that would have the size 1 without one by those that have none.
var unsized = strings.NewReplacer("character(", "bpchar(", "bit(", "varbit(")
