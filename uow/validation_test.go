package uow_test

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/sqlite"
	"github.com/go-unitofwork/unitofwork/uow"
)

type twig struct {
	ID     int64 `uow:"pk,auto"`
	Rotten bool
	Twigs  []*twig `uow:"hasmany,fk=parent_id"`
}

func (twig) TableName() string { return "twigs" }

func (t *twig) Validate() error {
	if t.Rotten {
		return errors.New("rotten")
	}
	return nil
}

func TestFailuresOfADeepGraphTakeRoomByTheirNumber(t *testing.T) {
	_, db := meteredStore(t, sqlite.Dialect(), "create table twigs (id integer primary key, rotten, parent_id)")
	store, err := uow.New(db, sqlite.Dialect(), rules.Validate())
	failOn(t, err)
	bytesFor := func(depth int) float64 {
		root := &twig{}
		for range 20 * depth {
			root.Twigs = append(root.Twigs, &twig{Rotten: true})
		}
		for range depth {
			root = &twig{Twigs: []*twig{root}}
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		s := store.Session()
		failOn(t, s.Merge(t.Context(), root))
		failures, _ := errors.AsType[rules.Failures](s.Commit(t.Context()))
		runtime.ReadMemStats(&after)

		first, last := "twig"+strings.Repeat(".Twigs[0]", depth+1), fmt.Sprintf("…%s.Twigs[%d]", strings.Repeat(".Twigs[0]", 7), 20*depth-1)
		if len(failures) != 20*depth || failures[0].Path != first || failures[len(failures)-1].Path != last {
			t.Fatalf("got %d failures, want %d, from %s to %s", len(failures), 20*depth, first, last)
		}
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	if small, large := bytesFor(99), bytesFor(990); large > 15*small {
		t.Errorf("ten times the rows took %.0f bytes, against %.0f", large, small)
	}
}
