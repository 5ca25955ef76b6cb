package conformance

import "testing"

// Graphs on the model's schema that chance alone would reach too seldom.
func init() { register("model", keptRowOutlivesItsRemovedOwner) }

func keptRowOutlivesItsRemovedOwner(_ *testing.T, e *env) {
	e.createModelSchema()
	kept := &mFolder{Label: "kept", Folders: []*mFolder{{Label: "inner"}}}
	held := &mFolder{Label: "held"}
	middle := &mFolder{Label: "middle", Folders: []*mFolder{kept, held}}
	top := &mFolder{Label: "top", Folders: []*mFolder{middle}}
	s := e.save(top)

	middle.Folders = []*mFolder{held}
	e.must(s.Add(kept, held))
	e.must(s.Remove(top))
	e.commit(s)
	e.want("select label, parent_id from m_folders", row("kept", nil), row("inner", kept.ID))
	equal(e, "the kept row's foreign key", kept.ParentID, nil)
}
