// Package wire is a loopback TCP proxy for tests and benchmarks. It counts
// round trips and bytes, adds latency, and cuts connections, without knowing
// the protocol that it carries.
package wire

import (
	"context"
	"net"
	"runtime"
	"sync"
	"time"
)

// Direction is the way that bytes travel through a Proxy.
type Direction int

// The two directions.
const (
	ToServer Direction = iota
	ToClient
)

// Stats is the traffic of all of a Proxy's connections.
type Stats struct {
	// RoundTrips counts the times that a server spoke after its client had.
	// A server that starts to answer while its client is still sending makes
	// one exchange count as several, so the figure is never too low.
	RoundTrips int
	// Sent and Received count the bytes passed to the server and to the client.
	Sent, Received int
}

// Proxy forwards connections to one server. It is safe for concurrent use.
// Traffic is counted before it is passed on, so Stats includes every reply
// that a client has seen.
type Proxy struct {
	listener net.Listener
	target   string
	cancel   context.CancelFunc
	running  sync.WaitGroup

	mu      sync.Mutex
	stats   Stats
	latency time.Duration
	cut     *cut
	tap     Tap
}

// cut is a pending order to drop a connection.
type cut struct {
	direction Direction
	left      int
}

// Listen starts a proxy on a free port of 127.0.0.1 for the server at target,
// given as host:port.
func Listen(target string) (*Proxy, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	p := &Proxy{listener: listener, target: target, cancel: cancel}
	p.running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			p.running.Go(func() { p.serve(ctx, client) })
		}
	})
	return p, nil
}

// Addr returns the host:port that clients connect to.
func (p *Proxy) Addr() string { return p.listener.Addr().String() }

// Close drops every connection and waits for the proxy's goroutines to end.
func (p *Proxy) Close() error {
	err := p.listener.Close()
	p.cancel()
	p.running.Wait()
	return err
}

// Stats returns the traffic since the proxy started.
func (p *Proxy) Stats() Stats {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.stats
}

// Measure returns the traffic that passed while fn ran.
func (p *Proxy) Measure(fn func()) Stats {
	before := p.Stats()
	fn()
	after := p.Stats()
	return Stats{
		RoundTrips: after.RoundTrips - before.RoundTrips,
		Sent:       after.Sent - before.Sent,
		Received:   after.Received - before.Received,
	}
}

// SetLatency adds d to each later round trip, by holding back the start of
// the reply.
func (p *Proxy) SetLatency(d time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.latency = d
}

// CutAfter lets n more bytes pass in the given direction, then closes both
// ends of the connection that tries to carry another. It acts once, and
// replaces any earlier order. CutAfter(ToClient, 0) loses the reply to a
// request that the server has received.
func (p *Proxy) CutAfter(direction Direction, n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut = &cut{direction, n}
}

// CancelCut withdraws the order given to CutAfter, and reports whether it was
// still waiting to be carried out.
func (p *Proxy) CancelCut() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	waiting := p.cut != nil
	p.cut = nil
	return waiting
}

// serve carries one connection until either end, or the proxy, closes.
func (p *Proxy) serve(ctx context.Context, client net.Conn) {
	defer client.Close()
	server, err := new(net.Dialer).DialContext(ctx, "tcp", p.target)
	if err != nil {
		return
	}
	defer server.Close()

	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	asked := new(bool)
	p.running.Go(func() { p.pump(server, client, client, ToServer, asked); hangUp() })
	p.running.Go(func() { p.pump(client, server, client, ToClient, asked); hangUp() })
	<-ctx.Done()
}

func (p *Proxy) pump(dst, src, client net.Conn, direction Direction, asked *bool) {
	// A large buffer takes most requests whole, before the server can answer.
	buf := make([]byte, 256<<10)
	for {
		n, err := src.Read(buf)
		if err != nil {
			return
		}
		n, last := p.show(Piece{direction, n, client})
		pass, delay := p.account(direction, n, asked)
		pause(delay)
		cut := pass < n || last
		if cut && direction == ToServer {
			_ = client.Close() // first, or a quick answer to what does pass could still reach it
		}
		if _, err := dst.Write(buf[:pass]); err != nil || cut {
			return
		}
	}
}

// account records that n bytes arrived, and returns how many to pass on and
// after what delay. asked says whether the connection's client spoke last.
func (p *Proxy) account(direction Direction, n int, asked *bool) (pass int, delay time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if c := p.cut; c != nil && c.direction == direction {
		if n > c.left {
			n, p.cut = c.left, nil
		}
		c.left -= n
	}
	if direction == ToServer {
		p.stats.Sent += n
		*asked = true
		return n, 0
	}
	p.stats.Received += n
	if !*asked {
		return n, 0
	}
	*asked = false
	p.stats.RoundTrips++
	return n, p.latency
}

// pause waits for d. The runtime's timers can be a millisecond late, which
// would double a short latency, so the last stretch is spent spinning.
func pause(d time.Duration) {
	const timerSlack = 1500 * time.Microsecond
	if d <= 0 {
		return
	}
	end := time.Now().Add(d)
	time.Sleep(d - timerSlack)
	for time.Now().Before(end) {
		runtime.Gosched()
	}
}
