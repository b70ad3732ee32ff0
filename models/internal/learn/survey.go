package learn

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/quote"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/network"
	"github.com/isingd/isingd/models/score"
)

// Set is what one reading of all the examples tells.
type Set struct {
	Pictures []Picture
	Hash     string // of all pixels and labels, in order
	Input    network.Input
	// HeldOut tells that nothing is trained on the pictures' parts.
	HeldOut bool
}

// Picture is what is kept of one example.
type Picture struct {
	Source dataset.Source
	Counts score.Counts // of its truth against itself
	// Parts are the rectangles on which the network is validated.
	Parts []image.Rectangle
	// Aside tells that nothing at all is trained on this picture.
	Aside bool

	name       string
	size       image.Point
	channels   imageio.Channels
	statistics []network.Statistics // of each channel that the network reads
	// candidates has those of each of its own channels for all [backgrounds], until the input is chosen.
	candidates [][len(backgrounds)]network.Statistics
	parts      []part
	hash       [sha256.Size]byte
	warnings   []string
	ofStart    *tally // how the start does on it, or nil
}

// load reads an example. Colour whose three channels are equal counts as gray.
func load(ctx context.Context, source dataset.Source) (*dataset.Example, error) {
	loaded, err := source.Load(ctx)
	if err != nil {
		return nil, err
	}
	e := *loaded
	if err := feature.CheckPicture(e.Input); err != nil {
		return nil, fmt.Errorf("%s: %w", quote.Name(e.Name), err)
	}
	wrongSize := func(plane []float32) bool { return len(plane) != len(e.Input.Pix) }
	if e.Truth == nil || e.Truth.Width != e.Input.Width || len(e.Truth.Pix) != len(e.Input.Pix) || slices.ContainsFunc(e.Planes, wrongSize) ||
		slices.Max(e.Truth.Pix) > score.Unlabelled {
		return nil, fmt.Errorf("%s: its truth is no mask of its size, or its channels differ in size", quote.Name(e.Name))
	}
	same := func(a, b float32) bool { return math.Float32bits(a) == math.Float32bits(b) }
	switch {
	case len(e.Planes) == 0:
		e.Kind, e.Planes = imageio.GrayChannel, [][]float32{e.Input.Pix}
	case e.Kind == imageio.ColorChannels && len(e.Planes) == 3 && slices.EqualFunc(e.Planes[0], e.Planes[1], same) && slices.EqualFunc(e.Planes[0], e.Planes[2], same):
		e.Kind, e.Planes = imageio.GrayChannel, e.Planes[:1]
	}
	return &e, nil
}

// checked is a source that gives what [load] gives.
type checked struct{ dataset.Source }

func (c checked) Load(ctx context.Context) (*dataset.Example, error) { return load(ctx, c.Source) }

// Survey reads and checks every source, so that a fault shows before any time is spent.
func Survey(ctx context.Context, sources []dataset.Source, o *Options) (*Set, error) {
	o = o.complete()
	s, plan := &Set{Pictures: make([]Picture, len(sources))}, newHoldout(len(sources), o)
	sources = slices.Clone(sources)
	for i := range sources {
		s.Pictures[i].Source, sources[i] = sources[i], checked{sources[i]}
	}
	var progress sync.Mutex
	done := 0
	errs := dataset.Each(ctx, sources, o.Workers, func(_, i int, e *dataset.Example) error {
		p := &s.Pictures[i]
		if err := p.describe(e, o); err != nil {
			return fmt.Errorf("%s: %w", quote.Name(e.Name), err)
		}
		const enoughForPolarity = 16 // pictures
		if o.Start != nil && plan.order[i] >= len(sources)-enoughForPolarity {
			p.ofStart = new(tally)
			if err := p.ofStart.count(ctx, new(network.Runner), o.Start, p.source(o.Start.Input, p.size, e.Planes), e.Truth.Pix); err != nil {
				return err
			}
		}
		plan.apply(p, i, e, rand.New(rand.NewPCG(o.Seed, streamParts+uint64(i))))
		progress.Lock()
		defer progress.Unlock()
		done++
		o.Read(done, len(sources))
		return nil
	})
	if ctx.Err() != nil {
		return nil, errNoModelYet
	}
	var warnings []string
	hash := sha256.New()
	for _, p := range s.Pictures {
		warnings = append(warnings, p.warnings...)
		hash.Write(p.hash[:])
	}
	s.Hash = hex.EncodeToString(hash.Sum(nil))
	for _, warning := range dataset.Condense(warnings) {
		o.Warn(warning)
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	if err := s.checkLabels(o); err != nil {
		return nil, err
	}
	s.settleHoldout(o)
	return s, s.chooseInput(o)
}

var errNoModelYet = errors.New("interrupted before training began, so there is no model yet")

// describe measures an example, and leaves it with the planes that a start reads.
func (p *Picture) describe(e *dataset.Example, o *Options) error {
	var measurer network.Measurer
	if o.Start != nil {
		planes, err := o.Start.Input.Planes(e.Picture())
		if err != nil {
			return err
		}
		for c, plane := range planes {
			p.statistics = append(p.statistics, measurer.Measure(plane, e.Input.Width, o.Start.Input.Background[c]))
		}
		if len(planes) < len(e.Planes) {
			e.Kind, e.Planes = imageio.GrayChannel, planes
		}
	}
	p.name, p.warnings, p.size = e.Name, e.Warnings, image.Pt(e.Input.Width, e.Input.Height)
	p.channels = imageio.Channels{Kind: e.Kind, Count: len(e.Planes)}
	p.Counts = score.OfTruth(e.Truth)
	hash := sha256.New()
	_ = binary.Write(hash, binary.LittleEndian, int64(p.size.X)) // a hash cannot fail
	for _, plane := range e.Planes {
		for row := range slices.Chunk(plane, p.size.X) {
			_ = binary.Write(hash, binary.LittleEndian, row)
		}
		if o.Start == nil {
			var candidates [len(backgrounds)]network.Statistics
			for i, share := range backgrounds {
				candidates[i] = measurer.Measure(plane, p.size.X, share)
			}
			p.candidates = append(p.candidates, candidates)
		}
	}
	hash.Write(e.Truth.Pix)
	hash.Sum(p.hash[:0])
	return nil
}

// Truths returns the counts of each picture's truth against itself.
func (s *Set) Truths() []score.Counts {
	counts := make([]score.Counts, len(s.Pictures))
	for i, p := range s.Pictures {
		counts[i] = p.Counts
	}
	return counts
}

// byLabel returns the truth's black and white pixels.
func byLabel(c score.Counts) [2]int64 {
	white, _ := c.White()
	return [2]int64{c.Total() - white, white}
}

// checkLabels refuses a set from which nothing could be learned. A start already knows both colours.
func (s *Set) checkLabels(o *Options) error {
	switch labels := byLabel(score.Sum(s.Truths()...)); {
	case labels[0]+labels[1] == 0:
		return errors.New("no truth has a mark in black or white, so there is nothing to learn")
	case o.Start == nil && min(labels[0], labels[1]) == 0:
		return errors.New("the truths have only one colour, so there is nothing to learn; mark both black and white")
	}
	return nil
}
