package errs

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Quote returns text that may have come from anyone, fit for one line of a message.
func Quote(text string) string {
	const longest = 64
	for at := range text {
		if at >= longest {
			return strconv.Quote(text[:at]) + "…"
		}
	}
	return strconv.Quote(text)
}

// Show returns a key for a message.
func Show(key Key) string {
	parts := make([]string, len(key))
	for i, part := range key {
		switch part := part.(type) {
		case nil:
			parts[i] = "NULL"
		case string:
			parts[i] = Quote(part)
		case []byte:
			parts[i] = Quote(string(part))
		case time.Time:
			parts[i] = part.Format(time.RFC3339Nano)
		default:
			parts[i] = fmt.Sprint(part)
		}
	}
	return "(" + strings.Join(parts, ", ") + ")"
}
