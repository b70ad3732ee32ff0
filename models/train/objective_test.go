package train

import (
	"image"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
)

const tinyWidth, tinyHeight = 3, 3

var layouts = map[string]layout{
	"bias":      {edge, edge, bias, bias},
	"pegs":      {edge, edge},
	"graph cut": {edge, edge, bias, field},
}

// tinySample has random truth and features, those of edges being positive.
func tinySample(name string, rng *rand.Rand) *sample {
	const n = tinyWidth * tinyHeight
	random := func(least float32) []float32 {
		values := make([]float32, n)
		for i := range values {
			values[i] = least + 2*rng.Float32()
		}
		return values
	}
	truth := &imageio.Mask{Width: tinyWidth, Height: tinyHeight, Pix: labeling(rng.IntN(1 << n))}
	var pins []ising.Pin
	if name == "pegs" {
		truth.Pix[0], truth.Pix[n-1] = 0, 1
		pins = []ising.Pin{{}, {X: tinyWidth - 1, Y: tinyHeight - 1, Label: 1}}
	}
	area := image.Rect(0, 0, tinyWidth, tinyHeight)
	s := newSample(layouts[name], truth, pins, area)
	s.weight = 1 + rng.Float64()
	for k := range s.features {
		s.setFeature(k, &ising.Grid{Width: tinyWidth, Right: random(0), Down: random(0), Field: random(-1)}, area)
	}
	return s
}

func labeling(bits int) []uint8 {
	labels := make([]uint8, tinyWidth*tinyHeight)
	for i := range labels {
		labels[i] = uint8(bits >> i & 1)
	}
	return labels
}

func randomTheta(l layout, rng *rand.Rand) []float64 {
	theta := make([]float64, len(l))
	for k := range theta {
		theta[k] = rng.NormFloat64()
		if l.has(field) && l[k] == edge {
			theta[k] = math.Abs(theta[k])
		}
	}
	return theta
}

// slowLoss is the paper's equation 33, written out.
func slowLoss(s *sample, labels []uint8, loss Loss) float64 {
	var sum float64
	truth := s.truth.Pix
	for i := range labels {
		onPerimeter := i != len(labels)/2
		if labels[i] != truth[i] && (s.layout.has(field) || s.layout.has(bias) && onPerimeter) {
			sum += loss.Pixel
		}
		for j := range i {
			neighbours := i-j == tinyWidth || i-j == 1 && i%tinyWidth > 0
			switch cut, trueCut := labels[i] != labels[j], truth[i] != truth[j]; {
			case !neighbours || s.layout.has(field):
			case cut && !trueCut:
				sum += loss.Edge
			case trueCut && !cut:
				sum += loss.Boundary
			}
		}
	}
	return sum
}

// slowObjectives returns the sample's margin loss and negative log likelihood
// from all of its labelings.
func slowObjectives(s *sample, theta []float64, loss Loss) (margin, negLogLikelihood float64) {
	var ws workspace
	ws.weigh(s, theta)
	var z float64
	for bits := range 1 << s.pixels() {
		labels := labeling(bits)
		lead := ws.grid.Energy(labels) - ws.grid.Energy(s.truth.Pix)
		margin, z = max(margin, slowLoss(s, labels, loss)-lead), z+math.Exp(-lead)
	}
	return s.weight * margin, s.weight * math.Log(z)
}

func TestWorstViolatorMatchesBruteForce(t *testing.T) {
	for name, l := range layouts {
		for seed := range uint64(30) {
			rng := rand.New(rand.NewPCG(seed, 0))
			s, theta := tinySample(name, rng), randomTheta(l, rng)
			loss := Loss{Edge: rng.Float64(), Boundary: 3 * rng.Float64(), Pixel: 2 * rng.Float64()}
			cut := plane{slope: make([]float64, len(l))}
			if err := new(workspace).addViolation(t.Context(), s, theta, loss, &cut); err != nil {
				t.Fatal(err)
			}
			if want, _ := slowObjectives(s, theta, loss); math.Abs(cut.at(theta)-want) > 1e-4 {
				t.Errorf("%s, seed %d: loss = %g, want %g", name, seed, cut.at(theta), want)
			}
			other := randomTheta(l, rng)
			if there, _ := slowObjectives(s, other, loss); cut.at(other) > there+1e-4 {
				t.Errorf("%s, seed %d: the cutting plane is at %g, above the loss %g", name, seed, cut.at(other), there)
			}
		}
	}
}

