package conformance

import (
	"fmt"
	"testing"
)

func init() {
	register("trees",
		treeIsSavedParentsFirst,
		branchIsMovedAndDropped,
		parentAndChildChangePlaces,
		unloadedTreeIsDeleted,
		unloadedTreeIsDeletedBesideACascade,
		branchEscapesAnUnloadedTree,
		treeThroughTwoTablesIsDeleted,
	)
}

type node struct {
	ID       int64   `db:"id" uow:"pk,auto"`
	ParentID *int64  `db:"parent_id"`
	Name     string  `db:"name"`
	Children []*node `uow:"hasmany,fk=parent_id"`
}

func (node) TableName() string { return "nodes" }

func (e *env) createNodes(onDelete string) {
	e.t.Helper()
	e.create(table("nodes", "id {auto}", "parent_id {int} references nodes (id) "+onDelete, "name {text} not null"))
	e.exec("create index ix_parent on nodes (parent_id)")
}

// newTree has two children under each node down to a depth.
func newTree(name string, depth int) *node {
	n := &node{Name: name}
	for i := 0; i < 2 && depth > 1; i++ {
		n.Children = append(n.Children, newTree(fmt.Sprint(name, i), depth-1))
	}
	return n
}

// wantTrees checks that the table holds exactly these trees.
func (e *env) wantTrees(roots ...*node) {
	e.t.Helper()
	var want, fields []string
	var visit func(n *node, parent *int64)
	visit = func(n *node, parent *int64) {
		want, fields = append(want, row(n.ID, parent, n.Name)), append(fields, row(n.ID, n.ParentID, n.Name))
		for _, child := range n.Children {
			visit(child, &n.ID)
		}
	}
	for _, root := range roots {
		visit(root, nil)
	}
	e.want("select id, parent_id, name from nodes", want...)
	e.sameRows("the structs", fields, want)
}

func treeIsSavedParentsFirst(_ *testing.T, e *env) {
	e.createNodes("")
	e.watch("nodes")
	a, b := newTree("a", 5), newTree("b", 2)
	s := e.save(a, b)
	e.wantTrees(a, b)
	e.want("select entry, count(*) from write_log group by entry", "insert nodes|34")

	e.must(s.Remove(a))
	e.commit(s)
	e.wantTrees(b)
}

func branchIsMovedAndDropped(_ *testing.T, e *env) {
	e.createNodes("")
	root := newTree("r", 4)
	s := e.save(root)

	// A branch of the dropped half goes under a new node of the other half.
	dropped, kept := root.Children[0], root.Children[1]
	leaf := kept.Children[0].Children[0]
	leaf.Children = []*node{{Name: "new", Children: []*node{dropped.Children[0]}}}
	dropped.Children = dropped.Children[1:]
	root.Children = []*node{kept}
	e.commitExactly(s, "insert nodes", "update nodes parent_id", "delete nodes", "delete nodes", "delete nodes", "delete nodes")
	e.wantTrees(root)
}

func parentAndChildChangePlaces(_ *testing.T, e *env) {
	e.createNodes("")
	child := &node{Name: "child"}
	parent := &node{Name: "parent", Children: []*node{child}}
	root := &node{Name: "root", Children: []*node{parent}}
	s := e.save(root)
	root.Children, child.Children, parent.Children = []*node{child}, []*node{parent}, nil
	e.commitExactly(s, "update nodes parent_id", "update nodes parent_id")
	e.wantTrees(root)
}

func checkUnloadedTreeIsDeleted(e *env) {
	doomed, kept := newTree("d", 6), newTree("k", 3)
	e.save(doomed, kept)
	bare := &node{ID: doomed.ID, Name: "d"}
	s := e.attach(bare)
	e.must(s.Remove(bare))
	e.commit(s)
	e.wantTrees(kept)

	s = e.attach(kept)
	e.must(s.Remove(kept))
	e.commit(s)
	e.wantEmpty("nodes")
}

func unloadedTreeIsDeleted(_ *testing.T, e *env) {
	e.createNodes("")
	checkUnloadedTreeIsDeleted(e)
}

func unloadedTreeIsDeletedBesideACascade(t *testing.T, e *env) {
	if e.Kind == SQLServer {
		t.Skip("SQL Server allows no cascade from a table to itself")
	}
	e.createNodes("on delete cascade")
	checkUnloadedTreeIsDeleted(e)
}

// branchEscapesAnUnloadedTree tracks two nodes that are far apart, so that the
// session cannot see that one lies under the other.
func branchEscapesAnUnloadedTree(_ *testing.T, e *env) {
	e.createNodes("")
	tree, haven := newTree("t", 5), &node{Name: "haven"}
	e.save(tree, haven)
	branch, alsoRemoved := tree.Children[0].Children[1], tree.Children[1].Children[0].Children[0]
	bare := &node{ID: tree.ID, Name: "t"}

	s := e.attach(bare, branch, alsoRemoved, haven)
	haven.Children = []*node{branch}
	e.must(s.Remove(bare, alsoRemoved))
	e.commit(s)
	e.wantTrees(haven)
}

// A folder holds folders and files, and a file may be an archive of folders.
type folder struct {
	ID      int64     `db:"id" uow:"pk,auto"`
	Name    string    `db:"name"`
	Folders []*folder `uow:"hasmany,fk=parent_id"`
	Files   []*file   `uow:"hasmany,fk=folder_id,notnull"`
}

type file struct {
	ID      int64     `db:"id" uow:"pk,auto"`
	Name    string    `db:"name"`
	Folders []*folder `uow:"hasmany,fk=archive_id"`
}

func (folder) TableName() string { return "folders" }
func (file) TableName() string   { return "files" }

func treeThroughTwoTablesIsDeleted(_ *testing.T, e *env) {
	e.create(
		table("folders", "id {auto}", "name {text} not null", "parent_id {int} references folders (id)", "archive_id {int} references files (id)"),
		table("files", "id {auto}", "name {text} not null", "folder_id {int} not null references folders (id)"),
	)
	var grow func(name string, depth int) []*folder
	grow = func(name string, depth int) []*folder {
		if depth == 0 {
			return nil
		}
		return []*folder{{Name: name, Folders: grow(name, depth-1), Files: []*file{{Name: name, Folders: grow(name, depth-1)}}}}
	}
	doomed := grow("doomed", 4)
	e.save(doomed, grow("kept", 2))
	e.wantCount("files", 18)

	bare := &folder{ID: doomed[0].ID, Name: "doomed"}
	s := e.attach(bare)
	e.must(s.Remove(bare))
	e.commit(s)
	e.want("select name, count(*) from folders group by name", "kept|3")
	e.want("select name, count(*) from files group by name", "kept|3")
}
