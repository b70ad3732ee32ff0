package crop

import (
	"math"
	"math/rand/v2"
	"sync"

	"github.com/isingd/isingd/models/internal/vec"
)

// How the values of a crop vary. All are empirical, and are σ in units of the picture's contrast.
const (
	gainSpread    = 0.2 // of its logarithm
	offsetSpread  = 0.06
	curveSpread   = 0.2  // of the logarithm of the gain at full contrast against that at none
	rampSpread    = 0.05 // from one side to the other
	channelSpread = 0.1
	noisyShare    = 0.3
	noiseSpread   = 0.05
)

// noise has standard normal values. A stretch of it is as good as new ones, and far cheaper.
var noise = sync.OnceValue(func() []float32 {
	rng, values := rand.New(rand.NewPCG(0, 0)), make([]float32, 1<<16)
	for i := range values {
		values[i] = float32(rng.NormFloat64())
	}
	return values
})

// relight varies the contrast, the level, the evenness of the light and the noise.
func (c *Crop) relight(rng *rand.Rand) {
	normal := func(spread float64) float32 { return float32(spread * rng.NormFloat64()) }
	factor := func(spread float64) float32 { return float32(math.Exp(spread * rng.NormFloat64())) }
	gain, curve, offset := factor(gainSpread), factor(curveSpread), normal(offsetSpread)
	slopeX, slopeY := normal(rampSpread)/float32(c.Side), normal(rampSpread)/float32(c.Side)
	var grain float32
	if rng.Float64() < noisyShare {
		grain = normal(noiseSpread)
	}
	for _, plane := range c.Planes {
		gain, offset := gain, offset
		if len(c.Planes) > 1 {
			gain, offset = gain*factor(channelSpread), offset+normal(channelSpread*offsetSpread*4)
		}
		for y := range c.Side {
			line := plane[y*c.Side:][:c.Side]
			level := offset + slopeY*float32(y-c.Side/2) - slopeX*float32(c.Side/2)
			for x, u := range line {
				// This curve keeps 0 and ±1, and rises throughout.
				size := math.Float32frombits(math.Float32bits(u) &^ (1 << 31))
				line[x] = gain*u*(curve+size)/(1+curve*size) + level + slopeX*float32(x)
			}
			if grain != 0 {
				vec.AddScaled(line, noise()[rng.IntN(len(noise())-c.Side):][:c.Side], grain)
			}
		}
	}
}
