package session

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/internal/sqltext"
	"github.com/go-unitofwork/unitofwork/internal/stepwise"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// The token table is a stored format, described in docs/reliability.md. A
// commit's first statement inserts the row (token, 0), with a digest of its
// changes; its last insert one row for each key that the database made.
//
// To learn whether a commit landed, we insert (token, 0) ourselves, marked
// void. The insert waits for a commit in flight. If it then fails, the commit
// landed. If it succeeds, the commit never can, and the next attempt uses a
// token derived from this one.
var (
	tokenColumn   = plan.Column{Name: "token", Kind: mapping.String, Type: "char(64)"}
	seqColumn     = plan.Column{Name: "seq", Kind: mapping.Int}
	numberColumn  = plan.Column{Name: "made_number", Kind: mapping.Int, Type: "bigint"}
	textColumn    = plan.Column{Name: "made_text", Kind: mapping.String, Type: "text"}
	createdColumn = plan.Column{Name: "created_at", Kind: mapping.Time}
)

const (
	void = "void"
	// resolveTime is how long a commit in doubt keeps trying to reach the database.
	resolveTime = 30 * time.Second
	maxResends  = 5
)

type token struct {
	id      string
	digest  string
	inDoubt bool // a commit that bears it may or may not have landed
	sent    bool // we have sent a commit under it, or under one it derives from
}

func hashed(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}

func text(s string) mapping.Value { return mapping.Value{Kind: mapping.String, Text: s} }

// newToken returns nil if the commit needs none.
func (s *Session) newToken(changes *tracker.Changeset) *token {
	switch {
	case s.options.Token != "":
		return &token{id: hashed(strconv.Itoa(s.commits) + ":" + s.options.Token), digest: digest(changes)}
	case s.store.config.TokenTable.Table == "" || s.options.Tx != nil:
		return nil
	}
	return &token{id: hashed(rand.Text())}
}

func digest(changes *tracker.Changeset) string {
	sum := sha256.New()
	var line []byte
	add := func(name string, v mapping.Value) {
		if v.Kind == mapping.Time {
			v = mapping.Value{Kind: mapping.Int, Num: v.Num*1e9 + uint64(uint32(v.Aux))}
		}
		if line = append(strconv.AppendQuote(line, name), '='); v.Kind != mapping.Null {
			line = strconv.AppendQuote(line, v.String())
		}
	}
	for i := range changes.Changes {
		c := &changes.Changes[i]
		line = fmt.Appendf(line[:0], "\n%s %q", publicOp(c.Op), tableOf(c).String())
		for _, v := range c.Key {
			add("", v)
		}
		for _, cell := range c.Cells {
			add(cell.Column.Name, cell.Value)
		}
		sum.Write(line)
	}
	return hex.EncodeToString(sum.Sum(nil))
}

// madeKeys returns the keys that the database makes for a commit, in the order of its changes.
func madeKeys(changes *tracker.Changeset) []tracker.Cell {
	var keys []tracker.Cell
	for _, c := range changes.Changes {
		for _, read := range c.Reads {
			if read.Column == c.Entity.Made {
				keys = append(keys, read)
			}
		}
	}
	return keys
}

func (s *Session) tokenStep(column plan.Column) *plan.Step {
	return &plan.Step{Op: plan.Insert, Table: s.store.config.TokenTable, Set: []plan.Column{tokenColumn, seqColumn, createdColumn, column}}
}

func (s *Session) addTokenRow(step *plan.Step, t *token, seq int, v mapping.Value) *plan.Step {
	step.Rows = append(step.Rows, plan.Row{Values: []mapping.Value{text(t.id), {Kind: mapping.Int, Num: uint64(seq)}, s.tokenTime(), v}})
	return step
}

func (s *Session) tokenTime() mapping.Value {
	now := s.policy.Now()
	now.Aux = uint64(uint32(now.Aux)) // in UTC
	return now
}

