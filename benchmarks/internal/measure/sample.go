package measure

import (
	"context"
	"runtime"
	"runtime/pprof"
	"slices"
	"time"
)

// A sample is the cost of one turn. Allocations are the whole process's, so the driver's count.
type sample struct {
	seconds, allocations, bytes float64
	roundTrips, sent            float64
}

// take runs fn once. In a CPU profile its time has the labels "contender" and "work".
func take(ctx context.Context, contender, work string, fn func() error) (s sample, err error) {
	pprof.Do(ctx, pprof.Labels("contender", contender, "work", work), func(context.Context) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		start := time.Now()
		err = fn()
		s.seconds = time.Since(start).Seconds()
		runtime.ReadMemStats(&after)
		s.allocations, s.bytes = float64(after.Mallocs-before.Mallocs), float64(after.TotalAlloc-before.TotalAlloc)
	})
	return s, err
}

// median takes each figure's median by itself.
func median(samples []sample) sample {
	of := func(figure func(sample) float64) float64 {
		values := make([]float64, len(samples))
		for i, s := range samples {
			values[i] = figure(s)
		}
		slices.Sort(values)
		return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
	}
	return sample{
		seconds:     of(func(s sample) float64 { return s.seconds }),
		allocations: of(func(s sample) float64 { return s.allocations }),
		bytes:       of(func(s sample) float64 { return s.bytes }),
		roundTrips:  of(func(s sample) float64 { return s.roundTrips }),
		sent:        of(func(s sample) float64 { return s.sent }),
	}
}

// perRow divides the time and the memory.
func (s sample) perRow(rows int) sample {
	n := float64(rows)
	return sample{seconds: s.seconds / n, allocations: s.allocations / n, bytes: s.bytes / n}
}

// liveBytes returns the size of what is reachable. The second collection empties the pools.
func liveBytes() float64 {
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
