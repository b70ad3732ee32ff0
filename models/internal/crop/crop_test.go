package crop

import (
	"image"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/isingd/isingd/models/internal/backprop"
	"github.com/isingd/isingd/models/score"
)

// poolOf has one picture, whose value is 1 where the label is, and 0 elsewhere.
func poolOf(size image.Point, label func(x, y int) uint8) *Pool {
	p, pool := &Picture{Size: size, Planes: make([][]float32, 1)}, new(Pool)
	for i := range size.X * size.Y {
		p.Labels = append(p.Labels, label(i%size.X, i/size.X))
		p.Planes[0] = append(p.Planes[0], float32(p.Labels[i]&1))
	}
	pool.Add(p, rand.New(rand.NewPCG(1, 1)))
	return pool
}

func eachCrop(pool *Pool, upright bool, visit func(c *Crop)) {
	c := &Crop{Side: 48, Upright: upright}
	for seed := range uint64(200) {
		c.Cut(pool, rand.New(rand.NewPCG(seed, 2)))
		visit(c)
	}
}

func wide(values []float32) []float64 {
	all := make([]float64, len(values))
	for i, v := range values {
		all[i] = float64(v)
	}
	return all
}

func TestTargetsStayOnTheirPixels(t *testing.T) {
	for _, size := range []image.Point{{200, 130}, {17, 60}, {30, 1}} {
		eachCrop(poolOf(size, func(x, y int) uint8 { return uint8(x/5+y/7) & 1 }), false, func(c *Crop) {
			if r := stat.Correlation(wide(c.Planes[0]), wide(c.Targets), nil); !(r > 0.85) {
				t.Fatalf("of %v pixels, a crop's values and targets correlate by %.2f", size, r)
			}
		})
	}
}

func TestRareMarksAreFoundAndNotSpread(t *testing.T) {
	pool := poolOf(image.Pt(900, 700), func(x, y int) uint8 {
		switch {
		case x > 800 && x < 805 && y > 20 && y < 25:
			return 1
		case y > 400 && y < 404:
			return 0
		}
		return score.Unlabelled
	})
	withWhite := 0
	eachCrop(pool, false, func(c *Crop) {
		if slices.Contains(c.Targets, 1) {
			withWhite++
		}
		if known := slices.DeleteFunc(slices.Clone(c.Targets), func(v float32) bool { return v == backprop.Unknown }); len(known) > 8*c.Side {
			t.Fatalf("a crop has %d labels", len(known))
		}
	})
	if withWhite < 30 || withWhite > 90 {
		t.Errorf("%d of 200 crops hold the one white mark", withWhite)
	}
}

func TestOnlyUprightCropsKeepTheirDirection(t *testing.T) {
	pool := poolOf(image.Pt(48, 48), func(x, _ int) uint8 { return uint8(x / 24) })
	for _, upright := range []bool{true, false} {
		kept := 0
		eachCrop(pool, upright, func(c *Crop) {
			if row := c.Targets[24*48:]; row[12] == 0 && row[36] == 1 {
				kept++
			}
		})
		if upright && kept != 200 || !upright && math.Abs(float64(kept)-70) > 40 {
			t.Errorf("upright %t: %d of 200 crops are white on the right", upright, kept)
		}
	}
}
