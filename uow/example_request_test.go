package uow_test

import (
	"context"
	"fmt"
	"log"

	"github.com/go-unitofwork/unitofwork/uow"
)

func ExampleOnRequest() {
	ready := false
	store := openParcels(uow.OnRequest(func(ctx context.Context, r uow.Request) (context.Context, func(error)) {
		if !ready {
			return ctx, nil
		}
		fmt.Println("to", r.System+":", r.Statements[0].SQL)
		return ctx, func(err error) { fmt.Println("failed:", err != nil) }
	}))
	if err := store.Inspect(context.Background(), Parcel{}); err != nil { // the hook sees its requests too
		log.Fatal(err)
	}
	ready = true
	if _, err := uow.Select[Parcel](context.Background(), store.Session(), "select * from parcels"); err != nil {
		log.Fatal(err)
	}
	// Output:
	// to sqlite: select * from parcels
	// failed: false
}
