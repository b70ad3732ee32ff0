package buffer

import "errors"

// ErrFull means that a write would take a [Capped] past its limit.
var ErrFull = errors.New("the buffer is full")

// Capped collects what is written to it, up to Limit bytes. While it grows it
// holds at most twice that.
type Capped struct {
	Data  []byte
	Limit int64
}

func (c *Capped) Write(p []byte) (int, error) {
	need := int64(len(c.Data) + len(p))
	if need > c.Limit {
		return 0, ErrFull
	}
	if need > int64(cap(c.Data)) {
		room := min(c.Limit, max(need, 2*int64(cap(c.Data))))
		c.Data = append(make([]byte, 0, room), c.Data...)
	}
	c.Data = append(c.Data, p...)
	return len(p), nil
}
