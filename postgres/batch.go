package postgres

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/conn"
	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// Takes leaves bytes for a column of unknown type to the driver. Our parameters
// are text, in which bytea takes them in hex, and text and JSON as they are.
func (*engine) Takes(p *plan.Plan) bool {
	return !slices.ContainsFunc(p.Steps, func(s *plan.Step) bool {
		for i := range len(s.Match) + len(s.Set) {
			if c := s.Input(i); (c.Kind == mapping.Bytes || c.Opaque) && c.Type == "" && hasBytes(s.Rows, i) {
				return true
			}
		}
		return false
	})
}

func hasBytes(rows []plan.Row, column int) bool {
	return slices.ContainsFunc(rows, func(row plan.Row) bool { return row.Values[column].Kind == mapping.Bytes })
}

func (e *engine) Explain(p *plan.Plan, _ bool) ([]conn.Statement, error) {
	statements, err := e.render(p, p.Steps, false)
	return texts(statements), err
}

func texts(statements []statement) []conn.Statement {
	all := make([]conn.Statement, len(statements))
	for i, s := range statements {
		all[i] = s.Statement
	}
	return all
}

// Batch sends the statements as one pipeline, or on Citus several; and through another driver than pgx, one at a time.
func (e *engine) Batch(ctx context.Context, cn *conn.Conn, p *plan.Plan) error {
	if err := cn.CheckAlone(ctx); err != nil { // pgx knows without asking
		return err
	}
	for steps, citus := p.Steps, onCitus(p); len(steps) > 0; {
		request := steps
		if citus {
			request = citusRequest(p, steps)
		}
		statements, err := e.render(p, request, citus)
		if err != nil {
			return conn.Unsent{Err: err}
		}
		if steps = steps[len(request):]; len(steps) > 0 {
			err = cn.Begin(ctx)
		}
		if err == nil {
			err = send(ctx, cn, p, statements)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func send(ctx context.Context, cn *conn.Conn, p *plan.Plan, statements []statement) error {
	reached, err := withPipeline(cn, func(pipe *pipeline) error { return sendTogether(ctx, pipe, p, statements) })
	if reached {
		return err
	}
	err = cn.Begin(ctx) // only a pipeline is a transaction by itself
	for i := 0; i < len(statements) && err == nil; i++ {
		s := statements[i]
		if err = cn.Query(ctx, s.Statement, func(rows conn.Rows) error { return s.supply(p, rows) }); err != nil {
			return s.explainError(err)
		}
	}
	return err
}

func sendTogether(ctx context.Context, pipe *pipeline, p *plan.Plan, statements []statement) error {
	var unreadable error
	first, last := len(statements), 0
	for i, s := range statements {
		if len(s.step.Out) > 0 && !s.step.Auto {
			first, last = min(first, i), i
		}
	}
	at, err := pipe.run(ctx, texts(statements), first, last, func(i int, rows conn.Rows) error {
		unreadable = errors.Join(unreadable, statements[i].supply(p, rows))
		return nil
	})
	if err != nil && at < len(statements) {
		return statements[at].explainError(err)
	}
	if err == nil && unreadable != nil && !pipe.cn.InTransaction() {
		return errs.UnreadableReply(unreadable)
	}
	return errors.Join(err, unreadable)
}

// supply stores the values that a statement's result holds.
func (s statement) supply(p *plan.Plan, result conn.Rows) error {
	if len(s.step.Out) == 0 {
		return nil
	}
	all, err := conn.All(result)
	switch {
	case err != nil:
		return err
	case s.step.Op == plan.Read && len(all) == len(s.rows):
		for _, row := range all {
			p.Supply(s.step, s.rows[plan.AsInteger(row[1], true).Num-1], row[2:]...)
		}
		return nil
	case s.step.Op == plan.Read || len(all) != 1:
		return s.step.Miscount()
	case len(s.rows) == 1:
		return p.SupplyKeys(s.step, s.rows, all[0][1:2])
	}
	keys := all[0][1].Text // the statement has counted and sorted them
	if strings.Count(keys, ",")+1 != len(s.rows) {
		return s.step.Miscount()
	}
	for _, row := range s.rows {
		var key string
		key, keys, _ = strings.Cut(keys, ",")
		p.Supply(s.step, row, plan.AsInteger(mapping.Value{Kind: mapping.String, Text: key}, true))
	}
	return nil
}

// explainError turns the failure of a statement's own check into what it means.
func (s statement) explainError(err error) error {
	server := serverError(err)
	switch {
	case server == nil:
		return err
	case server.Code != "22P02":
	case strings.Contains(server.Message, markMiscount):
		return s.step.Miscount()
	case strings.Contains(server.Message, markUnordered):
		return s.step.NotAscending()
	case strings.Contains(server.Message, markFound+"{") && s.step.Counted:
		_, list, _ := strings.Cut(server.Message, markFound+"{")
		list, _, _ = strings.Cut(list, "}")
		found := map[int]bool{}
		for position := range strings.SplitSeq(list, ",") {
			if n, err := strconv.Atoi(position); err == nil {
				found[n] = true
			}
		}
		return s.step.Unmatched(s.rows, found)
	}
	return conn.Failed{Table: s.step.Table, Err: err}
}
