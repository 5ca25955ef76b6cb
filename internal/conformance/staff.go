package conformance

import "testing"

func init() { register("staff", userIsCreatedChangedAndRemoved) }

type userStatus int

const (
	userInvited userStatus = iota + 1
	userActive
)

// The staff schema has the names and shapes of a typical SQL Server database.
type user struct {
	UserKey      int           `db:"UserKey" uow:"pk,auto"`
	Name         string        `db:"Name"`
	Status       userStatus    `db:"StatusKey"`
	OfficeNumber *officeNumber `uow:"belongsto,fk=OfficeNumberKey,owned"`
	Position     *jobPosition  `uow:"belongsto,fk=PositionKey,notnull"`
	Departments  []*department `uow:"manytomany,link=USER_DEPARTMENT_LNK,fk=UserKey,ref=DepartmentKey"`
	Teams        []*team       `uow:"manytomany,link=USER_TEAM_LNK,fk=UserKey,ref=TeamKey"`
	Roles        []role        `uow:"manytomany,link=USER_ROLE_LNK,fk=UserKey,ref=RoleKey"`
}

type officeNumber struct {
	Key    int    `db:"OfficeNumberKey" uow:"pk,auto"`
	Number string `db:"Number"`
}

// lookup is a row of a table that the application only reads.
type lookup struct {
	Key  int    `db:"Key" uow:"pk"`
	Name string `db:"Name"`
}

func (lookup) ReferenceData() {}

type (
	jobPosition struct{ lookup }
	department  struct{ lookup }
	team        struct{ lookup }
	role        struct{ lookup }
)

func (user) TableName() string         { return "[USER_MST]" }
func (officeNumber) TableName() string { return "[OFFICE_NUMBER_MST]" }
func (jobPosition) TableName() string  { return "[POSITION_LUT]" }
func (department) TableName() string   { return "[DEPARTMENT_LUT]" }
func (team) TableName() string         { return "[TEAM_LUT]" }
func (role) TableName() string         { return "[ROLE_LUT]" }

var staffLinks = [][2]string{{"DEPARTMENT", "DepartmentKey"}, {"TEAM", "TeamKey"}, {"ROLE", "RoleKey"}}

func (e *env) createStaff() {
	e.t.Helper()
	q := e.quote
	refer := func(column, name, key string) string {
		return q(column) + " {int} references " + q(name) + " (" + q(key) + ")"
	}
	for _, name := range []string{"POSITION_LUT", "DEPARTMENT_LUT", "TEAM_LUT", "ROLE_LUT"} {
		e.create(table(q(name), q("Key")+" {int} primary key", q("Name")+" {text} not null"))
		e.exec("insert into " + q(name) + " values (1, 'one'), (2, 'two'), (3, 'three')")
	}
	e.create(
		table(q("OFFICE_NUMBER_MST"), q("OfficeNumberKey")+" {auto}", q("Number")+" {text} not null"),
		table(q("USER_MST"), q("UserKey")+" {auto}", q("Name")+" {text} not null", q("StatusKey")+" {int} not null",
			refer("OfficeNumberKey", "OFFICE_NUMBER_MST", "OfficeNumberKey"), refer("PositionKey", "POSITION_LUT", "Key")),
	)
	for _, link := range staffLinks {
		e.create(table(q("USER_"+link[0]+"_LNK"), refer("UserKey", "USER_MST", "UserKey"), refer(link[1], link[0]+"_LUT", "Key")))
	}
}

func userIsCreatedChangedAndRemoved(_ *testing.T, e *env) {
	e.createStaff()
	all := func(name string) string { return "select * from " + e.quote(name) }
	one, two, three := lookup{1, "one"}, lookup{2, "two"}, lookup{3, "three"}
	u := &user{
		Name: "Ada", Status: userInvited, OfficeNumber: &officeNumber{Number: "555-0100"}, Position: &jobPosition{one},
		Departments: []*department{{one}, {two}}, Teams: []*team{{one}}, Roles: []role{{one}, {two}},
	}
	e.save(u)
	id := u.UserKey
	e.want(all("USER_MST"), row(id, "Ada", userInvited, u.OfficeNumber.Key, 1))
	e.want(all("USER_DEPARTMENT_LNK"), row(id, 1), row(id, 2))
	e.want(all("USER_TEAM_LNK"), row(id, 1))
	e.want(all("USER_ROLE_LNK"), row(id, 1), row(id, 2))

	s := e.attach(u)
	u.Status, u.OfficeNumber.Number, u.Position = userActive, "555-0199", &jobPosition{two}
	u.Departments = []*department{u.Departments[1], {three}}
	u.Departments[0].Name = "never written"
	u.Teams = nil
	u.Roles = append(u.Roles, role{three})
	e.commitExactly(s, "update USER_MST PositionKey,StatusKey", "update OFFICE_NUMBER_MST Number",
		"delete USER_DEPARTMENT_LNK", "insert USER_DEPARTMENT_LNK", "delete USER_TEAM_LNK", "insert USER_ROLE_LNK")
	e.want(all("USER_MST"), row(id, "Ada", userActive, u.OfficeNumber.Key, 2))
	e.want(all("OFFICE_NUMBER_MST"), row(u.OfficeNumber.Key, "555-0199"))
	e.want(all("USER_DEPARTMENT_LNK"), row(id, 2), row(id, 3))
	e.want(all("USER_TEAM_LNK"))
	e.want(all("USER_ROLE_LNK"), row(id, 1), row(id, 2), row(id, 3))

	e.must(s.Remove(u))
	e.commit(s)
	e.wantEmpty(e.quote("USER_MST"), e.quote("OFFICE_NUMBER_MST"))
	for _, link := range staffLinks {
		e.wantEmpty(e.quote("USER_" + link[0] + "_LNK"))
		e.want(all(link[0]+"_LUT"), "1|one", "2|two", "3|three")
	}
}
