// Package codec is what the format packages share: the bytes of a file, the
// limits and refusals, the layout of samples and their conversion to gray.
//
// A format package describes itself by a [Format]. It reads a file's structure
// into [Page] values, reduces its kinds of pixels to a [Layout], and hands rows
// of stored samples to a [Decoder]. What is made of them is not its concern.
package codec

import "context"

// A Format is all that package imageio knows of one file format.
type Format struct {
	Name       string   // such as "png"
	Title      string   // in messages; related formats may share one
	Extensions []string // that its files usually have
	Signatures []string // with which its files begin, as patterns for [Matches]
	// Open reads a file's structure and checks that the file is whole.
	Open func(Source, *Settings) (PageIndex, error)

	// OpenStream is nil unless pictures can follow each other in a stream.
	OpenStream func(Source, *Settings) (*Framing, error)

	Depths []int // the bits per pixel that Append takes; none if it is only read
	// Append appends a file of p to dst.
	Append func(ctx context.Context, e *Encoder, dst []byte, p Picture) ([]byte, error)
	// AppendMemory is nil if pixels are written uncompressed. Otherwise it bounds
	// the compressor's working memory and its output.
	AppendMemory func(Picture) (working, compressed int64)
}

// Matches reports whether a pattern stands at offset. In it '?' is any byte, and
// '_' is white space or '#'. Input that ends before it has differed is truncated.
func Matches(src Source, offset int64, pattern string) (bool, error) {
	c := Cursor{Src: src, Offset: offset}
	for i := range len(pattern) {
		b := c.Byte()
		fits := b == pattern[i] || pattern[i] == '?'
		if pattern[i] == '_' {
			fits = IsSpace(b) || b == '#'
		}
		if c.Err != nil || !fits {
			return false, c.Err
		}
	}
	return true, nil
}

// Expect is like [Matches], but gives a bare [ErrDamaged] for other bytes.
func Expect(src Source, offset int64, pattern string) error {
	ok, err := Matches(src, offset, pattern)
	if !ok && err == nil {
		return ErrDamaged
	}
	return err
}

// IsSpace reports whether b is ASCII white space.
func IsSpace(b byte) bool { return b == ' ' || '\t' <= b && b <= '\r' }

// A Cache keeps the formats' own working memory between pictures.
type Cache []any

// Cached returns the one T in c, which starts as the zero value.
func Cached[T any](c *Cache) *T {
	for _, entry := range *c {
		if value, ok := entry.(*T); ok {
			return value
		}
	}
	value := new(T)
	*c = append(*c, value)
	return value
}
