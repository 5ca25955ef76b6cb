package conformance

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"

	"github.com/go-unitofwork/unitofwork/uow"
	"github.com/go-unitofwork/unitofwork/uow/uowotel"
)

func init() {
	register("hooks", spansFollowTheConventions, failedSpanHasTheEnginesCode, spansHoldNoValuesUnlessAsked)
}

// traced returns a copy of e whose context has a span and whose store is traced,
// with a function that takes the spans that have ended.
func (e *env) traced(more ...uow.Option) (*env, func() []sdktrace.ReadOnlySpan) {
	e.t.Helper()
	recorder := tracetest.NewSpanRecorder()
	provider := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(recorder))
	c := e.configure(append(more, uowotel.Trace(provider, attribute.String("db.namespace", "shop")))...)
	c.ctx, _ = provider.Tracer("test").Start(c.ctx, "parent") //nolint:spancheck // it is only a parent
	recorder.Reset()
	return c, func() []sdktrace.ReadOnlySpan {
		defer recorder.Reset()
		equal(c, "spans that never ended", len(recorder.Started())-len(recorder.Ended()), 0)
		return recorder.Ended()
	}
}

func attributesOf(span sdktrace.ReadOnlySpan) map[string]string {
	all := map[string]string{}
	for _, a := range span.Attributes() {
		all[string(a.Key)] = fmt.Sprint(a.Value.AsInterface())
	}
	return all
}

func spansFollowTheConventions(_ *testing.T, e *env) {
	e.createShop()
	e, spans := e.traced()
	wantSpan := func(name string) {
		e.t.Helper()
		var names []string
		for _, span := range spans() {
			a := attributesOf(span)
			equal(e, "kind and status", row(span.SpanKind().String(), span.Status().Code.String()), "client|Unset")
			equal(e, "the parent", span.Parent().SpanID(), trace.SpanContextFromContext(e.ctx).SpanID())
			equal(e, "attributes", row(a["db.system.name"], a["db.namespace"], a["db.query.summary"], a["db.query.text"] != ""),
				row(spelling{"sqlite", "postgresql", "microsoft.sql_server", "mysql"}[e.Kind], "shop", span.Name(), true))
			equal(e, "a batch has a size", a["db.operation.batch.size"] != "", strings.HasPrefix(span.Name(), "BATCH"))
			names = append(names, span.Name())
		}
		if !slices.Contains(names, name) {
			e.t.Errorf("got spans %q, want %q among them", names, name)
		}
	}
	tags := []*tag{{Name: "a"}, {Name: "b"}}
	s := e.save(tags[0])
	wantSpan("INSERT tags")
	_, err := uow.Get[tag](e.ctx, e.store.Session(), tags[0].ID)
	e.must(err)
	wantSpan("SELECT tags")
	e.must(s.Add(tags[1]))
	e.commit(s)
	spans()
	tags[0].Name, tags[1].Name = "c", "d"
	e.commit(s)
	if e.Kind != Postgres || !e.oneRequest() { // where it is a batch with its lock
		wantSpan("UPDATE tags")
	}
	spans()

	e.save(newOrder("A-1", "a"))
	switch {
	case !e.oneRequest():
		wantSpan("COMMIT")
	case e.Kind == Postgres:
		wantSpan("BATCH")
	default:
		wantSpan("INSERT orders INSERT order_lines INSERT notes")
	}
}

func failedSpanHasTheEnginesCode(_ *testing.T, e *env) {
	e.createShop()
	e.save(newOrder("A-1"))
	failures := func(spans []sdktrace.ReadOnlySpan) (all []string) {
		for _, span := range spans {
			if a := attributesOf(span); span.Status().Code == codes.Error {
				all = append(all, row(a["error.type"], a["db.response.status_code"], span.Status().Description != ""))
			}
		}
		return all
	}
	traced, spans := e.traced()
	traced.commitFails(traced.add(newOrder("A-1")), uow.ErrUnique)
	code := spelling{"2067", "23505", "2627", "1062"}[e.Kind]
	equal(e, "failed spans", failures(spans()), []string{row(code, code, true)})
}

func spansHoldNoValuesUnlessAsked(_ *testing.T, e *env) {
	e.createShop()
	recorded := func(spans []sdktrace.ReadOnlySpan) (all string) {
		for _, span := range spans {
			all += fmt.Sprint(span.Name(), span.Status(), attributesOf(span))
		}
		return all
	}
	quiet, spans := e.traced()
	quiet.save(newOrder("hush"))
	quiet.commitFails(quiet.add(newOrder("hush")), uow.ErrUnique)
	_, err := uow.Select[tag](quiet.ctx, quiet.store.Session(), "select * from tags where name = 'hush'")
	e.must(err)
	all := recorded(spans())
	equal(e, "a value is in "+all, strings.Contains(all, "hush") || !strings.Contains(all, "where name = ?"), false)

	open, spans := e.traced(uow.ShowValues())
	_, err = uow.Select[tag](open.ctx, open.store.Session(), "select * from tags where name = ?", "hush")
	e.must(err)
	equal(e, "the parameter", attributesOf(spans()[0])["db.query.parameter.0"], "hush")
}
