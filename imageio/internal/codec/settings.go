package codec

import "math"

// Whatever the options say, sizes stay small enough that counts of bits fit
// an int64.
const (
	MaxSide     = 1<<31 - 1
	MaxArea     = 1 << 40
	MaxChannels = 4096
)

// Settings are the caller's options, with text parsed and defaults filled in.
type Settings struct {
	MaxPixels     int64
	MaxPages      int
	MaxFileBytes  int64
	MaxFrameBytes int64

	Range       Range // zero for the natural range
	AutoRange   bool
	Channel     Channel
	ChannelName string // as the user wrote it
	Invert      bool
}

// The names by which messages refer to the options. They are the flags of the
// isingd command, and no other place in imageio spells them.
const (
	OptionMaxPixels     = "--max-pixels"
	OptionMaxPages      = "--max-pages"
	OptionMaxFileBytes  = "--max-file-bytes"
	OptionMaxFrameBytes = "--max-frame-bytes"
	OptionRange         = "--range"
	OptionChannel       = "--channel"
	OptionInvert        = "--invert"
	OptionRaw           = "--raw"
)

// Range holds the sample values that stand for black and white.
type Range struct{ Low, High float64 }

// A Channel from 0 up is the index of a stored sample.
type Channel int

// The channels that are chosen by their meaning.
const (
	ChannelRed Channel = iota - 5
	ChannelGreen
	ChannelBlue
	ChannelAlpha
	ChannelLuma
)

// Measurable reports whether v is a number that products with luma weights
// and alpha cannot overflow.
func Measurable(v float64) bool { return math.Abs(v) <= math.MaxFloat32 }

// CheckSize must pass before anything is computed from a claimed size.
func (s *Settings) CheckSize(width, height int) error {
	switch {
	case width < 1 || height < 1:
		return Damaged("the size is %dx%d", width, height)
	case width > MaxSide || height > MaxSide:
		return TooLarge("%dx%d exceeds the limit of %d pixels, and no side may exceed %d", width, height, s.MaxPixels, MaxSide)
	case int64(width)*int64(height) > s.MaxPixels:
		return TooLarge("%dx%d is %d pixels, over the limit of %d; shrink it or raise %s",
			width, height, int64(width)*int64(height), s.MaxPixels, OptionMaxPixels)
	}
	return nil
}

// CheckPages refuses a file that has at least this many pages, if they are too many.
func (s *Settings) CheckPages(pages int) error {
	if pages > s.MaxPages {
		return TooLarge("at least %d pages, over the limit of %d; split it or raise %s", pages, s.MaxPages, OptionMaxPages)
	}
	return nil
}

// CheckFrameBytes refuses a frame of at least this size, if it is too long.
func (s *Settings) CheckFrameBytes(size int64) error {
	if size > s.MaxFrameBytes {
		return TooLarge("a frame of at least %d bytes, over the limit of %d; raise %s", size, s.MaxFrameBytes, OptionMaxFrameBytes)
	}
	return nil
}

// CheckLumaOnly refuses any other channel of a kind of picture that gives only luma.
func (s *Settings) CheckLumaOnly(kind string) error {
	if s.Channel != ChannelLuma && s.Channel != 0 {
		return Unsupported("%s %s: only luma is read from %s", OptionChannel, s.ChannelName, kind)
	}
	return nil
}

// The most that a byte of compressed data can expand to.
const (
	MaxDeflateRatio = 1032          // 258 bytes for 2 bits
	MaxLZWRatio     = 4096 * 8 / 12 // a code of 12 bits stands for fewer than 4096 bytes
)

// TooFewBytes refuses a picture whose data could not expand to its size.
func TooFewBytes(dataBytes int64, width, height int) error {
	return Damaged("%d bytes of data cannot hold %dx%d pixels", dataBytes, width, height)
}

// CheckCoverage is for formats that need not store every pixel. It refuses a
// large picture that has next to no data.
func CheckCoverage(dataBytes int64, width, height int) error {
	const small = 1 << 22 // pixels, which cost little even if the file is nonsense
	if int64(width)*int64(height) > small+dataBytes*MaxLZWRatio {
		return TooFewBytes(dataBytes, width, height)
	}
	return nil
}
