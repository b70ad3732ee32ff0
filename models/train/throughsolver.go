package train

// The θ of a model with a network. Thresholding the network already gives about the best F
// that it allows. What the exact solve can add is shape: fewer specks, pinholes and gaps. So θ
// is searched for the right number of pieces and holes, among those that cost no F.

import (
	"cmp"
	"context"
	"errors"
	"image"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/internal/learn"
	"github.com/isingd/isingd/models/internal/region"
	"github.com/isingd/isingd/models/score"
)

// SolverEffect compares the thresholded network with the exact solve, on the pictures
// that θ was fitted on.
type SolverEffect struct {
	Thresholded Shapes `json:"thresholded"`
	Solved      Shapes `json:"solved"`
}

// Shapes says how good some masks are.
type Shapes struct {
	F float64 `json:"f_measure"`
	// Regions counts their pieces and holes, and Miscounted by how many each mask differs
	// from its truth. Scribbles cannot tell that, so it is then −1.
	Regions    int `json:"regions"`
	Miscounted int `json:"miscounted"`
}

// fitted is a sample that θ is fitted on.
type fitted struct {
	*sample
	thresholded imageio.Mask
	wanted      regionCounts
}

// regionCounts has a mask's specks and pinholes apart from its larger regions. Otherwise a
// pinhole would make up for a gap that has opened a real hole.
type regionCounts struct{ small, large region.Topology }

func (f *solverFit) countRegions(mask *imageio.Mask) (c regionCounts) {
	const speck = 24 // pixels; empirical
	c.small, c.large = region.TopologyOf(mask, f.objects, speck)
	return c
}

// solverFit searches θ.
type solverFit struct {
	samples    []*fitted
	workspaces []workspace
	positive   score.Class // of F
	objects    uint8       // their label
	scribbled  bool
	learned    int   // the index of edge.network
	base       trial // the thresholded network
}

// trial is a θ with its masks' measures.
type trial struct {
	Shapes
	theta []float64
	// wrongSmall and wrongLarge are by how many regions the masks differ from what is wanted.
	wrongSmall, wrongLarge int
	// changed is the pixels that differ from the thresholded network's, for each of its objects'.
	changed float64
}

// fitThroughSolver sets r.Model from r.start, whose ground state is the thresholded network.
func (r *Result) fitThroughSolver(ctx context.Context, set *learn.Set, blackObjects bool) error {
	o := &r.record.Options
	f := &solverFit{workspaces: make([]workspace, max(1, o.Workers)), positive: o.Positive, objects: 1}
	if blackObjects {
		f.objects = 0
	}
	if err := f.read(ctx, r, set); err != nil {
		return err
	}
	inherited := r.inheritedTheta()
	switch {
	case len(f.samples) == 0 && inherited != nil:
		return r.assemble(inherited, r.given.Temperature())
	case len(f.samples) == 0:
		return r.assemble(r.start.Theta(), 1)
	}
	o.report(Progress{Stage: StageSolver})
	best, err := f.search(ctx, r.start.Parameters(), r.start.Theta())
	if err != nil {
		return err
	}
	if inherited != nil {
		// The start's θ has probably seen more pictures, so it gives way only to a far better one.
		const farBetter = 0.3
		earlier, err := f.measure(ctx, inherited)
		if err != nil {
			return err
		}
		if f.cost(earlier) < f.cost(best)+farBetter {
			best = earlier
		}
	}
	r.record.Network.Solve = &SolverEffect{f.base.Shapes, best.Shapes}
	temperature := 1.0
	if !r.start.GraphCut() {
		temperature, err = f.temperature(ctx, best.theta, o)
		if err != nil {
			return err
		}
	}
	return r.assemble(best.theta, temperature)
}

