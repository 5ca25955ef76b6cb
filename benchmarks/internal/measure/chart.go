package measure

import (
	"errors"
	"fmt"
	"html"
	"slices"
	"strings"

	"github.com/go-unitofwork/unitofwork/benchmarks/internal/contender"
	"github.com/go-unitofwork/unitofwork/benchmarks/internal/database"
)

const (
	panelWidth, panelsAcross = 420, 2
	labelWidth, barRoom      = 50, 270
	lineHeight               = 20
	// A bar is cut off at so many times the library's or the fastest, to leave the others readable.
	longestBar = 8
)

// Chart returns an SVG image with a panel of bars for each work. It shows
// PostgreSQL at the highest latency if that was measured, or else the first table.
func (r *Report) Chart() ([]byte, error) {
	if len(r.comparisons) == 0 {
		return nil, errors.New("nothing was timed on a database, so there is no chart")
	}
	c := r.comparisons[0]
	for _, other := range r.comparisons {
		if other.db.Engine == database.Postgres && (c.db.Engine != database.Postgres || other.latency > c.latency) {
			c = other
		}
	}
	panelHeight := (len(c.contenders) + 2) * lineHeight
	width, height := panelsAcross*panelWidth, 2*lineHeight+(len(c.works)+panelsAcross-1)/panelsAcross*panelHeight
	title := html.EscapeString(c.title()) + ": median time, lower is better"

	var b strings.Builder
	fmt.Fprintf(&b, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img" font-family="sans-serif" font-size="13" fill="#1f2328">
<title>%s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="12" y="24" font-size="15" font-weight="bold">%[3]s</text>
`, width, height, title)
	for i, w := range c.works {
		fmt.Fprintf(&b, "<g transform=\"translate(%d %d)\">\n", 12+i%panelsAcross*panelWidth, 2*lineHeight+i/panelsAcross*panelHeight)
		c.panel(&b, w)
		b.WriteString("</g>\n")
	}
	b.WriteString("</svg>\n")
	return []byte(b.String()), nil
}

func (c *comparison) panel(b *strings.Builder, w *work) {
	results := c.results[w]
	var all []float64
	for _, s := range results {
		all = append(all, s.seconds)
	}
	limit := longestBar * max(slices.Min(all), results[contender.Library].seconds)
	full := slices.Max(slices.DeleteFunc(all, func(seconds float64) bool { return seconds > limit }))

	fmt.Fprintf(b, "<text y=\"14\" font-weight=\"bold\">%s</text>\n", html.EscapeString(w.title))
	for i, who := range c.contenders {
		seconds, top, colour := results[who].seconds, (i+1)*lineHeight+2, "#afb8c1"
		switch who {
		case contender.Library:
			colour = "#0969da"
		case contender.Floor:
			colour = "#57606a"
		}
		length := seconds / full * (barRoom - 20)
		if seconds > full {
			length = barRoom
		}
		fmt.Fprintf(b, `<text y="%d">%s</text><rect x="%d" y="%d" width="%.1f" height="14" fill="%s"/><text x="%.1f" y="%[1]d">%[8]s ms</text>`,
			top+12, who.Name, labelWidth, top, length, colour, labelWidth+length+6, figure(seconds*1000))
		if seconds > full {
			fmt.Fprintf(b, `<path d="M%d %dl5 -16" stroke="#fff" stroke-width="4"/>`, labelWidth+barRoom-14, top+15)
		}
		b.WriteString("\n")
	}
}
