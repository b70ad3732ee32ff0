package codec

import "slices"

// A PlaneKind says what the planes of a page mean.
type PlaneKind uint8

// The kinds of planes. In a request, AnyPlanes leaves the choice to the page.
const (
	AnyPlanes PlaneKind = iota
	GrayPlane
	ColorPlanes
	BandPlanes
)

// A PlaneRequest says which planes are wanted beside the grays.
type PlaneRequest struct {
	Kind  PlaneKind
	Bands int // how many there must be; zero accepts any number
}

// choose returns the kind and number of the planes that a layout gives.
func (r PlaneRequest) choose(l *Layout, s *Settings) (PlaneKind, int, error) {
	colors, bands := l.countChannels()
	switch {
	case s.Channel != ChannelLuma:
		return GrayPlane, 1, nil
	case r.Bands > 0 && r.Bands != bands:
		return 0, 0, Unsupported("the picture has %d %s, but %d %s needed",
			bands, plural(bands, "channel", "channels"), r.Bands, plural(r.Bands, "is", "are"))
	case r.Kind == BandPlanes, r.Kind == AnyPlanes && l.hasBands():
		return BandPlanes, bands, nil
	case l.Model == ModelBands:
		wanted := "gray"
		if r.Kind == ColorPlanes {
			wanted = "colour or gray"
		}
		return 0, 0, Unsupported("the picture has %d channels that are not colours, but %s is needed; %s 0 to %d picks one",
			bands, wanted, OptionChannel, bands-1)
	case r.Kind == GrayPlane || colors == 1:
		return GrayPlane, 1, nil
	}
	return ColorPlanes, colors, nil
}

// checkBands bounds the memory for planes whose number the caller could not know.
func (s *Settings) checkBands(bands, pixels int) error {
	const bandsPerPixel, fewPixels = 4, 1 << 24 // a picture of the largest size may have that many
	if limit := bandsPerPixel * max(s.MaxPixels, fewPixels); int64(bands)*int64(pixels) > limit {
		return TooLarge("%d channels of %d pixels, over the limit of %d samples; shrink it or raise %s", bands, pixels, limit, OptionMaxPixels)
	}
	return nil
}

// countChannels returns 1 for gray or 3 for colour, and the number of bands. Those
// of a palette are the samples that its entries need.
func (l *Layout) countChannels() (colors, bands int) {
	switch l.Model {
	case ModelRGB, ModelCMYK, ModelYCbCr:
		return 3, l.Channels
	case ModelPalette:
		colors = 1
		if slices.ContainsFunc(l.Palette, func(c [4]float64) bool { return c[0] != c[1] || c[1] != c[2] }) {
			colors = 3
		}
		if l.Alpha != 0 || slices.ContainsFunc(l.Palette, func(c [4]float64) bool { return c[3] != l.naturalRange().High }) {
			return colors, colors + 1
		}
		return colors, colors
	}
	return 1, l.Channels
}

// hasBands reports whether any sample is neither colour nor alpha.
func (l *Layout) hasBands() bool {
	known := l.Model.Samples()
	if l.Alpha != 0 {
		known++
	}
	return l.Model == ModelBands || l.Model != ModelPalette && l.Channels > known
}

func plural(n int, one, many string) string {
	if n == 1 {
		return one
	}
	return many
}
