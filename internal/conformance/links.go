package conformance

import "testing"

func init() {
	register("links",
		clearedAndRefilledListIsExact,
		sameLinkPutBackWritesNothing,
		linkEditedFromBothEndsIsWrittenOnce,
		linkWritesAreIdempotent,
		linksJoinRowsOfOneTable,
	)
}

func clearedAndRefilledListIsExact(_ *testing.T, e *env) {
	o, s := e.savedOrder()
	b := &tag{Name: "b"}
	e.save(b)
	o.Tags = append(o.Tags[:0], b)
	e.commitExactly(s, "delete order_tags", "insert order_tags", "update orders version")
	e.want("select order_id, tag_id from order_tags", row(o.ID, b.ID))
	e.want("select name from tags", "gift", "b")
}

func sameLinkPutBackWritesNothing(_ *testing.T, e *env) {
	saved, _ := e.savedOrder()
	s := e.attach(saved)
	id := saved.Tags[0].ID
	saved.Tags = nil
	e.sameRows("Changes", e.changes(s), []string{"delete order_tags", "update orders version"})
	saved.Tags = []*tag{{ID: id}}
	e.wantClean(s)
}

type student struct {
	ID      int64      `db:"id" uow:"pk,auto"`
	Name    string     `db:"name"`
	Courses []*course  `uow:"manytomany,link=enrolments,fk=student_id,ref=course_id"`
	Friends []*student `uow:"manytomany,link=friendships,fk=student_id,ref=friend_id"`
}

type course struct {
	ID       int64      `db:"id" uow:"pk,auto"`
	Name     string     `db:"name"`
	Students []*student `uow:"manytomany,link=enrolments,fk=course_id,ref=student_id"`
}

func (student) TableName() string { return "students" }
func (course) TableName() string  { return "courses" }

// createSchool gives enrolments no key, so that a link written twice shows.
func (e *env) createSchool() {
	e.t.Helper()
	e.create(
		table("students", "id {auto}", "name {text} not null"),
		table("courses", "id {auto}", "name {text} not null"),
		table("enrolments", "student_id {int} not null references students (id)", "course_id {int} not null references courses (id)"),
		table("friendships", "student_id {int} not null references students (id)",
			"friend_id {int} not null references students (id)", "primary key (student_id, friend_id)"),
	)
}

func linkEditedFromBothEndsIsWrittenOnce(_ *testing.T, e *env) {
	e.createSchool()
	ann, art := &student{Name: "Ann"}, &course{Name: "art"}
	ann.Courses, art.Students = []*course{art}, []*student{ann}
	s := e.add(ann, art)
	e.commitExactly(s, "insert students", "insert courses", "insert enrolments")
	e.want("select student_id, course_id from enrolments", row(ann.ID, art.ID))

	ann.Courses, art.Students = nil, nil
	e.commitExactly(s, "delete enrolments")
	e.wantEmpty("enrolments")

	ann.Courses, art.Students = []*course{art}, []*student{ann}
	e.commitExactly(s, "insert enrolments")
	e.wantCount("enrolments", 1)

	e.must(s.Remove(art))
	e.commit(s)
	e.wantEmpty("enrolments", "courses")
	equal(e, "courses left in the list", len(ann.Courses), 0)
}

func linkWritesAreIdempotent(_ *testing.T, e *env) {
	e.createSchool()
	art, law := &course{Name: "art"}, &course{Name: "law"}
	ann := &student{Name: "Ann", Courses: []*course{art}}
	s := e.save(ann, art, law)

	// A rival makes the same two changes first.
	e.exec("update enrolments set course_id = ?", law.ID)
	ann.Courses = []*course{law}
	e.commit(s)
	e.want("select student_id, course_id from enrolments", row(ann.ID, law.ID))
}

func linksJoinRowsOfOneTable(_ *testing.T, e *env) {
	e.createSchool()
	const query = `select a.name, b.name from friendships f
		join students a on a.id = f.student_id join students b on b.id = f.friend_id`
	ann, bob, art := &student{Name: "Ann"}, &student{Name: "Bob"}, &course{Name: "art"}
	ann.Friends, bob.Friends = []*student{ann, bob}, []*student{ann}
	e.save(ann, bob, art)
	e.want(query, "Ann|Ann", "Ann|Bob", "Bob|Ann")

	loaded := &student{ID: ann.ID, Name: "Ann", Courses: []*course{}}
	s := e.attach(loaded)
	loaded.Courses = append(loaded.Courses, art)
	e.commitExactly(s, "insert enrolments")
	e.want(query, "Ann|Ann", "Ann|Bob", "Bob|Ann")

	// Links to a deleted row go with it, whichever column names it.
	e.must(s.Remove(loaded))
	e.commit(s)
	e.wantEmpty("friendships", "enrolments")
	e.want("select name from students", "Bob")
}
