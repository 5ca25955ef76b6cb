package sqlite

import (
	"context"
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"net/url"
	"slices"
	"strings"

	"github.com/jmoiron/sqlx"
	"modernc.org/sqlite"

	"github.com/go-unitofwork/unitofwork/internal/errs"
)

// Open returns a handle on the database in a file, or in memory for ":memory:".
// The DSN is the driver's. Unless it says otherwise:
//
//   - foreign keys are enforced;
//   - a writer waits ten seconds for another, and takes its lock when its transaction begins;
//   - times are written in a form that SQLite's date functions read;
//   - a name in double quotes is never taken for a string.
//
// A database in memory is shared by the handle's connections and lasts until it is closed.
func Open(dsn string) (*sqlx.DB, error) {
	path, query, _ := strings.Cut(dsn, "?")
	params, err := url.ParseQuery(query)
	if err != nil {
		return nil, errs.Wrap(errs.ErrMisuse, err, "sqlite: the DSN's options are not written name=value&name=value")
	}
	for _, p := range [][3]string{{"busy_timeout", "10000", "_timeout"}, {"foreign_keys", "1", "_fk"}} {
		set := slices.ContainsFunc(params["_pragma"], func(given string) bool { return strings.HasPrefix(strings.ToLower(given), p[0]) })
		if !set && !params.Has("_"+p[0]) && !params.Has(p[2]) {
			params.Add("_pragma", p[0]+"("+p[1]+")")
		}
	}
	for name, value := range map[string]string{"_txlock": "immediate", "_time_format": "sqlite", "_dqs": "0"} {
		if !params.Has(name) {
			params.Set(name, value)
		}
	}
	private := path == "" || path == ":memory:" || path == "file::memory:" || params.Get("mode") == "memory"
	if private && params.Get("cache") != "shared" {
		path = "file:/" + rand.Text()
		params.Del("mode")
		params.Set("vfs", "memdb")
	}
	connector, err := sqlite.NewConnector(path + "?" + params.Encode())
	if err != nil {
		return nil, err
	}
	if private {
		anchor, err := connector.Connect(context.Background())
		if err != nil {
			return nil, err
		}
		connector = anchored{connector, anchor}
	}
	// sqlx knows SQLite's placeholders by this name.
	return sqlx.NewDb(sql.OpenDB(connector), "sqlite3"), nil
}

// anchored holds one connection outside the pool, since a database in memory
// ends with its last.
type anchored struct {
	driver.Connector
	anchor driver.Conn
}

func (a anchored) Close() error { return a.anchor.Close() }
