package uowhttp

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"

	"github.com/go-unitofwork/unitofwork/internal/errs"
	"github.com/go-unitofwork/unitofwork/uow"
)

// An error may match several kinds; the first counts.
var statuses = []struct {
	kind   error
	status int
}{
	{uow.ErrOutcomeUnknown, http.StatusInternalServerError},
	{uow.ErrNotFound, http.StatusNotFound},
	{uow.ErrConflict, http.StatusConflict},
	{uow.ErrUnique, http.StatusConflict},
	{uow.ErrForeignKey, http.StatusConflict},
	{uow.ErrLimit, http.StatusRequestEntityTooLarge},
	{uow.ErrInvalid, http.StatusBadRequest},
	{uow.ErrCycle, http.StatusBadRequest},
	{context.DeadlineExceeded, http.StatusServiceUnavailable},
	{context.Canceled, http.StatusServiceUnavailable},
}

// Status returns the status code for an error:
//
//	200  nil
//	400  ErrInvalid, ErrCycle
//	404  ErrNotFound
//	409  ErrConflict, ErrUnique, ErrForeignKey
//	413  ErrLimit, *http.MaxBytesError
//	503  the context ended, and nothing was stored
//	500  ErrOutcomeUnknown, and any other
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
// RFC 9457. The body has the error's text unless the fault is the server's,
// which the caller should log.
func Error(w http.ResponseWriter, err error) {
	status, detail := Status(err), ""
	switch {
	case errors.Is(err, uow.ErrOutcomeUnknown):
		detail = "the change may or may not have been saved"
	case err != nil && status < http.StatusInternalServerError:
		detail = errs.Text(err)
	}
	writeProblem(w, status, detail)
}

func writeProblem(w http.ResponseWriter, status int, detail string) {
	w.Header().Del("Content-Length") // in case it was set for another body
	w.Header().Set("Content-Type", "application/problem+json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(struct { // it fails only if the client has gone
		Status int    `json:"status"`
		Title  string `json:"title"`
		Detail string `json:"detail,omitempty"`
	}{status, http.StatusText(status), detail})
}
