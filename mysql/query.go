package mysql

import (
	"context"
	"slices"
	"strconv"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
)

var queryTraits = plan.QueryTraits{
	Random: "RAND()", Count: "COUNT(*)", NoLimit: "18446744073709551615",
	LocksGaps: true, AssignsInTurn: true, ComparesRows: true,
	Coerces: true, DropsOrder: true, SingleFloat: "float",
	KeyTable:       "uow_keys",
	CreateKeyTable: "CREATE TEMPORARY TABLE uow_keys (INDEX (%[3]s)) SELECT %[1]s FROM %[2]s WHERE 1 = 0",
	DropKeyTable:   "DROP TEMPORARY TABLE IF EXISTS uow_keys",
}

func (*engine) QueryTraits() *plan.QueryTraits { return &queryTraits }

// ExplainCall passes outputs through user variables: one statement sets them,
// the next is the call, and the last selects them.
func (e *engine) ExplainCall(c *plan.Call) ([]plan.Statement, error) {
	b, outputs := sqltext.New(e), c.Outputs()
	variable := func(p *plan.Param) string { return "@uow_" + strconv.Itoa(slices.Index(outputs, p)+1) }
	var all []plan.Statement
	var err error
	end := func(*sqltext.Builder) {
		var s plan.Statement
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

func (e *engine) Call(ctx context.Context, link *plan.Link, c *plan.Call, read func(plan.Rows) error) error {
	ordered, from, err := inDeclaredOrder(ctx, link, c)
	if err != nil {
		return err
	}
	statements, err := e.ExplainCall(ordered)
	if err != nil {
		return err
	}
	sets := func(rows plan.Rows) error { return plan.EachSet(rows, read) }
	if len(statements) == 1 {
		return link.Query(ctx, statements[0], sets)
	}
	if _, err := link.Exec(ctx, statements[0]); err != nil {
		return err
	}
	if err := link.Query(ctx, statements[1], sets); err != nil {
		return err
	}
	err = link.Query(ctx, statements[2], ordered.ReadOutputs)
	for i, at := range from {
		c.Params[at].Value = ordered.Params[i].Value
	}
	return err
}

// inDeclaredOrder puts named arguments in their places, since CALL takes no
// names. If it returns another call than c, from has each argument's index in c.
func inDeclaredOrder(ctx context.Context, link *plan.Link, c *plan.Call) (ordered *plan.Call, from []int, err error) {
	if !c.HasNames() {
		return c, nil, nil
	}
	rows, err := link.QueryAll(ctx, plan.Statement{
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
		return nil, nil, errs.Invalidf("procedure %s has %d parameters, and %d were given; pass each once", c.Name, len(declared), len(c.Params))
	}
	ordered = &plan.Call{Name: c.Name}
	for i, name := range declared {
		at := i
		if i >= len(c.Params) || c.Params[i].Name != "" {
			at = slices.IndexFunc(c.Params, func(p plan.Param) bool { return p.Name == name })
		}
		if at < 0 {
			return nil, nil, errs.Invalidf("procedure %s needs its parameter %q; pass it", c.Name, name)
		}
		ordered.Params, from = append(ordered.Params, c.Params[at]), append(from, at)
	}
	return ordered, from, nil
}
