package conformance

import (
	"strings"
	"testing"
)

func init() { register("scale", manyLongValuesAreSplitAcrossStatements) }

type longRow struct {
	ID   int64  `db:"id" uow:"pk,auto"`
	Body string `db:"body"`
}

func (longRow) TableName() string { return "long_rows" }

// Together they are past the 16 MiB that MariaDB takes in one packet by default.
func manyLongValuesAreSplitAcrossStatements(_ *testing.T, e *env) {
	e.create(table("long_rows", "id {auto}", "body {longtext}"))
	rows := make([]longRow, e.size(200, 12))
	for i := range rows {
		rows[i].Body = strings.Repeat("x", 100_000+i)
	}
	s := e.save(rows)
	var want []string
	for i := range rows {
		rows[i].Body += "y"
		want = append(want, row(rows[i].ID, 100_001+i))
	}
	e.commit(s)
	e.want("select id, "+spelling{"length", "length", "len", "length"}[e.Kind]+"(body) from long_rows", want...)
}
