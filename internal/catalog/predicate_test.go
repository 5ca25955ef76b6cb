package catalog

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/go-unitofwork/unitofwork/mapping"
)

func TestParsePredicate(t *testing.T) {
	table := New([]*Table{{Name: mapping.Name{Table: "t"}, Columns: []Column{{Name: "gone"}, {Name: "state"}, {Name: "n"}}}}, Naming{}).Tables[0]
	isNull := Test{Column: "gone"}
	for text, want := range map[string]Predicate{
		`(gone IS NULL)`:       {[]string{"gone"}, []Test{isNull}, true},
		`([gone] IS NOT NULL)`: {[]string{"gone"}, []Test{{"gone", true, nil}}, true},
		`(NOT gone)`:           {[]string{"gone"}, []Test{{"gone", false, []string{"0"}}}, true},
		`([n]=(1))`:            {[]string{"n"}, []Test{{"n", false, []string{"1"}}}, true},
		`CREATE UNIQUE INDEX i ON t (n) WHERE state <> 'it''s and'`:                  {[]string{"state"}, []Test{{"state", true, []string{"it's and"}}}, true},
		`((state)::text = ANY ((ARRAY['a'::character varying, 'b'::text])::text[]))`: {[]string{"state"}, []Test{{"state", false, []string{"a", "b"}}}, true},
		`gone IS NULL AND n > 3`:          {[]string{"gone", "n"}, []Test{isNull}, false},
		`gone IS NULL AND n = 1 OR n = 2`: {[]string{"gone", "n"}, nil, false},
		`NOT (gone IS NULL AND n = 1)`:    {[]string{"gone", "n"}, nil, false},
		`lower(state) = 'a'`:              {[]string{"state"}, nil, false},
	} {
		if diff := cmp.Diff(want, parsePredicate(text, table)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", text, diff)
		}
	}
}
