package uowotel_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"go.opentelemetry.io/otel"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/go-unitofwork/unitofwork/sqlite"
	"github.com/go-unitofwork/unitofwork/uow"
	"github.com/go-unitofwork/unitofwork/uow/uowotel"
)

// The conformance suite tests spans on each engine.
func TestRequestRunsUnderItsSpanOfTheGlobalProvider(t *testing.T) {
	db, err := sqlite.Open(":memory:")
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	db.MustExec("create table tags (id integer primary key, name text not null)")
	recorder := tracetest.NewSpanRecorder()
	otel.SetTracerProvider(sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(recorder)))

	var inner trace.SpanID
	store, err := uow.New(db, sqlite.Dialect(), uowotel.Trace(nil, semconv.DBSystemNameOtherSQL),
		uow.OnRequest(func(ctx context.Context, _ uow.Request) (context.Context, func(error)) {
			inner = trace.SpanContextFromContext(ctx).SpanID()
			ctx, cancel := context.WithCancel(ctx)
			cancel()
			return ctx, nil
		}))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := uow.Get[Tag](t.Context(), store.Session(), 1); !errors.Is(err, context.Canceled) {
		t.Fatalf("got error %v, want the hook's context to cancel the request", err)
	}
	spans := recorder.Ended()
	if len(spans) != 1 || spans[0].SpanContext().SpanID() != inner {
		t.Fatalf("got spans %v, want the one that the later hook saw", spans)
	}
	attrs := spans[0].Attributes()
	if !slices.Contains(attrs, semconv.ErrorTypeKey.String("context.Canceled")) ||
		!slices.Contains(attrs, semconv.DBSystemNameOtherSQL) || slices.Contains(attrs, semconv.DBSystemNameSQLite) {
		t.Errorf("got attributes %v, want the cancellation and the caller's system name", attrs)
	}
}
