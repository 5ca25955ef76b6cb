package wire

import "net"

// Piece is some bytes that have reached a Proxy: a request or a reply, or part
// of a long one.
type Piece struct {
	Direction Direction
	Size      int
	client    net.Conn
}

// DropClient closes the client's end of the piece's connection. A request
// still goes to the server once the Tap returns, as one delayed by a network would.
func (p Piece) DropClient() { _ = p.client.Close() }

// Tap is shown each piece, which waits until it returns. It says how many of the
// bytes pass, and whether the connection is then cut. Calls may be concurrent.
type Tap func(Piece) (pass int, cut bool)

// SetTap replaces the proxy's Tap. With nil, everything passes.
func (p *Proxy) SetTap(tap Tap) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.tap = tap
}

func (p *Proxy) show(piece Piece) (pass int, cut bool) {
	p.mu.Lock()
	tap := p.tap
	p.mu.Unlock()
	if tap == nil {
		return piece.Size, false
	}
	return tap(piece)
}
