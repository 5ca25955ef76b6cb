package conformance

import (
	"errors"
	"testing"

	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("invalid",
		argumentsMustBeEntities,
		mappingMistakesNameTheTypeAndField,
		mistakesInMappingCallsAreReported,
		graphMistakesAreRefused,
		twoObjectsMayNotShareAKey,
	)
}

func argumentsMustBeEntities(t *testing.T, e *env) {
	s := e.store.Session()
	calls := map[string]func(...any) error{
		"Add": s.Add, "Attach": s.Attach, "Remove": s.Remove, "Purge": s.Purge, "Restore": s.Restore, "Detach": s.Detach,
	}
	for what, argument := range map[string]any{
		"nil":                    nil,
		"a nil pointer":          (*tag)(nil),
		"a struct":               tag{},
		"a number":               42,
		"a pointer to a number":  new(42),
		"a pointer to a pointer": new(&tag{}),
		"a map":                  map[string]any{"id": 1},
		"a slice of numbers":     []int{1},
		"a slice that holds nil": []*tag{nil},
	} {
		for name, call := range calls {
			if err := call(argument); !errors.Is(err, uow.ErrInvalid) {
				t.Errorf("%s of %s: got error %v, want ErrInvalid", name, what, err)
			}
		}
	}
	e.wantError(s.Add(tag{}), uow.ErrInvalid, "tag", "pointer")
	e.wantClean(s)
}

// mistaken gives the types below a table and a key.
type mistaken struct {
	ID int64 `db:"id" uow:"pk,auto"`
}

func (mistaken) TableName() string { return "mistakes" }

type keyless struct {
	Name string `db:"name"`
}

func (keyless) TableName() string { return "mistakes" }

func mappingMistakesNameTheTypeAndField(t *testing.T, e *env) {
	type channel struct {
		mistaken
		Events chan int `db:"events"`
	}
	type bareMap struct {
		mistaken
		Extra map[string]int `db:"extra"`
	}
	type untaggedRelation struct {
		mistaken
		Lines []*line
	}
	type misspeltOption struct {
		mistaken
		Rev int64 `db:"rev" uow:"versiom"`
	}
	type textVersion struct {
		mistaken
		Rev string `db:"rev" uow:"version"`
	}
	type numericMarker struct {
		mistaken
		Gone float64 `db:"gone" uow:"softdelete"`
	}
	type contradiction struct {
		mistaken
		By string `db:"by" uow:"insertonly,updateonly"`
	}
	type repeatedColumn struct {
		mistaken
		First  string `db:"name"`
		Second string `db:"name"`
	}
	type noForeignKey struct {
		mistaken
		Lines []*line `uow:"hasmany"`
	}
	type misspeltForeignKey struct {
		mistaken
		Lines []*line `uow:"hasmany,fk=orderid"`
	}
	type tooManyColumns struct {
		mistaken
		Lines []*line `uow:"hasmany,fk=order_id+sku"`
	}
	type singleHasMany struct {
		mistaken
		Line *line `uow:"hasmany,fk=order_id"`
	}
	type noLinkTable struct {
		mistaken
		Tags []*tag `uow:"manytomany,fk=a,ref=b"`
	}
	for _, tt := range []struct {
		entity   any
		mentions []string // the type, the field and the fix
	}{
		{&keyless{}, []string{"keyless", "pk"}},
		{&channel{}, []string{"channel", "Events", `db:"-"`}},
		{&bareMap{}, []string{"bareMap", "Extra", "json"}},
		{&untaggedRelation{}, []string{"untaggedRelation", "Lines", "relation"}},
		{&misspeltOption{}, []string{"misspeltOption", "Rev", "versiom", "version"}},
		{&textVersion{}, []string{"textVersion", "Rev", "integer"}},
		{&numericMarker{}, []string{"numericMarker", "Gone", "bool"}},
		{&contradiction{}, []string{"contradiction", "By", "insertonly", "updateonly"}},
		{&repeatedColumn{}, []string{"repeatedColumn", "Second", "name"}},
		{&noForeignKey{}, []string{"noForeignKey", "Lines", "fk="}},
		{&misspeltForeignKey{}, []string{"misspeltForeignKey", "Lines", "orderid", "fk=order_id"}},
		{&tooManyColumns{}, []string{"tooManyColumns", "Lines"}},
		{&singleHasMany{}, []string{"singleHasMany", "Line", "[]*T"}},
		{&noLinkTable{}, []string{"noLinkTable", "Tags", "link="}},
	} {
		t.Run(tt.mentions[0], func(t *testing.T) {
			e, s := e.on(t), e.store.Session()
			e.wantError(s.Add(tt.entity), uow.ErrInvalid, tt.mentions...)
			e.wantError(s.Attach(tt.entity), uow.ErrInvalid, tt.mentions...)
			e.wantClean(s)
		})
	}
}

