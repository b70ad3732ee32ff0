package imageio

import (
	"fmt"
	"strings"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// ChannelKind says what the planes of a [Picture] mean.
type ChannelKind string

// The kinds of planes.
const (
	GrayChannel   ChannelKind = "gray"  // one plane
	ColorChannels ChannelKind = "color" // red, green and blue
	BandChannels  ChannelKind = "bands" // every sample of a pixel, in stored order
)

// Channels says which planes are wanted. The zero value takes what the page has.
type Channels struct {
	Kind  ChannelKind
	Count int // 1 for gray, 3 for color, and any number for bands
}

// request checks the channels against each other and against a chosen channel.
func (c Channels) request(s *codec.Settings) (codec.PlaneRequest, error) {
	var request codec.PlaneRequest
	switch {
	case c == Channels{}:
	case c.Kind == GrayChannel && (c.Count == 0 || c.Count == 1):
		request.Kind = codec.GrayPlane
	case c.Kind == ColorChannels && (c.Count == 0 || c.Count == 3):
		request.Kind = codec.ColorPlanes
	case c.Kind == BandChannels && c.Count > 0:
		request = codec.PlaneRequest{Kind: codec.BandPlanes, Bands: c.Count}
	default:
		return request, fmt.Errorf("%d channels of the kind %q: want 1 of gray, 3 of color, or at least 1 of bands", c.Count, c.Kind)
	}
	switch {
	case strings.TrimSpace(s.ChannelName) == "":
		return request, nil
	case request.Bands > 1:
		return request, codec.Unsupported("%s %s picks one channel, but %d are needed; leave it out", codec.OptionChannel, s.ChannelName, c.Count)
	}
	return codec.PlaneRequest{Kind: codec.GrayPlane}, nil
}

var channelKinds = [...]ChannelKind{codec.GrayPlane: GrayChannel, codec.ColorPlanes: ColorChannels, codec.BandPlanes: BandChannels}
