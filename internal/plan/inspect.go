package plan

import (
	"context"
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/catalog"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// SchemaInspector is an Inspector whose schemas are whole databases of a
// server, too many to read unasked.
type SchemaInspector interface {
	// InspectSchemas is like Inspect, and reads the named schemas too.
	InspectSchemas(ctx context.Context, link *Link, schemas []string) (*catalog.Catalog, error)
}

// CatalogQueries has a query for each part of a [catalog.Listing].
type CatalogQueries struct {
	Naming, Tables, Columns, Uniques, ForeignKeys string
}

// Read runs the queries. If schemas are named, it runs all but Naming once for
// each, with the schema for every ? in them.
func (q CatalogQueries) Read(ctx context.Context, link *Link, schemas ...string) (*catalog.Catalog, error) {
	var l catalog.Listing
	var err error
	read := func(into *[][]mapping.Value, s Statement) {
		if err == nil {
			var rows [][]mapping.Value
			rows, err = link.QueryAll(ctx, s)
			*into = append(*into, rows...)
		}
	}
	read(&l.Naming, Statement{SQL: q.Naming})
	for i := range max(1, len(schemas)) {
		bind := func(query string) Statement {
			if len(schemas) == 0 {
				return Statement{SQL: query}
			}
			return Statement{SQL: query, Args: slices.Repeat([]any{schemas[i]}, strings.Count(query, "?"))}
		}
		read(&l.Tables, bind(q.Tables))
		read(&l.Columns, bind(q.Columns))
		read(&l.Uniques, bind(q.Uniques))
		read(&l.ForeignKeys, bind(q.ForeignKeys))
	}
	if err != nil {
		return nil, err
	}
	return l.Catalog(), nil
}