func mistakesInMappingCallsAreReported(_ *testing.T, e *env) {
	// It may be found when the store is made, or at first use.
	store, err := e.newStore(uow.Map[held](uow.Table("held"), uow.Column("Kee", "id", "pk")))
	if err == nil {
		err = store.Session().Add(&held{})
	}
	e.wantError(err, uow.ErrInvalid, "held", "Kee")
}

func graphMistakesAreRefused(t *testing.T, e *env) {
	for name, tt := range map[string]struct {
		edit     func(a, b *order)
		mentions []string
	}{
		"a stored child under two owners": {func(a, b *order) { b.Lines = append(b.Lines, a.Lines[0]) }, []string{"line", "Lines"}},
		"a new child under two owners": {func(a, b *order) {
			a.Coupon = &coupon{}
			b.Coupon = a.Coupon
		}, []string{"coupon", "Coupon"}},
		"two children with one key":     {func(a, _ *order) { a.Lines = append(a.Lines, new(*a.Lines[0])) }, []string{"line", "11"}},
		"a nil child":                   {func(a, _ *order) { a.Lines = append(a.Lines, nil) }, []string{"order", "Lines", "nil"}},
		"a nil link":                    {func(a, _ *order) { a.Tags = []*tag{nil} }, []string{"order", "Tags", "nil"}},
		"an unknown child with its key": {func(a, _ *order) { a.Lines = append(a.Lines, &line{ID: 99}) }, []string{"line", "ID", "Attach"}},
		"an edited root key":            {func(a, _ *order) { a.ID = 99 }, []string{"order", "ID"}},
		"an edited child key":           {func(a, _ *order) { a.Lines[0].ID = 99 }, []string{"line", "ID"}},
		"a child moved two ways": {func(a, b *order) {
			a.Lines[0].OrderID = 99
			a.Lines, b.Lines = nil, a.Lines
		}, []string{"line", "OrderID"}},
		"two rows with one temporary key": {func(a, _ *order) {
			a.Lines = append(a.Lines, &line{ID: -1, SKU: "x"}, &line{ID: -1, SKU: "y"})
		}, []string{"line", "-1"}},
	} {
		t.Run(name, func(t *testing.T) {
			e := e.on(t)
			a := &order{ID: 1, Number: "A", Version: 1, Lines: []*line{{ID: 11, OrderID: 1, SKU: "a"}}}
			b := &order{ID: 2, Number: "B", Version: 1}
			s := e.attach(a, b)
			tt.edit(a, b)
			e.commitRefused(s, uow.ErrInvalid, tt.mentions...)
			_, err := s.Changes()
			e.wantError(err, uow.ErrInvalid)
			_, err = s.Explain()
			e.wantError(err, uow.ErrInvalid)
		})
	}
}

// twoObjectsMayNotShareAKey lets the mistake be found at once or at Commit.
func twoObjectsMayNotShareAKey(t *testing.T, e *env) {
	for name, misuse := range map[string]func(*uow.Session) error{
		"both attached":        func(s *uow.Session) error { return s.Attach(&setting{ID: 7}, &setting{ID: 7}) },
		"both added":           func(s *uow.Session) error { return s.Add(&setting{ID: 7}, &setting{ID: 7}) },
		"one of each":          func(s *uow.Session) error { return errors.Join(s.Attach(&setting{ID: 7}), s.Add(&setting{ID: 7})) },
		"a new row's auto key": func(s *uow.Session) error { return s.Add(&tag{ID: 7}) },
	} {
		t.Run(name, func(t *testing.T) {
			e, s := e.on(t), e.store.Session()
			if err := misuse(s); err != nil {
				e.wantError(err, uow.ErrInvalid, "7")
			} else {
				e.commitRefused(s, uow.ErrInvalid, "7")
			}
		})
	}
}