// read computes the features of the pictures that have parts. It keeps them whole if it can,
// since a planar model may flip an object of any size, and else the surroundings of the parts.
func (f *solverFit) read(ctx context.Context, r *Result, set *learn.Set) error {
	const mostPixels = 3_000_000
	pictures := slices.DeleteFunc(slices.Clone(set.Pictures), func(p learn.Picture) bool { return len(p.Parts) == 0 })
	sources := make([]dataset.Source, len(pictures))
	for i, p := range pictures {
		sources[i] = p.Source
	}
	samples := make([][]*sample, len(pictures))
	errs := dataset.Each(ctx, sources, len(f.workspaces), func(worker, i int, e *dataset.Example) (err error) {
		tiles := surroundings(pictures[i].Parts, image.Rect(0, 0, e.Truth.Width, e.Truth.Height), mostPixels/len(pictures))
		samples[i], err = f.workspaces[worker].features(ctx, e, r.start, nil, tiles)
		return err
	})
	for _, s := range slices.Concat(samples...) {
		f.add(s)
	}
	return errors.Join(errs...)
}

// surroundings returns a whole picture, or if that is over the quota, squares around some of its parts.
func surroundings(parts []image.Rectangle, whole image.Rectangle, quota int) (tiles []tile) {
	const largestSide = 512
	if whole.Dx()*whole.Dy() <= quota {
		return []tile{{whole, 1}}
	}
	side := min(int(math.Sqrt(float64(quota))), largestSide)
	count := min(quota/(side*side), len(parts))
	for k := range count {
		part := parts[(2*k+1)*len(parts)/(2*count)]
		corner := part.Min.Add(part.Max).Div(2).Sub(image.Pt(side/2, side/2))
		corner = image.Pt(max(0, min(corner.X, whole.Dx()-side)), max(0, min(corner.Y, whole.Dy()-side)))
		tiles = append(tiles, tile{image.Rect(0, 0, side, side).Add(corner).Intersect(whole), 1})
	}
	return tiles
}

func (f *solverFit) add(s *sample) {
	f.samples = append(f.samples, &fitted{sample: s, wanted: f.countRegions(&s.truth)})
	f.scribbled = f.scribbled || slices.Contains(s.truth.Pix, score.Unlabelled)
}

// measure solves the samples. Its first call must be for the thresholded network.
func (f *solverFit) measure(ctx context.Context, theta []float64) (trial, error) {
	n := len(f.samples)
	counts, changes, regions, errs := make([]score.Counts, n), make([]score.Counts, n), make([]regionCounts, n), make([]error, n)
	parallel.For(len(f.workspaces), n, func(worker, i int) {
		ws, p := &f.workspaces[worker], f.samples[i]
		counts[i], errs[i] = ws.scoreSample(ctx, p.sample, theta)
		mask := ws.mask
		regions[i] = f.countRegions(&mask)
		if p.thresholded.Pix == nil {
			p.thresholded = imageio.Mask{Width: mask.Width, Height: mask.Height, Pix: slices.Clone(mask.Pix)}
			if f.scribbled { // the best guess is the network's own regions, without its specks
				p.wanted = regionCounts{large: regions[i].large}
			}
		}
		changes[i], _ = score.Compare(&mask, &p.thresholded) // the sizes cannot differ
	})
	t := trial{theta: theta, Shapes: Shapes{F: rounded(score.Sum(counts...).Scores(f.positive).F)}}
	for i, c := range regions {
		all, wanted := c.small.Plus(c.large), f.samples[i].wanted
		t.Regions += all.Pieces + all.Holes
		t.Miscounted += all.Distance(wanted.small.Plus(wanted.large))
		t.wrongSmall += c.small.Distance(wanted.small)
		t.wrongLarge += c.large.Distance(wanted.large)
	}
	if f.scribbled {
		t.Miscounted = -1
	}
	change := score.Sum(changes...)
	objects, _ := minorities(change)
	t.changed = float64(change.Wrong()) / float64(max(objects, 1))
	return t, cmp.Or(errs...)
}

