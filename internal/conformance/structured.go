package conformance

import (
	"encoding/json"
	"errors"
	"testing"
)

func init() {
	register("structured",
		changesInPlaceAreSeenEachTime,
		jsonColumnsHoldJSON,
		arraysAreGoSlices,
		postgresTypesNeedNoTag,
	)
}

type preferences struct {
	Theme  string         `json:"theme"`
	Limits map[string]int `json:"limits"`
	Recent []string       `json:"recent"`
}

type profile struct {
	ID          int64        `db:"id" uow:"pk,auto"`
	Preferences *preferences `db:"preferences" uow:"json"`
	Scores      []int        `db:"scores" uow:"json"`
	Avatar      []byte       `db:"avatar"`
	Age         *int         `db:"age"`
	Aliases     csv          `db:"aliases"`
}

func (profile) TableName() string { return "profiles" }

func (e *env) createProfiles() {
	e.t.Helper()
	e.create(table("profiles", "id {auto}", "preferences {json}", "scores {json}", "avatar {bytes}", "age {int}", "aliases {text}"))
}

// wantJSON decodes the one value that a query returns, and compares it.
func wantJSON[T any](e *env, query string, want T) {
	e.t.Helper()
	var got T
	e.must(json.Unmarshal([]byte(*fetchOne[string](e, query)), &got))
	equal(e, query, got, want)
}

func changesInPlaceAreSeenEachTime(_ *testing.T, e *env) {
	e.createProfiles()
	p := &profile{Preferences: &preferences{Limits: map[string]int{"n": 0}}, Scores: []int{0},
		Avatar: []byte("a"), Age: new(30), Aliases: csv{"x"}}
	s := e.save(p)
	for _, want := range []string{"b|31|x+", "c|32|x++"} {
		p.Preferences.Limits["n"]++
		p.Scores[0]++
		p.Avatar[0]++
		*p.Age++
		p.Aliases[0] += "+"
		e.commitExactly(s, "update profiles age,aliases,avatar,preferences,scores")
		e.want("select avatar, age, aliases from profiles", want)
		wantJSON(e, "select preferences from profiles", p.Preferences)
		wantJSON(e, "select scores from profiles", p.Scores)
	}
	e.wantClean(s)
}

func jsonColumnsHoldJSON(_ *testing.T, e *env) {
	e.createProfiles()
	full := &profile{Preferences: &preferences{Theme: `"\ é🎉`, Limits: map[string]int{"a": 1, "b": 2}, Recent: []string{"<&>"}}}
	empty := &profile{}
	s := e.save(full, empty)
	wantJSON(e, "select preferences from profiles where preferences is not null", full.Preferences)
	e.want("select id from profiles where preferences is null", row(empty.ID))

	full.Preferences.Limits = map[string]int{"b": 2, "a": 1}
	e.wantClean(s)

	full.Preferences, empty.Preferences = nil, full.Preferences
	e.commitExactly(s, "update profiles preferences", "update profiles preferences")
	e.want("select id from profiles where preferences is null", row(full.ID))
}

type survey struct {
	ID      int64    `db:"id" uow:"pk,auto"`
	Words   []string `db:"words"`
	Numbers []int64  `db:"numbers"`
}

func (survey) TableName() string { return "surveys" }

func arraysAreGoSlices(t *testing.T, e *env) {
	all := []*survey{{Words: []string{`a,"b"`, "NULL", `\`, ""}, Numbers: []int64{1, -2}}, {Words: []string{}, Numbers: []int64{3}}, {}}
	if e.Kind != Postgres {
		e.create(table("surveys", "id {auto}", "words {text}", "numbers {text}"))
		s := e.store.Session()
		if errors.Join(s.Add(all), s.Commit(e.ctx)) == nil {
			t.Error("an engine without arrays accepted one")
		}
		e.wantEmpty("surveys")
		return
	}
	e.create(table("surveys", "id {auto}", "words text[]", "numbers bigint[]"))
	const query = "select id, to_json(words)::text, numbers::text from surveys"
	s := e.save(all)
	e.want(query, row(all[0].ID, `["a,\"b\"","NULL","\\",""]`, "{1,-2}"), row(all[1].ID, "[]", "{3}"), row(all[2].ID, nil, nil))

	all[0].Numbers[1], all[1].Numbers, all[2].Numbers = 5, nil, []int64{}
	all[0].Words = all[0].Words[1:2]
	e.commitExactly(s, "update surveys numbers,words", "update surveys numbers", "update surveys numbers")
	e.want(query, row(all[0].ID, `["NULL"]`, "{1,5}"), row(all[1].ID, "[]", nil), row(all[2].ID, nil, "{}"))
}

type visit struct {
	ID     int64  `db:"id" uow:"pk,auto"`
	Mood   mood   `db:"mood"`
	Origin string `db:"origin"`
	Token  string `db:"token"`
	Detail string `db:"detail"`
}

func (visit) TableName() string { return "visits" }

func postgresTypesNeedNoTag(t *testing.T, e *env) {
	if e.Kind != Postgres {
		t.Skip("these types are PostgreSQL's")
	}
	e.exec("create type mood as enum ('calm', 'cross')")
	e.create(table("visits", "id {auto}", "mood mood", "origin inet", "token uuid", "detail jsonb"))
	const token = "00112233-4455-6677-8899-aabbccddeeff"
	a, b := &visit{0, "calm", "192.0.2.1/32", token, `{"a": 1}`}, &visit{0, "cross", "2001:db8::1/128", token, "[]"}
	s := e.save(a, b)
	a.Mood, b.Mood, a.Detail, b.Detail = b.Mood, a.Mood, b.Detail, a.Detail
	e.commit(s)
	e.want("select mood::text, origin::text, token::text, detail::text from visits",
		row("cross", a.Origin, token, "[]"), row("calm", b.Origin, token, `{"a": 1}`))
}
