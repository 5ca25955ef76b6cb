// Package measure runs the benchmarks and writes their report in Markdown.
package measure

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"time"

	"github.com/go-unitofwork/unitofwork/benchmarks/internal/contender"
	"github.com/go-unitofwork/unitofwork/benchmarks/internal/database"
)

// Options say what to measure.
type Options struct {
	Engines    []*database.Engine
	Contenders []*contender.Contender
	// Works are some of those that WorkNames returns.
	Works []string
	// Latencies are each added to every round trip. At zero, clients reach the server directly.
	Latencies []time.Duration
	// Rounds is how many timed turns each contender has. Zero leaves that to the work.
	Rounds int
	// Budget ends a contender's turns at a work once they have taken that long together.
	Budget time.Duration
	// Small cuts the large works to about a hundredth, to check that they run.
	Small bool
}

// The measurements that are not comparisons of contenders on a database.
const (
	trackingWork = "tracking"
	textsWork    = "texts"
	scaleWork    = "scale"
)

// WorkNames lists what can be measured, in the order of the report.
func WorkNames() []string {
	var names []string
	for _, w := range works(false) {
		names = append(names, w.name)
	}
	return append(names, scaleWork, textsWork, trackingWork)
}

func (o *Options) wants(work string) bool { return slices.Contains(o.Works, work) }

func (o *Options) rounds(usual int) int {
	if o.Rounds > 0 {
		return o.Rounds
	}
	return usual
}

// Report is what a run found.
type Report struct {
	out         io.Writer
	comparisons []*comparison
	met, missed int
}

// Run writes each table to out as soon as it is measured. A missed target is
// no error; a database that differs from memory is.
func Run(ctx context.Context, o Options, out io.Writer) (*Report, error) {
	r := &Report{out: out}
	r.printf("%s on %s/%s with %d CPUs. Figures are medians.\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	for _, engine := range o.Engines {
		if err := r.engine(ctx, &o, engine); err != nil {
			return nil, fmt.Errorf("%s: %w", engine.Name, err)
		}
	}
	if o.wants(scaleWork) {
		if err := r.scaleTracking(ctx, &o); err != nil {
			return nil, fmt.Errorf("%s: %w", scaleWork, err)
		}
	}
	if o.wants(textsWork) {
		if err := r.batchTexts(); err != nil {
			return nil, fmt.Errorf("%s: %w", textsWork, err)
		}
	}
	if o.wants(trackingWork) {
		if err := r.tracking(ctx, &o); err != nil {
			return nil, fmt.Errorf("%s: %w", trackingWork, err)
		}
	}
	r.printf("\nTargets: %d met, %d missed.\n", r.met, r.missed)
	return r, nil
}

func (r *Report) engine(ctx context.Context, o *Options, engine *database.Engine) (err error) {
	chosen := slices.DeleteFunc(works(o.Small), func(w *work) bool { return !o.wants(w.name) })
	contenders := slices.DeleteFunc(slices.Clone(o.Contenders), func(c *contender.Contender) bool { return !c.Runs(engine) })
	compares := len(chosen) > 0 && len(contenders) > 0
	scales := o.wants(scaleWork) && (engine == database.Postgres || engine == database.SQLite)
	if !compares && !scales {
		return nil
	}
	db, err := database.Create(ctx, engine)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()

	latencies := o.Latencies
	if engine == database.SQLite || engine == database.SQLServer {
		latencies = []time.Duration{0} // one has no socket, and the other is not timed
	}
	for i := 0; compares && i < len(latencies); i++ {
		c := &comparison{db: db, latency: latencies[i], works: chosen, contenders: contenders}
		if err := c.run(ctx, o); err != nil {
			return err
		}
		if engine == database.SQLServer {
			r.printTraffic(c)
			continue
		}
		r.comparisons = append(r.comparisons, c)
		r.printComparison(c)
	}
	if scales {
		return r.scaleSaves(ctx, o, db)
	}
	return nil
}
