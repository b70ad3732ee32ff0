package imageio

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// The limits that apply where [Options] has a zero.
const (
	DefaultMaxPixels     = 1 << 28
	DefaultMaxPages      = 10_000
	DefaultMaxFileBytes  = 4 << 30
	DefaultMaxFrameBytes = 512 << 20
)

// Options set the limits on input and say how samples become gray. The zero
// value is ready to use.
type Options struct {
	MaxPixels     int64 `json:"max_pixels,omitempty"`      // of one page or frame
	MaxPages      int   `json:"max_pages,omitempty"`       // of one file
	MaxFileBytes  int64 `json:"max_file_bytes,omitempty"`  // of one file
	MaxFrameBytes int64 `json:"max_frame_bytes,omitempty"` // of one frame in a stream

	// Range is "LO:HI", the stored values that become black and white, or
	// "auto" for the least and greatest of each page. Empty means the whole
	// range of an integer type, and 0:1 for floats. Values outside the range
	// are clamped, and NaN counts as LO.
	Range string `json:"range,omitempty"`

	// Channel is "red", "green", "blue", "alpha", or the number of a stored
	// channel counted from 0. Empty means the BT.601 luma.
	Channel string `json:"channel,omitempty"`

	// Invert swaps black and white, after everything else.
	Invert bool `json:"invert,omitempty"`
}

// Validate reports the first option that makes no sense.
func (o Options) Validate() error {
	_, err := o.resolve()
	return err
}

func (o Options) resolve() (*codec.Settings, error) {
	if min(o.MaxPixels, int64(o.MaxPages), o.MaxFileBytes, o.MaxFrameBytes) < 0 {
		return nil, fmt.Errorf("a limit is negative: %d pixels, %d pages, %d bytes a file, %d bytes a frame",
			o.MaxPixels, o.MaxPages, o.MaxFileBytes, o.MaxFrameBytes)
	}
	channel, err := parseChannel(o.Channel)
	if err != nil {
		return nil, err
	}
	s := &codec.Settings{
		MaxPixels:     min(cmp.Or(o.MaxPixels, DefaultMaxPixels), codec.MaxArea),
		MaxPages:      cmp.Or(o.MaxPages, DefaultMaxPages),
		MaxFileBytes:  cmp.Or(o.MaxFileBytes, DefaultMaxFileBytes),
		MaxFrameBytes: cmp.Or(o.MaxFrameBytes, DefaultMaxFrameBytes),
		Channel:       channel, ChannelName: o.Channel, Invert: o.Invert,
	}
	switch text := strings.ToLower(strings.TrimSpace(o.Range)); text {
	case "":
	case "auto":
		s.AutoRange = true
	default:
		s.Range, err = parseRange(text)
	}
	return s, err
}

func parseRange(text string) (codec.Range, error) {
	lowText, highText, _ := strings.Cut(text, ":")
	low, lowErr := strconv.ParseFloat(strings.TrimSpace(lowText), 64)
	high, highErr := strconv.ParseFloat(strings.TrimSpace(highText), 64)
	if lowErr != nil || highErr != nil || !codec.Measurable(low) || !codec.Measurable(high) {
		return codec.Range{}, fmt.Errorf("range %q: want two numbers LO:HI, such as 0:4095, or auto", text)
	}
	if low >= high {
		return codec.Range{}, fmt.Errorf("range %q: LO must be less than HI; %s swaps black and white", text, codec.OptionInvert)
	}
	return codec.Range{Low: low, High: high}, nil
}

func parseChannel(text string) (codec.Channel, error) {
	name := strings.ToLower(strings.TrimSpace(text))
	switch name {
	case "", "luma", "gray":
		return codec.ChannelLuma, nil
	case "red", "r":
		return codec.ChannelRed, nil
	case "green", "g":
		return codec.ChannelGreen, nil
	case "blue", "b":
		return codec.ChannelBlue, nil
	case "alpha", "a":
		return codec.ChannelAlpha, nil
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 0 {
		return codec.Channel(n), nil
	}
	return 0, fmt.Errorf("channel %q: want luma, red, green, blue, alpha or a number from 0", text)
}
