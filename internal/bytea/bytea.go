// Package bytea reads PostgreSQL's text for bytes, as a column or an array's element has it.
package bytea

import (
	"encoding/hex"
	"strconv"
	"strings"
)

// Decode takes either setting of bytea_output. Escaped text never starts as hexadecimal text does.
func Decode(text string) ([]byte, error) {
	if digits, isHex := strings.CutPrefix(text, `\x`); isHex {
		return hex.DecodeString(digits)
	}
	raw := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] != '\\':
			raw = append(raw, text[i])
		case strings.HasPrefix(text[i+1:], `\`):
			raw, i = append(raw, '\\'), i+1
		default:
			n, err := strconv.ParseUint(text[i+1:min(i+4, len(text))], 8, 8)
			if err != nil {
				return nil, err
			}
			raw, i = append(raw, byte(n)), i+3
		}
	}
	return raw, nil
}
