package columntypes

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/go-unitofwork/unitofwork/internal/conformance/harness"
)

var update = flag.Bool("update", false, "rewrite the table in "+page)

const (
	page       = "../../../docs/types.md"
	tableStart = "<!-- Made by: go test ./internal/conformance/columntypes -update -->\n"
	tableEnd   = "<!-- End of the table -->\n"
)

func TestManualHasTheMatrix(t *testing.T) {
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	before, rest, started := strings.Cut(strings.ReplaceAll(string(text), "\r\n", "\n"), tableStart)
	got, after, ended := strings.Cut(rest, tableEnd)
	if !started || !ended {
		t.Fatalf("%s must have its table between these lines:\n%s%s", page, tableStart, tableEnd)
	}
	want := "\n" + manualTable() + "\n"
	if *update {
		if err := os.WriteFile(page, []byte(before+tableStart+want+tableEnd+after), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s differs from the matrix; run this test with -update (-want +got):\n%s", page, diff)
	}
}

var manualEngines = []harness.Kind{harness.SQLite, harness.Postgres, harness.MySQL, harness.SQLServer}

func manualTable() string {
	table := "| Family | SQLite | PostgreSQL | MySQL, MariaDB | SQL Server | Go types | Key |\n|---|---|---|---|---|---|---|\n"
	for _, f := range matrix() {
		title := f.name
		for _, l := range manualLines(f) {
			cells := []string{title}
			for _, engine := range manualEngines {
				cells = append(cells, list(l.columns[engine]))
			}
			key := ""
			if l.key {
				key = "Yes"
			}
			table += "| " + strings.Join(append(cells, list(l.goTypes), key), " | ") + " |\n"
			title = ""
		}
	}
	return table
}

// manualLine says that each of some Go types is tried in each of some columns.
type manualLine struct {
	columns map[harness.Kind][]string
	goTypes []string
	key     bool
}

// manualLines returns a line for each group, and joins those that have the same Go types.
func manualLines(f family) []manualLine {
	var lines []manualLine
	for _, g := range f.groups {
		var goTypes []string
		for _, p := range g.pairs {
			if _, refused := p.(interface{ isRefusal() }); !refused {
				goTypes = appendNew(goTypes, p.goType())
			}
		}
		if goTypes == nil {
			continue
		}
		i := slices.IndexFunc(lines, func(l manualLine) bool { return l.key == g.key && slices.Equal(l.goTypes, goTypes) })
		if i < 0 {
			i, lines = len(lines), append(lines, manualLine{map[harness.Kind][]string{}, goTypes, g.key})
		}
		for _, c := range g.columns {
			lines[i].columns[c.engine] = appendNew(lines[i].columns[c.engine], c.name)
		}
	}
	return lines
}

func appendNew(names []string, name string) []string {
	if slices.Contains(names, name) {
		return names
	}
	return append(names, name)
}

// list writes names as code, but for descriptions such as "an enum".
func list(names []string) string {
	items := slices.Clone(names)
	for i, name := range items {
		if first, _, _ := strings.Cut(name, " "); !slices.Contains([]string{"a", "an", "any"}, first) {
			items[i] = "`" + name + "`"
		}
	}
	return strings.Join(items, ", ")
}
