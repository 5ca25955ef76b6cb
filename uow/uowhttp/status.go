package uowhttp

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"regexp"
	"strings"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/internal/session"
	"github.com/go-unitofwork/unitofwork/uow"
)

// An error may match several kinds; the first counts.
var statuses = []struct {
	kind   error
	status int
}{
	{uow.ErrOutcomeUnknown, http.StatusInternalServerError},
	{uow.ErrMisuse, http.StatusInternalServerError},
	{uow.ErrNotFound, http.StatusNotFound},
	{uow.ErrConflict, http.StatusConflict},
	{uow.ErrUnique, http.StatusConflict},
	{uow.ErrForeignKey, http.StatusConflict},
	{uow.ErrLimit, http.StatusRequestEntityTooLarge},
	{uow.ErrInvalid, http.StatusBadRequest},
	{uow.ErrValue, http.StatusBadRequest},
	{uow.ErrCycle, http.StatusBadRequest},
	{context.DeadlineExceeded, http.StatusServiceUnavailable},
	{context.Canceled, http.StatusServiceUnavailable},
}

// Status returns the status code for an error:
//
//	200  nil
//	400  ErrValue, ErrCycle, and ErrInvalid unless it is ErrMisuse
//	404  ErrNotFound
//	409  ErrConflict, ErrUnique, ErrForeignKey
//	413  ErrLimit, *http.MaxBytesError
//	503  the context ended, and nothing was stored
//	500  ErrMisuse, ErrOutcomeUnknown, and any other
func Status(err error) int {
	if err == nil {
		return http.StatusOK
	}
	for _, s := range statuses {
		if errors.Is(err, s.kind) {
			return s.status
		}
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return http.StatusRequestEntityTooLarge
	}
	return http.StatusInternalServerError
}

// Error answers with err's [Status] and an application/problem+json body, as in
// RFC 9457. Unless the fault is the server's, which the caller should log, the
// body says what is wrong in "detail", and has "column" if one is at fault.
func Error(w http.ResponseWriter, err error) {
	p := problem{Status: Status(err)}
	switch {
	case errors.Is(err, uow.ErrOutcomeUnknown):
		p.Detail = "the change may or may not have been saved"
	case err != nil && p.Status < http.StatusInternalServerError:
		p.Detail, p.Column = explain(err)
	}
	p.write(w)
}

// goPackage finds the package in a message that starts with a type's field, as in shop.Order.Lines.
var goPackage = regexp.MustCompile(`^\w+\.`)

// explain words an error for a client.
func explain(err error) (detail, column string) {
	e, ours := errors.AsType[*uow.Error](err)
	if _, failed := errors.AsType[session.Failures](err); failed || !ours {
		return errs.Text(err), ""
	}
	if errors.Is(err, uow.ErrValue) {
		return errs.ForClient(e), e.Column
	}
	detail = errs.Text(err)
	if name := goPackage.FindString(errs.Text(e)); name != "" && errors.Is(err, uow.ErrInvalid) {
		detail = strings.ReplaceAll(strings.TrimPrefix(detail, name), " "+name, " ")
	}
	return detail, e.Column
}

type problem struct {
	Status int    `json:"status"`
	Title  string `json:"title"`
	Detail string `json:"detail,omitempty"`
	Column string `json:"column,omitempty"`
}

func (p problem) write(w http.ResponseWriter) {
	w.Header().Del("Content-Length") // in case it was set for another body
	w.Header().Set("Content-Type", "application/problem+json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(p.Status)
	p.Title = http.StatusText(p.Status)
	_ = json.NewEncoder(w).Encode(p) // it fails only if the client has gone
}
