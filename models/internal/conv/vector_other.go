//go:build !amd64

package conv

func fastest() Instructions { return Plain }

func (c *Integer) computeVector()  { c.computePlain() }
func (c *Float) computeVector()    { c.computePlain() }
func (c *Gradient) computeVector() { c.computePlain() }
