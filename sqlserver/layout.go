package sqlserver

import (
	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
)

// A part is the rows of a step that one statement carries.
type part struct {
	step *plan.Step
	rows []plan.Row
	// size is how many rows the text has room for. Rounding it up lets commits
	// of a similar shape share one text, and so one cached plan.
	size    int
	columns []usage
	width   int // parameters a row
	extra   int // and for the part as a whole
	slot    int // of its first key in @keys
}

// A usage says what the rows of a part hold in one column.
type usage struct {
	kind    mapping.Kind // of the values that are at hand and not NULL
	pending mapping.Value
	gaps    bool // some row has no value at hand
}

// masked reports whether the column's NULLs are sent apart from its values. The
// driver declares a NULL unlike text, so each pattern of them would be a new batch to plan.
func (u usage) masked() bool { return u.gaps && (u.kind == mapping.String || u.kind == mapping.UUID) }

func (u usage) refers() bool { return u.pending.Kind == mapping.Pending }

// A cursor is how far a plan has been sent.
type cursor struct{ step, row int }

const maxParts = 1000 // keeps a batch of inserts without parameters to a sane length

// layout returns the parts of the next request, as many as its parameters allow.
func layout(p *plan.Plan, at *cursor) []*part {
	var parts []*part
	whole, room := *at == cursor{}, traits.Syntax.MaxParams
	for at.step < len(p.Steps) && len(parts) < maxParts {
		s := p.Steps[at.step]
		next := measure(p, s, s.Rows[at.row:], room-overhead(s))
		if len(next.rows) == 0 && len(parts) > 0 {
			return parts
		}
		if len(next.rows) == 0 { // too wide for any request; the server will say so
			next = measure(p, s, s.Rows[at.row:at.row+1], 2*len(s.Rows[at.row].Values))
		}
		parts, room = append(parts, next), room-overhead(s)-next.extra-next.width*len(next.rows)
		if at.row += len(next.rows); at.row == len(s.Rows) {
			*at = cursor{step: at.step + 1}
		}
	}
	if whole && at.step == len(p.Steps) {
		pad(parts, room)
	}
	return parts
}

// overhead returns the parameters that a part needs apart from its rows'.
func overhead(s *plan.Step) int {
	n := plan.Params(s.Where)
	if s.Op == plan.Sweep {
		actions, _ := s.Reach.Actions()
		for _, a := range actions {
			for n += len(a.Set); len(a.Path) > 0; a.Path = a.Path[1:] {
				n += 2 * plan.Params(a.Path[0].Where)
			}
		}
	}
	return n
}

// measure takes as many of the rows as fit in room and agree on their types.
func measure(p *plan.Plan, s *plan.Step, rows []plan.Row, room int) *part {
	most := traits.Syntax.MaxRows
	if s.Op == plan.Insert && s.InsertsOneByOne() {
		most = 1
	}
	inputs := len(s.Match) + len(s.Set)
	pt := &part{step: s, columns: make([]usage, inputs)}
	next := make([]usage, inputs)
	for pt.size < min(len(rows), most) {
		width, extra := 0, 0
		for i, v := range rows[pt.size].Values[:inputs] {
			switch v, next[i] = sent(p, s, i, v), pt.columns[i]; {
			case v.Kind == mapping.Pending:
				next[i].pending, next[i].gaps = v, true
			case v.Kind == mapping.Null:
				next[i].gaps = true
			case next[i].kind != mapping.Null && next[i].kind != v.Kind:
				most = 0
			default:
				next[i].kind = v.Kind
			}
			if width++; next[i].refers() && next[i].kind != mapping.Null {
				width++
			}
			if next[i].masked() {
				extra++
			}
		}
		if pt.size > 0 {
			extra++ // the number of rows
		}
		if s.Auto && (pt.size > 0 || len(s.Set) == 0) {
			extra++ // the table's name, to ask about its identity
		}
		if most == 0 || width*(pt.size+1)+extra > room {
			break
		}
		pt.extra = extra
		pt.size, pt.width, pt.columns, next = pt.size+1, width, next, pt.columns
	}
	pt.rows = rows[:pt.size]
	return pt
}

// sent returns the value of a step's i-th input as the server is to get it. One that is refused stays as it is, to be reported when it is written.
func sent(p *plan.Plan, s *plan.Step, i int, v mapping.Value) mapping.Value {
	v = p.Resolve(v)
	if encoded, err := s.Input(i).Send(v); err == nil {
		return encoded
	}
	return v
}

// pad rounds up the size of each part, if all of them then still fit.
func pad(parts []*part, room int) {
	rounded := func(n int) int {
		for _, size := range [...]int{1, 8, 32, 128, 256, 512} {
			if n <= size {
				return size
			}
		}
		return traits.Syntax.MaxRows
	}
	for _, pt := range parts {
		room -= pt.width * (rounded(pt.size) - pt.size)
	}
	for i := 0; room >= 0 && i < len(parts); i++ {
		parts[i].size = rounded(parts[i].size)
	}
}
