package learn

import (
	"context"

	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/models/internal/network"
	"github.com/isingd/isingd/models/score"
)

// The log odds of white are counted in bins of this width, from −reach to reach.
const (
	binsPerUnit = 8
	reach       = 3
	middleBin   = reach*binsPerUnit + 1 // the first that is white
)

// tally counts how a network does on some pictures.
type tally struct {
	pixels [score.Unlabelled + 1][2 * middleBin]int64 // by label and bin
}

// validate runs a network on the set's parts. It takes little time, so it is not cancelled.
func (s *Set) validate(n *network.Network, workers int) (v tally) {
	workers = max(workers, 1)
	tallies, runners := make([]tally, workers), make([]network.Runner, workers)
	parallel.For(workers, len(s.Pictures), func(worker, i int) {
		p := &s.Pictures[i]
		for _, part := range p.parts {
			source := p.source(s.Input, part.size, part.planes)
			_ = tallies[worker].count(context.Background(), &runners[worker], n, source, part.truth.Pix) // it fails only if cancelled
		}
	})
	for i := range tallies {
		v.add(&tallies[i])
	}
	return v
}

// count adds how a network does on one picture.
func (v *tally) count(ctx context.Context, runner *network.Runner, n *network.Network, source network.Source, truth []uint8) error {
	const width = network.Unit / binsPerUnit
	if err := runner.Run(ctx, n, source, 1); err != nil {
		return err
	}
	for i, output := range runner.Outputs[network.White] {
		v.pixels[truth[i]][min(max(int(output)+middleBin*width, 0)/width, 2*middleBin-1)]++
	}
	return nil
}

func (v *tally) add(other *tally) {
	for label := range v.pixels {
		for bin, count := range other.pixels[label] {
			v.pixels[label][bin] += count
		}
	}
}

// split returns the pixels of a label that are black and white, if white starts at a bin.
func (v *tally) split(label, firstWhite int) (black, white int64) {
	for bin, count := range v.pixels[label] {
		if bin < firstWhite {
			black += count
		} else {
			white += count
		}
	}
	return black, white
}

// f returns the F-measure if white starts at a bin.
func (v *tally) f(positive score.Class, firstWhite int) float64 {
	trueBlack, falseWhite := v.split(0, firstWhite)
	falseBlack, found := v.split(1, firstWhite)
	if positive == score.Black {
		found = trueBlack
	}
	return float64(2*found) / float64(max(1, 2*found+falseWhite+falseBlack))
}

// best returns what to add to the log odds for the best F-measure, and that measure. The
// parts are a small sample, so a large offset must gain much.
func (v *tally) best(positive score.Class) (offset, f float64) {
	const penalty = 0.003 // of F, for an offset of 1
	f = v.f(positive, middleBin)
	for bin := 1; bin < 2*middleBin; bin++ {
		x := float64(middleBin-bin) / binsPerUnit
		if other := v.f(positive, bin); other-penalty*x*x > f-penalty*offset*offset {
			offset, f = x, other
		}
	}
	return offset, f
}

// inverted reports whether the network makes the truth's black clearly whiter than its white.
// Without both colours it cannot tell.
func (v *tally) inverted() bool {
	const clearly = 0.2
	trueBlack, falseWhite := v.split(0, middleBin)
	falseBlack, trueWhite := v.split(1, middleBin)
	blacks, whites := float64(trueBlack+falseWhite), float64(falseBlack+trueWhite)
	return blacks > 0 && whites > 0 && float64(falseWhite)/blacks > float64(trueWhite)/whites+clearly
}

// mostlyWhite reports whether the network makes more of all pixels white than black.
func (v *tally) mostlyWhite() bool {
	var excess int64
	for label := range v.pixels {
		black, white := v.split(label, middleBin)
		excess += white - black
	}
	return excess > 0
}