func TestLikelihoodAndGradientMatchBruteForce(t *testing.T) {
	for _, name := range []string{"bias", "pegs"} {
		for seed := range uint64(10) {
			rng := rand.New(rand.NewPCG(seed, 1))
			s, theta := tinySample(name, rng), randomTheta(layouts[name], rng)
			slow := func(k int, shift float64) float64 {
				moved := scaled(1, theta)
				moved[k] += shift
				_, negLogLikelihood := slowObjectives(s, moved, Loss{})
				return negLogLikelihood + floats.Dot(moved, moved)
			}
			value, gradient, err := newProblem([]*sample{s}, 1).negLogLikelihood(t.Context(), theta, 2)
			if err != nil || math.Abs(value-slow(0, 0)) > 1e-4 {
				t.Fatalf("%s, seed %d: objective = %g, %v; want %g", name, seed, value, err, slow(0, 0))
			}
			for k := range theta {
				if want := (slow(k, 0.01) - slow(k, -0.01)) / 0.02; math.Abs(gradient[k]-want) > 0.01 {
					t.Errorf("%s, seed %d: gradient[%d] = %g, want %g", name, seed, k, gradient[k], want)
				}
			}
		}
	}
}

// The gap of a run that was cut short must cover the distance to the result of
// a full one, and no θ near that may be better.
func TestGapIsAProof(t *testing.T) {
	for name, l := range layouts {
		for _, method := range []Method{MaxMargin, MaxLikelihood} {
			if method == MaxLikelihood && l.has(field) {
				continue
			}
			rng := rand.New(rand.NewPCG(7, 2))
			samples := []*sample{tinySample(name, rng), tinySample(name, rng), tinySample(name, rng)}
			p, o := newProblem(samples, 2), DefaultOptions(method)
			o.Lambda, o.Gap = 0.5, 1e-5
			optimize := p.maximizeMargin
			if method == MaxLikelihood {
				optimize = p.maximizeLikelihood
			}
			start := randomTheta(l, rng)
			best, full, err := optimize(t.Context(), start, &o)
			if err != nil || full.Gap > o.Gap {
				t.Fatalf("%s, %s: %+v, %v", name, method, full, err)
			}
			for passes := 1; passes < full.Passes; passes++ {
				o.Passes = passes
				_, short, err := optimize(t.Context(), start, &o)
				if bound := short.Objective * (1 - short.Gap); err != nil || bound > full.Objective*(1+1e-6) {
					t.Errorf("%s, %s: %d passes claim at least %g, but %g is possible (%v)", name, method, o.Passes, bound, full.Objective, err)
				}
			}
			for range 20 {
				near := floats.AddScaledTo(make([]float64, len(l)), best, 0.05, randomTheta(l, rng))
				objective := o.Lambda / 2 * floats.Dot(near, near)
				for _, s := range samples {
					margin, negLogLikelihood := slowObjectives(s, near, o.Loss)
					objective += map[Method]float64{MaxMargin: margin, MaxLikelihood: negLogLikelihood}[method]
				}
				if objective < full.Objective*(1-1e-4) {
					t.Errorf("%s, %s: %v has %g, below the optimum %g", name, method, near, objective, full.Objective)
				}
			}
		}
	}
}

func TestMarginKeepsAGraphCutAttractive(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	s := tinySample("graph cut", rng)
	s.truth.Pix = labeling(0b010101010) // a checkerboard, which repulsion would fit best
	o := DefaultOptions(MaxMargin)
	theta, _, err := newProblem([]*sample{s}, 1).maximizeMargin(t.Context(), []float64{-1, -1, 0, 0}, &o)
	if err != nil {
		t.Fatal(err)
	}
	var ws workspace
	ws.weigh(s, theta)
	for e, w := range ws.edges {
		if w < -1e-4 {
			t.Errorf("edge %d has weight %g", e, w)
		}
	}
}

func TestRiskOfEachGoal(t *testing.T) {
	pictures := []weightedCounts{{total: 1, wrong: 0.1, found: 0.2}, {total: 1, found: 0.5}}
	for goal, want := range map[Goal]float64{PixelError: 0.05, FMeasure: 0.1, RelativeError: math.Sqrt(0.1005*0.0005) - 0.0005} {
		if got := risk(pictures, goal); math.Abs(got-want) > 1e-12 {
			t.Errorf("%s: %g, want %g", goal, got, want)
		}
	}
}
