package token

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strconv"

	"github.com/go-unitofwork/unitofwork/internal/plan"
	"github.com/go-unitofwork/unitofwork/mapping"
	"github.com/go-unitofwork/unitofwork/tracker"
)

// Digest tells one set of changes from another.
func Digest(changes *tracker.Changeset) string {
	sum := sha256.New()
	var line []byte
	add := func(name string, v mapping.Value) {
		switch v.Kind {
		case mapping.Time: // the instant, in whatever zone
			nanos, _ := v.Clock()
			v = mapping.Value{Kind: mapping.Int, Num: v.Num*1e9 + uint64(nanos)}
		case mapping.Pending: // which new row it refers to
			line, v = append(line, '#'), mapping.Value{Kind: mapping.Int, Num: v.Num}
		}
		if line = append(strconv.AppendQuote(line, name), '='); v.Kind != mapping.Null {
			line = strconv.AppendQuote(line, v.String())
		}
	}
	for i := range changes.Changes {
		c := &changes.Changes[i]
		if c.Incidental(nil) { // it depends on what else is stored or loaded, and is no part of the format
			continue
		}
		line = fmt.Appendf(line[:0], "\n%s %q", plan.Verb(c.Op), plan.TableOf(c).String())
		for _, v := range c.Key() {
			add("", v)
		}
		for column, v := range c.Cells() {
			if column.IsBehindPointer() && c.Object != nil && (v.Kind == mapping.Null || c.Op != tracker.Insert) {
				// The format takes a nil embedded pointer for one to zeros.
				if column.IsBehindNil(c.Object) && v.Kind == mapping.Null {
					v, _ = column.Peek(c.Object) // a zero that does not encode stays NULL
				}
				if old, known := c.Old(column); known && old.Equal(v) {
					continue
				}
			}
			if !c.Incidental(column) {
				add(column.Name, v)
			}
		}
		sum.Write(line)
	}
	return hex.EncodeToString(sum.Sum(nil))
}

func hashed(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}