// withToken returns w's plan between the steps that store its token.
func (s *Session) withToken(w *work) (*plan.Plan, error) {
	numbers, texts := s.tokenStep(numberColumn), s.tokenStep(textColumn)
	for i, key := range madeKeys(w.changes) {
		switch c := key.Column; {
		case c.Is(mapping.Auto) || c.Kind == mapping.Int:
			s.addTokenRow(numbers, w.token, i+1, key.Value)
		case c.Kind == mapping.Bytes || c.Kind == mapping.Time:
			return nil, errs.Unsupportedf("%s: a commit token keeps made keys that are integers, text or UUIDs; use one of those types", c.Field)
		default:
			s.addTokenRow(texts, w.token, i+1, key.Value)
		}
	}
	p := *w.plan
	p.Steps = slices.Concat([]*plan.Step{s.addTokenRow(s.tokenStep(textColumn), w.token, 0, text(w.token.digest))}, p.Steps, []*plan.Step{numbers, texts})
	p.Steps = slices.DeleteFunc(p.Steps, func(step *plan.Step) bool { return len(step.Rows) == 0 })
	p.MarkNeeded()
	return &p, nil
}

// deliver sends a commit until its outcome is known, if it has a token, and
// otherwise once. doubt is the error of an earlier attempt that is still open.
func (s *Session) deliver(ctx context.Context, w *work, last bool, doubt error) error {
	t := w.token
	if t == nil || s.options.Token == "" && s.do != nil && !last {
		return s.send(ctx, w, w.plan, last)
	}
	// Do's transaction holds more than the plan, and only Do can repeat that.
	repeatable := s.do == nil || s.do.tx == nil
	for resends := 0; ; {
		err := doubt
		if !t.inDoubt {
			p, unfit := s.withToken(w)
			if unfit != nil {
				return unfit
			}
			err = s.send(ctx, w, p, last)
			t.inDoubt = errors.Is(err, errs.OutcomeUnknown) && !errors.Is(err, errs.Invalid)
		}
		if !t.inDoubt && (s.options.Token == "" || !errors.Is(err, errs.Unique) || errors.Is(err, errs.TxAborted)) {
			return err
		}
		t.sent = t.sent || t.inDoubt
		rows, unread := s.settle(ctx, t)
		switch {
		case unread != nil && t.inDoubt, unread == nil && len(rows) == 0:
			return err
		case unread != nil:
			return unread
		case rows[0].text.Text != void:
			return s.recover(ctx, w, rows, err)
		}
		if t.inDoubt {
			resends++
		}
		t.id, t.inDoubt = hashed(t.id), false
		if !repeatable || resends > maxResends {
			return lost{errs.New(nil, "the connection was lost during the commit, and nothing was stored")}
		}
	}
}

type tokenRow struct{ number, text, created mapping.Value }

// settle returns a token's rows in order, after making sure of its first one if it is in doubt.
func (s *Session) settle(ctx context.Context, t *token) (rows []tokenRow, err error) {
	if !t.inDoubt {
		return s.readToken(ctx, t)
	}
	ctx, cancel := context.WithTimeout(ctx, resolveTime)
	defer cancel()
	fresh := s.store.NewSession(Options{}) // the session's own connection is gone
	fresh.policy.Tick(s.policy.Now())
	fence := &plan.Plan{Steps: []*plan.Step{fresh.addTokenRow(fresh.tokenStep(textColumn), t, 0, text(void))}}
	err = retry(ctx, -1, func(error) bool { return true }, func() error {
		err := fresh.send(ctx, nil, fence, false)
		if err == nil || errors.Is(err, errs.Unique) {
			rows, err = fresh.readToken(ctx, t)
		}
		return err
	})
	return rows, err
}

