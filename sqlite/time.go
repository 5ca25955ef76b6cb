package sqlite

import (
	"github.com/go-unitofwork/unitofwork/internal/dialect"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
)

// storedTime appends an expression for a time as it is spelt in its own row, or
// else in another row, or else by the driver.
func storedTime(b *sqltext.Builder, t dialect.Time) {
	c := &t.Column
	lookUp := func() *sqltext.Builder {
		t.From(b.Write("(SELECT MIN(").Name(c.Name).Write(")"))
		return b.Write(" WHERE ")
	}
	if b.Write("COALESCE("); len(t.Own) > 0 {
		lookUp().Write("julianday(").Name(c.Name).Write(") = julianday(").Value(c, t.Value).Write(")").And("", t.Own).Write("), ")
	}
	lookUp().Cond("", plan.Cond{Column: *c, Value: t.Value}).Write("), ").Value(c, t.Value).Write(")")
}
