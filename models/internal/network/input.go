package network

import (
	"fmt"
	"math"
	"slices"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/internal/conv"
	"github.com/isingd/isingd/models/internal/vec"
)

// Input says what pictures a network reads, and how it normalizes them.
//
// Each channel loses its background level and is divided by its contrast, both measured
// in the picture itself. So depth, exposure and a camera's offset do not matter. The
// contrast has two lower limits, which keep an empty picture from being stretched until
// its noise or shading looks like objects.
type Input struct {
	Channels imageio.Channels
	// AlsoGray tells that a network for colour was trained on gray pictures too.
	AlsoGray bool
	// Background has, for each channel, the share of its values that lie below its background level.
	Background []float64
	// The contrast is at least LevelFloor times the background level, and NoiseFloor
	// times the noise.
	LevelFloor, NoiseFloor float64
}

// Check refuses an input that makes no sense.
func (in Input) Check() error {
	const maxFloor = 1000
	kind, count := in.Channels.Kind, in.Channels.Count
	switch {
	case kind != imageio.GrayChannel && kind != imageio.ColorChannels && kind != imageio.BandChannels:
		return fmt.Errorf("unknown kind %.60q; the kinds are gray, color and bands", kind)
	case kind == imageio.GrayChannel && count != 1, kind == imageio.ColorChannels && count != 3, count < 1, count > MaxInputChannels:
		return fmt.Errorf("%d channels: gray has 1, color has 3, and bands has up to %d", count, MaxInputChannels)
	case len(in.Background) != count || !(slices.Min(in.Background) >= 0 && slices.Max(in.Background) <= 1):
		return fmt.Errorf("background must have a number from 0 to 1 for each of the %d channels", count)
	case !(min(in.LevelFloor, in.NoiseFloor) >= 0 && max(in.LevelFloor, in.NoiseFloor) <= maxFloor):
		return fmt.Errorf("level_floor is %g and noise_floor %g; they must lie between 0 and %d", in.LevelFloor, in.NoiseFloor, maxFloor)
	}
	return nil
}

// String names the channels for a message.
func (in Input) String() string { return Describe(in.Channels) }

// Describe names channels for a message.
func Describe(c imageio.Channels) string {
	switch c.Kind {
	case imageio.GrayChannel:
		return "gray"
	case imageio.ColorChannels:
		return "colour"
	}
	return fmt.Sprintf("%d channels", c.Count)
}

// Planes returns the planes that the network reads of a picture. Gray stands for all
// three colours, and colour is read as gray by its luma.
func (in Input) Planes(p *imageio.Picture) ([][]float32, error) {
	planes, kind := p.Planes, p.Kind
	if len(planes) == 0 || kind == imageio.ColorChannels && in.Channels.Kind == imageio.GrayChannel {
		planes, kind = [][]float32{p.Pix}, imageio.GrayChannel
	}
	if kind == imageio.GrayChannel && in.Channels.Kind == imageio.ColorChannels {
		planes = slices.Repeat(planes, in.Channels.Count)
	}
	if len(planes) != in.Channels.Count {
		return nil, fmt.Errorf("the network reads %s, but the picture has %s", in, Describe(imageio.Channels{Kind: kind, Count: len(planes)}))
	}
	for c, plane := range planes {
		if len(plane) != p.Width*p.Height {
			return nil, fmt.Errorf("channel %d of a picture of %dx%d pixels has %d values", c, p.Width, p.Height, len(plane))
		}
	}
	return planes, nil
}

// Level maps the values of one channel to 0 at the background, and to about ±1 at
// the objects that differ most from it.
type Level struct{ Background, Gain float32 }

// Normalize maps a value. One that is missing counts as background.
func (l Level) Normalize(v float32) float32 {
	const limit = 1 << 20 // keeps the quotient in Compress finite
	if !vec.IsFinite(v) {
		return 0
	}
	u := float32((v - l.Background) * l.Gain)
	if u > -limit && u < limit {
		return u
	}
	return float32(math.Copysign(limit, float64(v)-float64(l.Background)))
}

// Compress maps a normalized value into the range from −8 to 8. It is nearly linear
// up to ±1, and leaves even a far brighter spot some detail.
func Compress(u float32) float32 {
	return 8 * u / (2 + math.Float32frombits(math.Float32bits(u)&^(1<<31)))
}

// quantize returns the integer that the first layer reads for a value.
func (l Level) quantize(v float32) int16 {
	const offset = conv.Ceiling + 2 // makes the sum positive, so that the conversion rounds down
	q := int32(float32(Compress(l.Normalize(v))*InputUnit)+(offset+0.5)) - offset
	return int16(min(max(q, -conv.Ceiling), conv.Ceiling))
}

// Levels appends the level of each channel, given its statistics. Colours share the
// greatest of their contrasts, which keeps their hues.
func (in Input) Levels(levels []Level, statistics []Statistics) []Level {
	var shared float64
	for _, s := range statistics {
		shared = max(shared, in.contrast(s))
	}
	for _, s := range statistics {
		contrast := shared
		if in.Channels.Kind == imageio.BandChannels {
			contrast = in.contrast(s)
		}
		const least = 1e-30 // below it the channel is flat, and the gain would not be finite
		levels = append(levels, Level{Background: s.Background, Gain: float32(1 / max(contrast, least))})
	}
	return levels
}

func (in Input) contrast(s Statistics) float64 {
	return max(s.Contrast(), in.LevelFloor*math.Abs(float64(s.Background)), in.NoiseFloor*float64(s.Noise))
}
