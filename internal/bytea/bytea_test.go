package bytea_test

import (
	"testing"

	"github.com/go-unitofwork/unitofwork/internal/bytea"
)

func TestDecode(t *testing.T) {
	for text, want := range map[string]string{``: "", `\x`: "", `\x00ff`: "\x00\xff", `00ff`: "00ff", `a\\x\000\377`: "a\\x\x00\xff", `\\x41`: `\x41`} {
		if got, err := bytea.Decode(text); err != nil || string(got) != want {
			t.Errorf("Decode(%q) = %q, %v; want %q", text, got, err, want)
		}
	}
	for _, text := range []string{`\x0`, `\xzz`, `a\`, `\400`, `\9`} {
		if got, err := bytea.Decode(text); err == nil {
			t.Errorf("Decode(%q) = %q, want an error", text, got)
		}
	}
}
