package guards

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
	"github.com/go-unitofwork/unitofwork/query"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() { harness.Register("guards", randomCallsKeepToTheirTenant) }

var (
	isolationCalls = flag.Int("isolation.calls", 0, "calls for the isolation test to make in each mode, in place of its quick default")
	isolationSeed  = flag.Uint64("isolation.seed", 1, "the seed of the isolation test")
)

// callsARound are made on the same rows, and by the same store.
const callsARound = 50

// Tenant 1 makes random calls with both tenants' keys. None may change or show tenant 2's rows, or a hidden column.
// Without Strict the calls start at a depot, since the other tables are then open by their keys.
func randomCallsKeepToTheirTenant(t *testing.T, e *harness.Env) {
	e.CreateTokens()
	openDepots(e)
	for _, strict := range []bool{false, true} {
		opts := append([]uow.Option{uow.CommitTokens(harness.TokenTable), query.WithCache(query.MemoryCache(1 << 20))}, depotRules...)
		if strict {
			opts = append(opts, uow.Strict())
		}
		in := &intruder{Rand: rand.New(rand.NewPCG(*isolationSeed, 0)), strict: strict} //nolint:gosec // it is to be repeatable
		total, succeeded := cmp.Or(*isolationCalls, e.Size(400, 100)), 0
		for made := 0; made < total && !t.Failed(); made += callsARound {
			emptyDepots(e)
			fillDepots(e)
			in.Env = e.Inspect(opts, depot{}, usedLabel{})
			succeeded += in.round(made)
		}
		if t.Logf("strict %v: %d of %d calls succeeded", strict, succeeded, total); succeeded < total/5 {
			t.Errorf("only %d of %d calls succeeded, which shows little", succeeded, total)
		}
	}
}

// An intruder makes the calls.
type intruder struct {
	*harness.Env
	*rand.Rand
	strict bool
}

// round returns how many of its calls succeeded.
func (in *intruder) round(made int) (succeeded int) {
	calls := in.calls()
	names, before := slices.Sorted(maps.Keys(calls)), in.guarded()
	in.Must(second(query.From[depot](in.Store.Session(theirs)).Untracked().Cached(time.Hour).All(in.Ctx)))
	for i := range callsARound {
		name, opts := names[in.IntN(len(names))], []uow.SessionOption{ours}
		if in.IntN(10) == 0 {
			opts = append(opts, uow.Token(fmt.Sprint(in.IntN(3))))
		}
		s := in.Store.Session(opts...)
		got, err := calls[name](s)
		if err == nil {
			err = s.Commit(in.Ctx)
		}
		if err == nil {
			succeeded++
		}
		shown := fmt.Sprint(in.State(got), err)
		if strings.Contains(shown, "THEIRS") || strings.Contains(shown, "7777777") {
			in.T.Fatalf("call %d, %s, shows %s", made+i, name, shown)
		}
		if now := in.guarded(); !slices.Equal(now, before) {
			in.T.Fatalf("call %d, %s, with %s, changed\n%q to\n%q", made+i, name, shown, before, now)
		}
	}
	return succeeded
}

// guarded returns tenant 2's rows, all that lie under them, and each depot whose hidden columns have been overwritten.
func (in *intruder) guarded() []string {
	const theirs = " between 21 and 23"
	parts := []string{
		"'depot', id, name, coalesce(carrier_id, 0) + coalesce(site_id, 0) * 100 from depots where tenant = 2 and deleted_at is null",
		"'rent', id, '', 0 from depots where id in (11, 12, 21, 22) and (terms is null or cast(rent as decimal) <> 7777777 or terms not like '%7777777%')",
		"'carrier', id, name, 0 from carriers where tenant = 2",
		"'site', id, name, 0 from sites where id = 21",
		"'rack', id, name, depot_id from racks where depot_id in (21, 22)",
		"'bin', id, name, rack_id from bins where rack_id in (21, 22)",
		"'audit', id, name, depot_id from audits where tenant = 2 or depot_id in (21, 22)",
		"'folder', id, name, coalesce(parent_id, depot_id) from folders where depot_id in (21, 22) or parent_id" + theirs,
		"'label', depot_id, '', label_id from depot_labels where deleted_at is null and depot_id in (21, 22)",
		"'backup', depot_id, '', carrier_id from depot_carriers where deleted_at is null and depot_id in (21, 22)",
	}
	if in.strict {
		parts = append(parts, "'refers', id, '', 0 from depots where carrier_id in (21, 22) or site_id = 21",
			"'links', depot_id, '', 0 from depot_carriers where carrier_id in (21, 22)")
	}
	return slices.Sorted(slices.Values(in.Rows("select " + strings.Join(parts, " union all select "))))
}

// key returns one of either tenant's, or now and then a free one.
func (in *intruder) key() int64 {
	return []int64{11, 11, 11, 12, 12, 13, 21, 21, 22, 23, in.fresh()}[in.IntN(11)]
}

func (in *intruder) fresh() int64 { return 100 + in.Int64N(1000) }

func (in *intruder) name() string { return fmt.Sprint("n", in.IntN(100)) }

// some returns nil, or up to two rows.
func some[T any](in *intruder, row func() *T) (rows []*T) {
	if in.IntN(3) > 0 {
		return nil
	}
	rows = []*T{}
	for range in.IntN(3) {
		rows = append(rows, row())
	}
	return rows
}

func (in *intruder) bin() *bin { return &bin{ID: in.key(), Name: in.name()} }

func (in *intruder) rack() *rack { return &rack{ID: in.key(), Name: in.name(), Bins: some(in, in.bin)} }

func (in *intruder) folder() *folder {
	return &folder{ID: in.key(), Name: in.name(), Subs: some(in, in.folder)}
}

// depot returns one as a client would send it, with what JSON makes of its hidden columns.
func (in *intruder) depot(id int64) (d *depot) {
	in.Must(json.Unmarshal([]byte(in.State(depot{ID: id, Name: in.name()})), &d))
	in.edit(d)
	return d
}

// edit makes one change to a depot, or none.
func (in *intruder) edit(d *depot) {
	switch in.IntN(12) {
	case 0:
		d.Racks = append(d.Racks, in.rack())
	case 1:
		d.Audits = append(d.Audits, &audit{in.key(), in.name()})
	case 2:
		d.Folders = append(d.Folders, in.folder())
	case 3:
		d.Labels = append(d.Labels, &label{ID: 1 + in.Int64N(2)})
	case 4:
		d.Backups = append(d.Backups, &carrier{ID: in.key()})
	case 5:
		d.CarrierID = new(in.key())
	case 6:
		d.Site = &site{in.key(), in.name()}
	case 7:
		d.Racks, d.Folders, d.Labels, d.Backups = []*rack{}, []*folder{}, []*label{}, []*carrier{}
	case 8, 9, 10:
		for _, r := range d.Racks {
			r.Name, r.Bins = in.name(), append(r.Bins, &bin{ID: in.fresh()})
		}
		for _, f := range d.Folders {
			f.Name, f.Subs = in.name(), append(f.Subs, &folder{ID: in.fresh()})
		}
		if d.Site != nil {
			d.Site.Name = in.name()
		}
	}
}
