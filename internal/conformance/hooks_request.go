package conformance

import (
	"context"
	"log/slog"
	"strings"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("hooks", requestHooksSeeEachRequestAndItsEnd, logHoldsNoValuesUnlessAsked)
}

func requestHooksSeeEachRequestAndItsEnd(_ *testing.T, e *env) {
	e.createShop()
	var events, sent []string
	var failure error
	hook := func(name string) uow.Option {
		return uow.OnRequest(func(_ context.Context, r uow.Request) (context.Context, func(error)) {
			equal(e, "the system", r.System, spelling{"sqlite", "postgresql", "microsoft.sql_server", "mysql"}[e.Kind])
			events = append(events, name)
			return nil, func(err error) {
				if events = append(events, "/"+name); err != nil {
					failure = err
				}
			}
		})
	}
	e = e.configure(hook("a"), hook("b"), recordRequests(&sent))
	o, _ := e.saveFullOrder("A-1")
	_, err := uow.Get[order](e.ctx, e.store.Session(), o.ID)
	e.must(err)
	e.must(failure)
	for _, table := range orderTables {
		for _, verb := range []string{"INSERT INTO", "SELECT"} {
			seen := false
			for _, statement := range sent {
				seen = seen || strings.Contains(statement, verb) && strings.Contains(statement, table)
			}
			equal(e, verb+" "+table+" was seen", seen, true)
		}
	}

	e.commitFails(e.add(newOrder("A-1")), uow.ErrUnique)
	e.wantError(failure, uow.ErrUnique)
	equal(e, "starts and ends that are not paired", strings.ReplaceAll(strings.Join(events, ""), "ab/b/a", ""), "")
}

func logHoldsNoValuesUnlessAsked(_ *testing.T, e *env) {
	e.createShop()
	for number, shown := range map[string]bool{"hush-1": false, "hush-2": true} {
		var out strings.Builder
		opts := []uow.Option{uow.Log(slog.New(slog.NewTextHandler(&out, &slog.HandlerOptions{Level: slog.LevelDebug})))}
		if shown {
			opts = append(opts, uow.ShowValues())
		}
		e := e.configure(opts...)
		e.save(newOrder(number))
		equal(e, "a warning after a success", strings.Contains(out.String(), "level=WARN"), false)
		e.commitFails(e.add(newOrder(number)), uow.ErrUnique)
		for _, part := range []string{"level=DEBUG", "level=WARN", "INSERT INTO", "duration=", "error="} {
			equal(e, "the log has "+part, strings.Contains(out.String(), part), true)
		}
		equal(e, "the log has the value", strings.Contains(out.String(), number), shown)
	}
}
