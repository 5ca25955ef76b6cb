package mysql

import (
	"context"
	"slices"
	"strconv"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/dialect"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
)

// ExplainCall passes outputs through user variables: one statement sets them,
// the next is the call, and the last selects them.
func (e *engine) ExplainCall(c *dialect.Call) ([]conn.Statement, error) {
	b, outputs := sqltext.New(e), c.Outputs()
	variable := func(p *dialect.Param) string { return "@uow_" + strconv.Itoa(slices.Index(outputs, p)+1) }
	var all []conn.Statement
	var err error
	end := func(*sqltext.Builder) {
		var s conn.Statement
		s, err = b.Statement() // the builder keeps its first error
		all = append(all, s)
	}
	if outputs != nil {
		end(b.Write("SET ").Each(len(outputs), ", ", func(i int) {
			b.Write(variable(outputs[i]), " = ").Value(&outputs[i].Column, outputs[i].Value)
		}))
	}
	end(b.Write("CALL ").Table(c.Name).Write("(").Each(len(c.Params), ", ", func(i int) {
		if p := &c.Params[i]; p.Out {
			b.Write(variable(p))
		} else {
			b.Value(&p.Column, p.Value)
		}
	}).Write(")"))
	if outputs != nil {
		end(b.Write("SELECT ").Each(len(outputs), ", ", func(i int) { b.Write(variable(outputs[i])) }))
	}
	return all, err
}

func (e *engine) Call(ctx context.Context, cn *conn.Conn, c *dialect.Call, read func(conn.Rows) error) error {
	ordered, from, err := inDeclaredOrder(ctx, cn, c)
	if err != nil {
		return err
	}
	statements, err := e.ExplainCall(ordered)
	if err != nil {
		return err
	}
	sets := func(rows conn.Rows) error { return conn.EachSet(rows, read) }
	if len(statements) == 1 {
		return cn.Query(ctx, statements[0], sets)
	}
	if _, err := cn.Exec(ctx, statements[0]); err != nil {
		return err
	}
	if err := cn.Query(ctx, statements[1], sets); err != nil {
		return err
	}
	err = cn.Query(ctx, statements[2], ordered.ReadOutputs)
	for i, at := range from {
		c.Params[at].Value = ordered.Params[i].Value
	}
	return err
}

// inDeclaredOrder puts named arguments in their places, since CALL takes no
// names. If it returns another call than c, from has each argument's index in c.
func inDeclaredOrder(ctx context.Context, cn *conn.Conn, c *dialect.Call) (ordered *dialect.Call, from []int, err error) {
	if !c.HasNames() {
		return c, nil, nil
	}
	rows, err := cn.QueryAll(ctx, conn.Statement{
		SQL: `SELECT parameter_name FROM information_schema.parameters
WHERE specific_schema = COALESCE(NULLIF(?, ''), DATABASE()) AND specific_name = ? AND routine_type = 'PROCEDURE'
ORDER BY ordinal_position`,
		Args: []any{c.Name.Schema, c.Name.Table},
	})
	if err != nil {
		return nil, nil, err
	}
	var declared []string
	for _, row := range rows {
		declared = append(declared, row[0].Text)
	}
	if err := c.CheckNames(declared); err != nil {
		return nil, nil, err
	}
	if len(c.Params) > len(declared) {
		return nil, nil, errs.Misusef("procedure %s has %d parameters, and %d were given; pass each once", c.Name, len(declared), len(c.Params))
	}
	ordered = &dialect.Call{Name: c.Name}
	for i, name := range declared {
		at := i
		if i >= len(c.Params) || c.Params[i].Name != "" {
			at = slices.IndexFunc(c.Params, func(p dialect.Param) bool { return p.Name == name })
		}
		if at < 0 {
			return nil, nil, errs.Misusef("procedure %s needs its parameter %q; pass it", c.Name, name)
		}
		ordered.Params, from = append(ordered.Params, c.Params[at]), append(from, at)
	}
	return ordered, from, nil
}
