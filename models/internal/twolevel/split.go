package twolevel

import "math"

const (
	midGray       = 0.5
	cleanSNR      = 1000 // beyond this contrast over their σ, classes count as free of noise
	certainSNR    = 10   // beyond this one, they leave no doubt about any pixel
	histogramBins = 2048

	// On blank paper, these reach a contrast of that share of the brightness.
	compressionContrast = 0.02 // rounding and compression
	textureContrast     = 0.12 // the paper's texture
)

// grays are the mean gray of the dark and of the light class.
type grays struct{ dark, light float64 }

func (g grays) threshold() float64 { return product(g.dark+g.light, 0.5) }
func (g grays) contrast() float64  { return g.light - g.dark }

// faintOnPaper reports whether both classes are light, and differ by less than
// this share of their brightness.
func (g grays) faintOnPaper(share float64) bool {
	return g.dark > midGray && g.contrast() < share*g.light
}

// split divides values into a dark and a light class.
type split struct {
	grays
	within        float64 // the σ inside the classes
	darks, lights int     // their sizes
}

func (s split) rarer() int          { return min(s.darks, s.lights) }
func (s split) rarerShare() float64 { return float64(s.rarer()) / float64(s.darks+s.lights) }

// clean reports whether each class has but one value.
func (s split) clean() bool { return s.contrast() > cleanSNR*s.within }

// betweenVariance is Otsu's criterion, up to a factor.
func (s split) betweenVariance() float64 {
	return float64(s.darks) * float64(s.lights) * square(s.contrast())
}

// histogram holds the moments of a plane's values, measured from low.
type histogram struct {
	low, scale float64
	bins       [histogramBins]moments
	all        moments // set by splits
}

func (h *histogram) reset(low, high float32) {
	*h = histogram{low: float64(low), scale: (histogramBins - 1) / (float64(high) - float64(low))}
}

func (h *histogram) add(value float32) {
	v := float64(value) - h.low
	h.bins[min(max(int(v*h.scale), 0), histogramBins-1)].add(v)
}

// splits appends every split whose threshold lies midway between its classes'
// means. Otsu's is one of them; another appears wherever a small class stands
// clear of the tail of a large one.
func (h *histogram) splits(found []split) []split {
	h.all = moments{}
	for _, bin := range h.bins {
		h.all.merge(bin)
	}
	var below moments
	rising := true // the midpoint of the last split lay above its threshold
	for _, bin := range h.bins {
		if bin.count == 0 {
			continue
		}
		if below.count > 0 {
			above := moments{h.all.count - below.count, h.all.sum - below.sum, 0}
			dark, light := below.mean(), above.mean()
			crossed := (dark+light)/2 <= bin.mean()
			if crossed && rising {
				scatter := h.all.squares - product(dark, below.sum) - product(light, above.sum)
				found = append(found, split{
					grays: grays{h.low + dark, h.low + light}, within: math.Sqrt(max(scatter, 0) / h.all.count),
					darks: int(below.count), lights: int(above.count),
				})
			}
			rising = !crossed
		}
		below.merge(bin)
	}
	return found
}
