package measure

import (
	"context"
	"encoding/xml"
	"strings"
	"testing"
	"time"

	"github.com/go-unitofwork/unitofwork/benchmarks/internal/contender"
	"github.com/go-unitofwork/unitofwork/benchmarks/internal/database"
	"github.com/go-unitofwork/unitofwork/benchmarks/internal/model"
)

func once(engines []*database.Engine, works ...string) Options {
	return Options{Engines: engines, Contenders: contender.All, Works: works, Latencies: []time.Duration{time.Millisecond}, Rounds: 1, Small: true}
}

func wantText(t *testing.T, report string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(report, want) {
			t.Errorf("the report lacks %q:\n%s", want, report)
		}
	}
}

// Each turn checks the database against memory, so Run fails if a contender saves wrongly.
func TestEveryContenderDoesEveryWork(t *testing.T) {
	for _, engine := range database.Engines {
		t.Run(engine.Name, func(t *testing.T) {
			if !engine.Available() {
				t.Skipf("set %s to run this", engine.Variable)
			}
			var out strings.Builder
			o := once([]*database.Engine{engine}, "insert", "edit", "update", "bulk", "single", "load")
			o.Latencies = []time.Duration{0, time.Millisecond}
			report, err := Run(t.Context(), o, &out)
			if err != nil {
				t.Fatal(err)
			}
			for _, w := range works(true) {
				wantText(t, out.String(), "| "+w.title+" |")
			}
			for _, who := range contender.All {
				if who.Runs(engine) {
					wantText(t, out.String(), " "+who.Name+" |")
				}
			}
			if engine == database.SQLServer {
				wantText(t, out.String(), "| Insert 1 + 10 + 100 rows | 5 | 1 |", "Bytes sent")
				if strings.Contains(out.String(), "Milliseconds") {
					t.Errorf("times over TDS were published:\n%s", &out)
				}
				return
			}
			chart, err := report.Chart()
			if err == nil {
				err = xml.Unmarshal(chart, new(struct{}))
			}
			if err != nil {
				t.Fatalf("the chart: %v", err)
			}
			if engine == database.Postgres {
				checkOneRoundTrip(t, report)
			}
		})
	}
}

func checkOneRoundTrip(t *testing.T, report *Report) {
	for _, c := range report.comparisons {
		for _, w := range c.works {
			for _, who := range []*contender.Contender{contender.Library, contender.Floor} {
				if got := c.results[w][who].roundTrips; got != 1 && !w.reads {
					t.Errorf("%s: %s: %s took %v round trips, want 1", c.title(), w.title, who.Name, got)
				}
			}
		}
	}
}

func TestMeasurementsOfTheLibraryAlone(t *testing.T) {
	var out strings.Builder
	if _, err := Run(t.Context(), once([]*database.Engine{database.SQLite}, scaleWork, textsWork, trackingWork), &out); err != nil {
		t.Fatal(err)
	}
	wantText(t, out.String(), "| Update every row |", "| Attach and Commit unchanged |", "| All | 1,000 |", "at most 3 allocations a row")
}

// idler changes memory and writes nothing.
type idler struct{}

func (idler) Insert(context.Context, []*model.Invoice) error { return nil }
func (idler) Save(_ context.Context, edit *model.Edit) error { edit.Apply(); return nil }
func (idler) Load(context.Context, int64) (func() []*model.Invoice, error) {
	return func() []*model.Invoice { return nil }, nil
}

func TestEveryWorkCatchesAContenderThatDoesNothing(t *testing.T) {
	ctx := t.Context()
	db, err := database.Create(ctx, database.SQLite)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	background := model.NewInvoices(2, 2, 2)
	if err := db.Reset(ctx, background); err != nil {
		t.Fatal(err)
	}
	for _, w := range works(true) {
		turn, err := w.prepare(ctx, db, background)
		if err == nil {
			err = turn.run(ctx, idler{})
		}
		if err != nil {
			t.Fatal(err)
		}
		if turn.check(ctx) == nil {
			t.Errorf("%s passed its check", w.name)
		}
	}
}

func TestTargets(t *testing.T) {
	insert := works(false)[0]
	c := &comparison{
		db: &database.Database{Engine: database.Postgres}, latency: time.Millisecond,
		contenders: []*contender.Contender{contender.GORM, contender.Floor, contender.Library},
		results: map[*work]map[*contender.Contender]sample{insert: {
			contender.GORM: {seconds: 9}, contender.Floor: {seconds: 3}, contender.Library: {seconds: 4},
		}},
	}
	var out strings.Builder
	(&Report{out: &out}).printTargets(c.targets(insert))
	wantText(t, out.String(),
		"| at least 2× as fast as the best peer (gorm) | 2.25× | met |",
		"| at most 1.15× the floor | 1.33× | **missed** |")
}