// cost is what the search lowers.
func (f *solverFit) cost(t trial) float64 {
	const (
		// Halving the miscount is worth a rise in 1 − F by a hundredth of itself.
		errorWeight = 50
		// A few regions are luck, and changing many pixels is a risk that few pictures do not show.
		luckyRegions, changeWeight = 10, 3
		// Scribbles seldom lie where the solve could do harm, so they excuse no more change than this.
		scribbledChange = 0.02
		// New pictures have more specks than those that the network has seen, so if the
		// latter cannot tell, some smoothing is the better guess.
		someSmoothing, roughness = 0.025, 0.02
	)
	if f.scribbled && t.changed > scribbledChange {
		return math.Inf(1)
	}
	before := f.base.wrongSmall + f.base.wrongLarge
	shapes := float64(t.wrongSmall+t.wrongLarge-before) / float64(before+luckyRegions)
	const flawless = 0.002 // an error below which nothing is left to compare with
	loss := (f.base.F - t.F) / (1 - f.base.F + flawless)
	if loss < 0 {
		loss /= 5 // the network has seen most of these pixels, so little of a gain will carry over
	}
	if t.theta[f.learned] < someSmoothing {
		shapes += roughness
	}
	return shapes + errorWeight*loss + changeWeight*t.changed
}

// search tries a grid of the two strengths of smoothing, and then changes one parameter at a time.
func (f *solverFit) search(ctx context.Context, names []string, theta []float64) (best trial, err error) {
	f.learned = slices.Index(names, "edge.network")
	f.base, err = f.measure(ctx, theta)
	best = f.base
	try := func(theta []float64) bool {
		if err != nil || theta[f.learned] < 0 {
			return false
		}
		var t trial
		t, err = f.measure(ctx, theta)
		if err != nil || f.cost(t) >= f.cost(best) {
			return false
		}
		var brittle bool
		brittle, err = f.brittle(ctx, t)
		if !brittle {
			best = t
		}
		return !brittle
	}
	constant := slices.Index(names, "edge.constant")
	for _, a := range []float64{0, 0.03, 0.06, 0.12, 0.25, 0.5} {
		for _, b := range []float64{0, 0.1, 0.25, 0.6} {
			next := slices.Clone(theta)
			next[f.learned], next[constant] = a, b
			try(next)
		}
	}
	// A step changes the weights by about so much, in log odds.
	for _, step := range []float64{0.3, 0.15, 0.15, 0.07} {
		for k := range theta {
			size := f.size(k)
			if theta[k] != 0 || size == 0 { // it fixes the scale, or does nothing
				continue
			}
			for _, sign := range []float64{1, -1} {
				next := slices.Clone(best.theta)
				next[k] = rounded(next[k] + sign*step/size)
				if try(next) {
					break
				}
			}
		}
	}
	return best, err
}

// brittle reports whether θ is close to one that does harm. In new pictures the network is
// less sure, so the same smoothing does more: it opens thin walls, and in a planar model,
// which has no term for area, it flips whole objects.
func (f *solverFit) brittle(ctx context.Context, t trial) (bool, error) {
	// At this multiple of its smoothing, it may change a share of the objects' pixels more than
	// in proportion, and spoil a large region for so many small ones that it mends.
	const overshoot, tolerance, smallPerLarge = 2, 0.01, 10
	theta := scaled(1-overshoot, f.base.theta)
	floats.AddScaled(theta, overshoot, t.theta)
	beyond, err := f.measure(ctx, theta)
	flips := !f.samples[0].layout.has(field) && beyond.changed > overshoot*t.changed+tolerance
	return flips || smallPerLarge*(beyond.wrongLarge-f.base.wrongLarge) > max(0, f.base.wrongSmall-t.wrongSmall), err
}

// size returns the root mean square of a parameter's feature.
func (f *solverFit) size(k int) float64 {
	var squares, count float64
	for _, p := range f.samples {
		for _, v := range p.features[k] {
			squares += float64(v) * float64(v)
		}
		count += float64(len(p.features[k]))
	}
	return math.Sqrt(squares / count)
}

// temperature returns that under which the truth is likeliest. Windows need every label, so
// where scribbles leave a pixel open, the thresholded network stands in.
func (f *solverFit) temperature(ctx context.Context, theta []float64, o *Options) (float64, error) {
	var samples []*sample
	for _, p := range f.samples {
		s := p.sample
		for i, label := range s.truth.Pix {
			if label == score.Unlabelled {
				s.truth.Pix[i] = p.thresholded.Pix[i]
			}
		}
		samples = append(samples, s)
	}
	return windows(samples, o).temperature(ctx, theta)
}