func (s *Session) readToken(ctx context.Context, t *token) (rows []tokenRow, err error) {
	b := sqltext.New(s.store.engine).Write("SELECT ").Columns("", []plan.Column{numberColumn, textColumn, createdColumn})
	b.Line("FROM ").Table(s.store.config.TokenTable).Line("WHERE ").Cond("", plan.Cond{Column: tokenColumn, Value: text(t.id)})
	query, err := b.Line("ORDER BY ").Name(seqColumn.Name).Statement()
	if err != nil {
		return nil, err
	}
	err = s.Connect(ctx, func(link *plan.Link) error {
		all, err := link.QueryAll(ctx, query)
		for _, row := range all {
			rows = append(rows, tokenRow{row[0], row[1], row[2]})
		}
		return err
	})
	return rows, s.Translate(err)
}

// recover supplies a commit's values from the rows that it stored when it landed.
func (s *Session) recover(ctx context.Context, w *work, rows []tokenRow, doubt error) error {
	t := w.token
	if rows[0].text.Text != t.digest { // perhaps only in its timestamps
		if err := s.prepareAsOf(ctx, w, rows[0].created); err != nil {
			return err
		}
	}
	keys := madeKeys(w.changes)
	if rows[0].text.Text != w.token.digest || len(keys) != len(rows)-1 {
		t.inDoubt = false
		return errs.New(errs.Conflict, "the session's token was already used for other changes, and nothing was written now; give each request its own")
	}
	w.token, w.replayed = t, !t.sent
	reads := *w.plan
	reads.Steps = slices.DeleteFunc(slices.Clone(reads.Steps), func(step *plan.Step) bool {
		return step.Op != plan.Read || step.Rows[0].Change.Op == tracker.Delete || step.Rows[0].Change.Reads == nil
	})
	reads.Reset()
	for i, key := range keys {
		if reads.Values[key.Value.Num] = rows[i+1].number; rows[i+1].number.Kind == mapping.Null {
			reads.Values[key.Value.Num] = text(rows[i+1].text.Text)
		}
	}
	reader := s
	if !s.InTransaction() {
		reader = s.store.NewSession(Options{})
	}
	err := reader.Connect(ctx, func(link *plan.Link) error { return stepwise.Run(ctx, link, &reads, nil) })
	if err == nil {
		err = w.check(&reads)
	}
	if err != nil && t.inDoubt && !errors.Is(err, errs.Invalid) && !errors.Is(err, errs.Conflict) {
		return doubt
	}
	t.inDoubt = false
	return storedButUnreadable(s.Translate(err))
}

// prepareAsOf prepares w again, with the time of the commit that it may be a repeat of.
func (s *Session) prepareAsOf(ctx context.Context, w *work, created mapping.Value) error {
	at, err := timeColumn.Convert(created)
	if err != nil {
		return err
	}
	at.Aux = uint64(uint32(at.Aux)) | s.policy.Now().Aux>>32<<32 // in the clock's zone
	s.dismiss(w)
	s.policy.Tick(at)
	return s.prepare(ctx, w)
}

var timeColumn, _ = mapping.ColumnOf(reflect.TypeFor[time.Time]())

// TokenTableDDL returns the statement that creates the store's token table.
func (st *Store) TokenTableDDL() (string, error) {
	if st.config.TokenTable.Table == "" {
		return "", errNoTokens
	}
	b := sqltext.New(st.engine)
	return fmt.Sprintf(st.engine.Traits().TokenTable, b.Capture(func() { b.Table(st.config.TokenTable) })), nil
}

var errNoTokens = errs.Invalidf("the store keeps no commit tokens; give uow.New the option CommitTokens")

// PruneTokens deletes the tokens of commits made before a time.
func (st *Store) PruneTokens(ctx context.Context, before time.Time) error {
	if st.config.TokenTable.Table == "" {
		return errNoTokens
	}
	limit, _ := mapping.ValueOf(before.UTC()) // a time always converts
	b := sqltext.New(st.engine).Write("DELETE FROM ").Table(st.config.TokenTable)
	statement, err := b.Line("WHERE ").Name(createdColumn.Name).Write(" < ").Value(createdColumn, limit).Statement()
	if err != nil {
		return err
	}
	return st.translate(st.NewSession(Options{}).Connect(ctx, func(link *plan.Link) error {
		_, err := link.Exec(ctx, statement)
		return err
	}))
}
