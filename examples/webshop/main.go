// Command webshop is a small JSON API over orders. It keeps them in SQLite, or
// in whatever database -dsn names, and makes its tables if they are missing.
//
//	go run ./examples/webshop
//	curl -d @examples/webshop/testdata/order.json -H 'Content-Type: application/json' localhost:8080/orders
//
// It has no authentication, and so listens only on the loopback address unless told otherwise.
package main

import (
	"context"
	"errors"
	"flag"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/go-unitofwork/unitofwork/uow"
)

func main() {
	addr := flag.String("addr", "127.0.0.1:8080", "`host:port` to listen on")
	dsn := flag.String("dsn", "webshop.db", "a SQLite file, postgres://…, sqlserver://…, or user:password@tcp(host:port)/database for MySQL")
	flag.Parse()
	if flag.NArg() > 0 {
		log.Fatalf("unexpected argument %q; name the database with -dsn", flag.Arg(0))
	}
	listener, err := net.Listen("tcp", *addr)
	if err == nil {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		err = serve(ctx, listener, *dsn)
		stop()
	}
	if err != nil {
		log.Fatal(err)
	}
}

// serve answers requests until ctx ends, and then lets those in progress finish.
func serve(ctx context.Context, listener net.Listener, dsn string) error {
	defer listener.Close()
	store, db, err := openStore(ctx, dsn)
	if err != nil {
		return err
	}
	defer db.Close()

	server := &http.Server{Handler: newHandler(store), ReadTimeout: 30 * time.Second, WriteTimeout: time.Minute}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	log.Printf("listening on http://%s", listener.Addr())

	for hourly := time.Tick(time.Hour); ; {
		select {
		case <-hourly:
			pruneTokens(ctx, store)
		case err := <-failed:
			return err
		case <-ctx.Done():
			grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
			defer cancel()
			return server.Shutdown(grace)
		}
	}
}

// pruneTokens forgets each Idempotency-Key after a day.
func pruneTokens(ctx context.Context, store *uow.Store) {
	if err := store.PruneTokens(ctx, time.Now().Add(-24*time.Hour)); err != nil && !errors.Is(err, context.Canceled) {
		log.Print(err)
	}
}
