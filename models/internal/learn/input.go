package learn

// How a new network normalizes its pictures. See [network.Input].

import (
	"cmp"
	"fmt"
	"image"
	"math"
	"slices"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/quote"
	"github.com/isingd/isingd/models/internal/network"
)

// backgrounds are the shares at which a picture's levels are measured. The median would
// jump from the background to the objects once they cover half of a picture, so a network
// uses one of the outer two, and the median only tells which.
var backgrounds = [...]float64{darkBackground: 0.1, median: 0.5, lightBackground: 0.9}

const (
	darkBackground = iota
	median
	lightBackground
)

// chooseInput sets s.Input, and each picture's statistics for it.
func (s *Set) chooseInput(o *Options) error {
	if o.Start != nil {
		s.Input = o.Start.Input
		s.Input.AlsoGray = s.Input.AlsoGray || s.Input.Channels.Kind == imageio.ColorChannels && s.hasGray()
		return nil
	}
	if err := s.chooseChannels(); err != nil {
		return err
	}
	for c := range s.Input.Channels.Count {
		side := s.backgroundSide(c)
		s.Input.Background = append(s.Input.Background, backgrounds[side])
		for i := range s.Pictures {
			p := &s.Pictures[i]
			p.statistics = append(p.statistics, p.candidate(c, side))
		}
	}
	s.chooseFloors()
	return s.Input.Check()
}

// candidate returns the statistics of a channel for one of the [backgrounds]. Gray stands for every colour.
func (p *Picture) candidate(channel, background int) network.Statistics {
	return p.candidates[channel%len(p.candidates)][background]
}

func (s *Set) hasGray() bool {
	return slices.ContainsFunc(s.Pictures, func(p Picture) bool { return p.channels.Kind == imageio.GrayChannel })
}

// chooseChannels takes colour if any picture has it. Bands must be alike in all.
func (s *Set) chooseChannels() error {
	first := s.Pictures[0]
	s.Input.Channels = first.channels
	for _, p := range s.Pictures {
		bands := p.channels.Kind == imageio.BandChannels || first.channels.Kind == imageio.BandChannels
		if bands && p.channels != first.channels {
			return fmt.Errorf("the pictures differ: %s has %s, but %s has %s; give them the same channels, or pick one with --channel",
				quote.Name(first.name), network.Describe(first.channels), quote.Name(p.name), network.Describe(p.channels))
		}
		if p.channels.Kind == imageio.ColorChannels {
			s.Input.Channels = p.channels
		}
	}
	s.Input.AlsoGray = s.Input.Channels.Kind == imageio.ColorChannels && s.hasGray()
	return nil
}

// backgroundSide returns the end of a channel's values that most pixels are near. The labels
// cannot tell, since scribbles may mark both colours alike.
func (s *Set) backgroundSide(channel int) int {
	var skew float64
	for _, p := range s.Pictures {
		if c := p.candidate(channel, median); c.Contrast() > 0 {
			skew += (float64(c.High) + float64(c.Low) - 2*float64(c.Background)) / c.Contrast()
		}
	}
	if skew < 0 {
		return lightBackground
	}
	return darkBackground
}

// chooseFloors puts the floors of the contrast a little below the faintest pictures that
// have objects. So they hardly touch such pictures, but hold for an empty one.
func (s *Set) chooseFloors() {
	const margin, faintest, mostToNoise = 0.7, 0.1, 40
	// A light background is the lamp's brightness, to which contrast is in proportion. A dark
	// one is mostly the camera's offset, which says little.
	mostToLevel := 0.5
	if slices.Contains(s.Input.Background, backgrounds[darkBackground]) {
		mostToLevel = 0.1
	}
	var toLevel, toNoise []float64
	for _, p := range s.Pictures {
		if labels := byLabel(p.Counts); min(labels[0], labels[1]) == 0 {
			continue
		}
		// Colours share their contrast, so only the strongest counts.
		channels := p.statistics
		if s.Input.Channels.Kind == imageio.ColorChannels {
			channels = []network.Statistics{slices.MaxFunc(channels, func(a, b network.Statistics) int { return cmp.Compare(a.Contrast(), b.Contrast()) })}
		}
		for _, c := range channels {
			if c.Contrast() > 0 {
				toLevel = append(toLevel, min(margin*c.Contrast()/math.Abs(float64(c.Background)), mostToLevel))
				toNoise = append(toNoise, min(margin*c.Contrast()/float64(c.Noise), mostToNoise))
			}
		}
	}
	floor := func(ratios []float64, most float64) float64 {
		if len(ratios) == 0 {
			return most
		}
		slices.Sort(ratios)
		return math.Round(1e4*ratios[int(faintest*float64(len(ratios)))]) / 1e4
	}
	s.Input.LevelFloor, s.Input.NoiseFloor = floor(toLevel, mostToLevel), floor(toNoise, mostToNoise)
}

// source returns planes of the picture, or of a part of it, as a network reads them.
func (p *Picture) source(in network.Input, size image.Point, planes [][]float32) network.Source {
	return network.Source{Size: size, Planes: slices.Repeat(planes, in.Channels.Count/len(planes)), Levels: in.Levels(nil, p.statistics)}
}
