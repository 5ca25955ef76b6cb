package sqltype

import (
	"fmt"
	"regexp"
	"strconv"

	"github.com/go-unitofwork/unitofwork/mapping"
)

var wholeRange = regexp.MustCompile(`^([\[(])"?(-?\d{0,18})"?,"?(-?\d{0,18})"?([\])])$`)

// A range of integers is held with its lower bound in it and its upper bound out.
var ranges = codec{
	name: func(t *Type, v mapping.Value) mapping.Value {
		parts := wholeRange.FindStringSubmatch(v.Text)
		if parts == nil || t.Name != "int4range" && t.Name != "int8range" {
			return v
		}
		bound := func(digits string, next bool) string {
			n, err := strconv.ParseInt(digits, 10, 64)
			if err != nil {
				return digits
			}
			if next {
				n++
			}
			return strconv.FormatInt(n, 10)
		}
		return text(fmt.Sprintf("[%s,%s)", bound(parts[2], parts[1] == "("), bound(parts[3], parts[4] == "]")))
	},
}
