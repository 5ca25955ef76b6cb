package conformance

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/go-unitofwork/unitofwork/rules"
	"github.com/go-unitofwork/unitofwork/uow"
)

func init() {
	register("rules", failuresAreReportedTogetherBeforeAnySQL, onlyWhatChangesIsValidated)
}

var errUnnamed = errors.New("it has no name")

// Validate has a pointer receiver, and that of a dose has not.
func (s *stay) Validate() error {
	if s.Fee < 0 {
		return errors.New("the fee is negative")
	}
	return nil
}

func (d dose) Validate() error {
	if d.Name == "" {
		return errUnnamed
	}
	return nil
}

func (e *env) openStrictClinic() clinic {
	e.t.Helper()
	return e.openClinic(rules.Validate(), rules.Check(func(_ context.Context, p *patient, user any) error {
		if u := user.(clinicUser); !u.Doctor && len(p.Stays) > 1 {
			return fmt.Errorf("%s may not handle several stays", u.Name)
		}
		return nil
	}))
}

func (c clinic) wantFailures(s *uow.Session, want ...string) rules.Failures {
	c.t.Helper()
	c.commitRefused(s, uow.ErrInvalid, want...)
	failures, _ := errors.AsType[rules.Failures](s.Commit(c.ctx))
	var got []string
	for _, f := range failures {
		got = append(got, f.Path+": "+f.Err.Error())
	}
	c.sameRows("failures", got, want)
	return failures
}

func failuresAreReportedTogetherBeforeAnySQL(_ *testing.T, e *env) {
	c := e.openStrictClinic()
	bad := &dose{}
	p, s := &patient{Stays: []*stay{{Fee: -1}, {Doses: []*dose{{Name: "fine"}, bad}}}}, c.as(userBob)
	c.must(s.Add(p))
	failures := c.wantFailures(s, "patient: bob may not handle several stays",
		"patient.Stays[0]: the fee is negative", "patient.Stays[1].Doses[1]: it has no name")
	c.wantError(failures, errUnnamed)
	equal(e, "the last failure's entity", failures[len(failures)-1].Entity == any(bad), true)
	equal(e, "entities of the uow.Error", len(c.commitFails(s, uow.ErrInvalid).Entities), 3)

	p.Stays, bad.Name = p.Stays[1:], "mended"
	c.commit(s)
	c.want("select name from doses", "fine", "mended")
}

func onlyWhatChangesIsValidated(_ *testing.T, e *env) {
	c := e.openStrictClinic()
	stored, _ := c.admit(userAnn, "p")
	c.exec("update stays set fee = -1 where name = 'p1'")
	p, s := getAs[patient](c, userAnn, stored.ID)
	p.Stays[1].Name = "edited"
	c.commit(s)

	p.Stays[0].Doses[0].Name = "edited"
	c.wantFailures(s, "patient.Stays[0]: the fee is negative")

	p, s = getAs[patient](c, userAnn, stored.ID)
	c.must(s.Remove(p.Stays[0]))
	c.commit(s)

	s = c.as(userAnn)
	c.must(s.Merge(c.ctx, &stay{ID: stored.Stays[1].ID, Doses: []*dose{{}}}, uow.Only("Doses")))
	c.wantFailures(s, "stay.Doses[0]: it has no name")
}
