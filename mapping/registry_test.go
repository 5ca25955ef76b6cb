package mapping_test

import (
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"
	"unsafe"

	"github.com/google/go-cmp/cmp"
	"github.com/jmoiron/sqlx/reflectx"

	"github.com/go-unitofwork/unitofwork/mapping"
)

type Audit struct {
	CreatedBy string    `db:"created_by" uow:"insertonly"`
	Title     string    `db:"title"`
	At        time.Time `db:"at"`
}

type Folder struct {
	Tenant int32  `db:"tenant" uow:"pk"`
	Code   string `db:"code" uow:"pk,type=varchar(30)"`
	Title  string `db:"title" uow:"unique,unique=by_place"`
	Price  string `db:"price" uow:"type=decimal(18, 4),references=[a,b].prices"`
	Live   bool   `db:"live" uow:"softdelete=false" json:"-"`
	*Audit
	Parent  *Folder  `uow:"belongsto,fk=tenant+parent_code"`
	Folders []Folder `uow:"hasmany,fk=tenant+parent_code,order=title desc+code"`
	Lines   []*Line  `uow:"manytomany,link=dbo.folder_lines,fk=tenant+code,ref=line_id"`
}

func (Folder) TableName() string { return "[user].FOLDER_MST" }

func entityOf[T any](t *testing.T, r *mapping.Registry) *mapping.Entity {
	t.Helper()
	e, err := r.Entity(reflect.TypeFor[T]())
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func names(columns []*mapping.Column) (all []string) {
	for _, c := range columns {
		all = append(all, c.Name)
	}
	return all
}

func TestEntityDescribesTheType(t *testing.T) {
	e := entityOf[Folder](t, new(mapping.Registry))
	parent, folders, lines := e.Relations[0], e.Relations[1], e.Relations[2]
	for _, c := range []struct {
		what      string
		got, want any
	}{
		{"table", e.Table, mapping.Name{Schema: "user", Table: "FOLDER_MST"}},
		{"columns", e.ColumnNames(), []string{"tenant", "code", "title", "price", "live", "created_by", "at"}},
		{"key", names(e.Key), []string{"tenant", "code"}},
		{"the outer title hides the embedded one", len(e.Column("TITLE").Uniques), 2},
		{"a type with a comma", e.Column("price").SQLType, "decimal(18, 4)"},
		{"a quoted comma", e.Column("price").References, mapping.Name{Schema: "a,b", Table: "prices"}},
		{"marker", e.SoftDelete.Flags, mapping.SoftDelete | mapping.ActiveFlag | mapping.Unsent},
		{"an active flag marks by false", e.SoftDelete.Marker(true, mapping.Value{}).Driver(), false},
		{"a cycle of types ends", parent.Target == e && folders.Target == e, true},
		{"owned", []bool{parent.Owned, folders.Owned, lines.Owned}, []bool{false, true, false}},
		{"by value", []bool{folders.ByValue, lines.ByValue}, []bool{true, false}},
		{"foreign key", names(folders.Far), []string{"tenant", "parent_code"}},
		{"a column with no field", folders.Far[1].Flags, mapping.Shadow | mapping.Nullable},
		{"takes its target's type", folders.Far[1].SQLType, "varchar(30)"},
		{"order", names(folders.Order), []string{"title", "code"}},
		{"direction", folders.Descending, []bool{true, false}},
		{"link", []any{lines.Link.String(), lines.LinkNear, lines.LinkFar}, []any{"dbo.folder_lines", []string{"tenant", "code"}, []string{"line_id"}}},
	} {
		if diff := cmp.Diff(c.want, c.got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", c.what, diff)
		}
	}
}

func TestEmbeddedPointerIsFilledOnlyByAValue(t *testing.T) {
	c := entityOf[Folder](t, new(mapping.Registry)).Column("created_by")
	var folder Folder
	object := unsafe.Pointer(&folder)
	if v, err := c.Get(object); err != nil || v != text("") || c.Set(object, mapping.Value{}) != nil || folder.Audit != nil {
		t.Fatalf("reading and storing NULL gave %v, %v and left %+v", v, err, folder.Audit)
	}
	if err := c.Set(object, text("ada")); err != nil || folder.CreatedBy != "ada" {
		t.Fatalf("got %+v, %v", folder.Audit, err)
	}
}

func TestColumnsFollowTheHandlesMapper(t *testing.T) {
	type row struct {
		ID       int `uow:"pk"`
		FullName string
		Nick     string `sql:"alias" db:"ignored"`
		Skipped  string `sql:"-"`
	}
	e := entityOf[row](t, &mapping.Registry{
		Mapper:      reflectx.NewMapperFunc("sql", strings.ToUpper),
		Definitions: map[reflect.Type]mapping.Definition{reflect.TypeFor[row](): {Table: "rows"}},
	})
	if diff := cmp.Diff([]string{"ID", "FULLNAME", "alias"}, e.ColumnNames()); diff != "" {
		t.Error(diff)
	}
}

// The registry is a store's cache of mappings. One entry a type bounds it by the program's text.
func TestEachTypeIsCompiledOnce(t *testing.T) {
	compiled := map[string]int{}
	r := &mapping.Registry{Amend: func(e *mapping.Entity) error { compiled[e.String()]++; return nil }}
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			for range 100 {
				folder, err := r.Entity(reflect.TypeFor[Folder]())
				line, _ := r.Entity(reflect.TypeFor[Line]())
				if err != nil || folder.Relations[2].Target != line {
					t.Errorf("two descriptions of Line, or %v", err)
					return
				}
			}
		})
	}
	group.Wait()
	if diff := cmp.Diff(map[string]int{"mapping_test.Folder": 1, "mapping_test.Line": 1}, compiled); diff != "" {
		t.Error(diff)
	}
}
