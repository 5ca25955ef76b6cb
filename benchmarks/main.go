// Command benchmarks measures the library beside GORM, bun, ent, row-by-row
// sqlx and hand-tuned SQL, and prints Markdown tables with each target's result.
//
//	go run .                                       # everything
//	go run . -engines postgres -works edit -latencies 1ms
//	go run . -works bulk -contenders uow -cpuprofile cpu.prof
//	go tool pprof -tagfocus contender=uow cpu.prof # leaves out set-up and checks
//
// SQLite needs nothing. A server joins when UOW_POSTGRES_DSN, UOW_MYSQL_DSN or
// UOW_SQLSERVER_DSN is set; a database is made on it for the run, then dropped.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"time"

	"github.com/go-unitofwork/unitofwork/benchmarks/internal/contender"
	"github.com/go-unitofwork/unitofwork/benchmarks/internal/database"
	"github.com/go-unitofwork/unitofwork/benchmarks/internal/measure"
)

func main() {
	o := measure.Options{Contenders: contender.All, Works: measure.WorkNames(), Latencies: []time.Duration{0, time.Millisecond}}
	listFlag("engines", "all that are available", &o.Engines, database.Engines, func(e *database.Engine) string { return e.Name })
	listFlag("works", "all", &o.Works, o.Works, func(name string) string { return name })
	listFlag("contenders", "all", &o.Contenders, contender.All, func(c *contender.Contender) string { return c.Name })
	flag.Func("latencies", "`list` of times to add to each round trip (default 0,1ms)", func(list string) (err error) {
		o.Latencies, err = parseLatencies(list)
		return err
	})
	flag.IntVar(&o.Rounds, "rounds", 0, "timed turns for each contender (default 9 to 201, by work)")
	flag.DurationVar(&o.Budget, "budget", 4*time.Second, "end a contender's turns at a work once they have taken this long")
	flag.BoolVar(&o.Small, "small", false, "shrink the large works, to check that they run")
	chart := flag.String("svg", "", "write a chart to `file`")
	cpu := flag.String("cpuprofile", "", "write a CPU profile, with the tags contender and work, to `file`")
	memory := flag.String("memprofile", "", "write a profile of allocations to `file`")
	flag.Parse()

	if err := runBenchmarks(o, *chart, *cpu, *memory); err != nil {
		fmt.Fprintln(os.Stderr, "benchmarks:", err)
		os.Exit(1)
	}
}

func runBenchmarks(o measure.Options, chart, cpu, memory string) (err error) {
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q; separate the items of a list with commas", flag.Arg(0))
	}
	if o.Engines, err = availableEngines(o.Engines); err != nil {
		return err
	}
	if cpu != "" {
		file, err := os.Create(cpu)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}

	// An interrupted run still drops its databases.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	context.AfterFunc(ctx, stop) // a second interrupt ends it at once
	report, err := measure.Run(ctx, o, os.Stdout)
	if err != nil {
		return err
	}
	if memory != "" {
		file, err := os.Create(memory)
		if err != nil {
			return err
		}
		runtime.GC() // the profile ends at the last collection
		if err := errors.Join(pprof.Lookup("allocs").WriteTo(file, 0), file.Close()); err != nil {
			return err
		}
	}
	if chart == "" {
		return nil
	}
	image, err := report.Chart()
	if err != nil {
		return err
	}
	return os.WriteFile(chart, image, 0o644)
}

// availableEngines insists on those that were asked for, and otherwise says which it skips.
func availableEngines(asked []*database.Engine) ([]*database.Engine, error) {
	for _, e := range asked {
		if !e.Available() {
			return nil, fmt.Errorf("%s needs a server; set %s", e.Name, e.Variable)
		}
	}
	if asked != nil {
		return asked, nil
	}
	var all []*database.Engine
	for _, e := range database.Engines {
		if e.Available() {
			all = append(all, e)
		} else {
			fmt.Fprintf(os.Stderr, "skipping %s: %s is not set\n", e.Name, e.Variable)
		}
	}
	return all, nil
}

// listFlag defines a flag that picks some of the choices by name.
func listFlag[T any](flagName, byDefault string, picked *[]T, choices []T, nameOf func(T) string) {
	var names []string
	for _, choice := range choices {
		names = append(names, nameOf(choice))
	}
	known := strings.Join(names, ",")
	flag.Func(flagName, "`list` from "+known+" (default "+byDefault+")", func(list string) error {
		asked := strings.Split(list, ",")
		for _, name := range asked {
			if !slices.Contains(names, name) {
				return fmt.Errorf("%q is not one of %s", name, known)
			}
		}
		*picked = slices.DeleteFunc(slices.Clone(choices), func(choice T) bool { return !slices.Contains(asked, nameOf(choice)) })
		return nil
	})
}

func parseLatencies(list string) ([]time.Duration, error) {
	var all []time.Duration
	for text := range strings.SplitSeq(list, ",") {
		latency, err := time.ParseDuration(text)
		if err != nil || latency < 0 {
			return nil, fmt.Errorf("%q is not a time such as 0 or 1ms", text)
		}
		all = append(all, latency)
	}
	return all, nil
}
