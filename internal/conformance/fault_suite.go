package conformance

import (
	"os"
	"testing"

	"go.uber.org/goleak"
)

// RunFaults cuts connections, cancels contexts and panics in hooks at every
// point of a commit. It is apart from Run because it is slower, and because
// nothing else may be running while it looks for leaked goroutines.
func RunFaults(t *testing.T, engine Engine) {
	runApart(t, newDatabase(t, engine), newEnv,
		connectionIsCutAtEveryPoint,
		contextEndsAtEveryPoint,
		hookPanicsAtEveryPoint,
		loadPanicsAtEveryPoint,
		newConnectionIsCutAtEveryPoint,
		commitInFlightIsAwaited,
		commitThatArrivesLateIsShutOut,
	)
}

// runApart runs tests on each execution path, and checks that each leaves no goroutine behind.
func runApart(t *testing.T, db *database, newEnv func(testing.TB, *database, bool) *env, tests ...test) {
	for _, stepwise := range db.paths() {
		t.Run(pathName(stepwise), func(t *testing.T) {
			for _, fn := range tests {
				t.Run(fn.name(), func(t *testing.T) {
					db.checkGoroutines(t)
					fn.run(t, newEnv(t, db, stepwise))
				})
			}
		})
	}
}

// paths says, for each of the engine's execution paths, whether it needs uow.Stepwise.
func (e Engine) paths() []bool {
	if e.OneRequest {
		return []bool{false, true}
	}
	return []bool{false}
}

func pathName(stepwise bool) string {
	if stepwise {
		return "stepwise"
	}
	return "default"
}

// checkGoroutines fails the test if a goroutine that starts from now on outlives it and its pools.
func (d *database) checkGoroutines(t *testing.T, except ...goleak.Option) {
	// A pool that outlasts the test starts its cleaner when it first has a connection.
	except = append(except, goleak.IgnoreCurrent(), goleak.IgnoreTopFunction("database/sql.(*DB).connectionCleaner"))
	t.Cleanup(func() {
		d.warmPool.close()
		d.warmPool = pool{}
		goleak.VerifyNone(t, except...)
	})
}

// fullSize reports whether UOW_FULL_SIZE asks for every fault, and not a sample.
func fullSize() bool { return os.Getenv("UOW_FULL_SIZE") != "" }

// thorough reports whether to try each kind of fault at each point, and not take them in turn.
func (e *env) thorough() bool { return fullSize() && !e.babelfish }
