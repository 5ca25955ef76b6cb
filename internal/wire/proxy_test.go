package wire

import (
	"bufio"
	"io"
	"net"
	"testing"
	"time"
)

// echo starts a server that greets, then repeats each line, and returns a
// proxy in front of it.
func echo(tb testing.TB) *Proxy {
	tb.Helper()
	server, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = server.Close() })
	go func() {
		for {
			conn, err := server.Accept()
			if err != nil {
				return
			}
			go func() {
				defer conn.Close()
				lines := bufio.NewReader(conn)
				for line, err := "hello\n", error(nil); err == nil; line, err = lines.ReadString('\n') {
					_, _ = io.WriteString(conn, line)
				}
			}()
		}
	}()
	p, err := Listen(server.Addr().String())
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = p.Close() })
	return p
}

type client struct {
	conn  net.Conn
	lines *bufio.Reader
}

func dial(tb testing.TB, p *Proxy) client {
	tb.Helper()
	conn, err := net.Dial("tcp", p.Addr())
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = conn.Close() })
	c := client{conn, bufio.NewReader(conn)}
	if got := c.ask(); got != "hello\n" {
		tb.Fatalf("greeting = %q", got)
	}
	return c
}

// ask sends each part in a write of its own, and returns as much of the next
// line as arrives.
func (c client) ask(parts ...string) string {
	for _, part := range parts {
		_, _ = io.WriteString(c.conn, part)
	}
	line, _ := c.lines.ReadString('\n')
	return line
}

func TestCountsTurnsNotWrites(t *testing.T) {
	p := echo(t)
	c := dial(t, p)
	if got, want := p.Stats(), (Stats{Received: 6}); got != want {
		t.Errorf("after the greeting: %+v, want %+v", got, want)
	}
	got := p.Measure(func() {
		c.ask("a", "b", "c\n")
		c.ask("d\n")
	})
	if want := (Stats{RoundTrips: 2, Sent: 6, Received: 6}); got != want {
		t.Errorf("after two exchanges: %+v, want %+v", got, want)
	}
}

func TestCutsOnceAtTheOffset(t *testing.T) {
	for name, tt := range map[string]struct {
		direction Direction
		after     int
		reply     string
		stats     Stats
	}{
		"inside the request": {ToServer, 2, "", Stats{Sent: 2}},
		"before the reply":   {ToClient, 0, "", Stats{RoundTrips: 1, Sent: 5}},
		"inside the reply":   {ToClient, 3, "abc", Stats{RoundTrips: 1, Sent: 5, Received: 3}},
	} {
		t.Run(name, func(t *testing.T) {
			p := echo(t)
			c := dial(t, p)
			p.CutAfter(tt.direction, tt.after)
			var reply string
			if stats := p.Measure(func() { reply = c.ask("abcd\n") }); reply != tt.reply || stats != tt.stats {
				t.Errorf("got %q and %+v, want %q and %+v", reply, stats, tt.reply, tt.stats)
			}
			if got := dial(t, p).ask("next\n"); got != "next\n" {
				t.Errorf("the next connection got %q", got)
			}
			if p.CancelCut() {
				t.Error("the cut is still waiting")
			}
		})
	}
}

func TestCancelledCutLeavesTheConnection(t *testing.T) {
	p := echo(t)
	c := dial(t, p)
	p.CutAfter(ToServer, 0)
	if !p.CancelCut() {
		t.Error("no cut was waiting")
	}
	if got := c.ask("a\n"); got != "a\n" {
		t.Errorf("got %q", got)
	}
}

func TestDelaysOnlyTheStartOfAReply(t *testing.T) {
	p, asked := &Proxy{latency: time.Second}, new(bool)
	for i, step := range []struct {
		direction Direction
		want      time.Duration
	}{{ToClient, 0}, {ToServer, 0}, {ToServer, 0}, {ToClient, time.Second}, {ToClient, 0}} {
		if _, got := p.account(step.direction, 1, asked); got != step.want {
			t.Errorf("chunk %d is delayed by %v, want %v", i, got, step.want)
		}
	}
}

func TestCloseDropsConnections(t *testing.T) {
	p := echo(t)
	c := dial(t, p)
	if err := p.Close(); err != nil {
		t.Fatal(err)
	}
	if got := c.ask("a\n"); got != "" {
		t.Errorf("got %q through a closed proxy", got)
	}
}

// BenchmarkRoundTrip shows the proxy's own cost, and how true its latency is.
func BenchmarkRoundTrip(b *testing.B) {
	for _, latency := range []time.Duration{0, time.Millisecond, 5 * time.Millisecond} {
		b.Run(latency.String(), func(b *testing.B) {
			p := echo(b)
			c := dial(b, p)
			p.SetLatency(latency)
			for b.Loop() {
				c.ask("a\n")
			}
		})
	}
}
