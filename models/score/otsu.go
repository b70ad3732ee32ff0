package score

import (
	"slices"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/internal/vec"
)

// Otsu returns g cut at the threshold that best separates its grays into two
// groups (Otsu, 1979). A picture of one gray is cut at one half. Pixels that are
// not finite have no say in the threshold: +Inf is white, and -Inf and NaN are black.
func Otsu(g *imageio.Gray) *imageio.Mask {
	grays := g.Pix
	if vec.IndexNotFinite(grays) >= 0 {
		grays = slices.DeleteFunc(slices.Clone(grays), func(v float32) bool { return !vec.IsFinite(v) })
	}
	var low, high float32
	if len(grays) > 0 {
		low, high = slices.Min(grays), slices.Max(grays)
	}
	if !(low < high) {
		return maskWhere(g, func(v float32) bool { return v >= 0.5 })
	}
	// Bins span the picture's own range, so 12 bits in a 16-bit file lose nothing.
	const bins = 4096
	scale := (bins - 1) / float64(high-low)
	var count, sum [bins]float64
	var total float64
	for _, v := range grays {
		bin := int(float64(v-low) * scale)
		count[bin]++
		sum[bin] += float64(v)
		total += float64(v)
	}
	var darkCount, darkSum, bestVariance float64 // the variance between the groups, times n²
	lastDark, n := 0, float64(len(grays))
	for bin := range bins {
		darkCount += count[bin]
		darkSum += sum[bin]
		if count[bin] == 0 || darkCount == n {
			continue
		}
		gap := (total-darkSum)/(n-darkCount) - darkSum/darkCount
		if variance := darkCount * (n - darkCount) * gap * gap; variance > bestVariance {
			lastDark, bestVariance = bin, variance
		}
	}
	return maskWhere(g, func(v float32) bool { return float64(v-low)*scale >= float64(lastDark+1) })
}

func maskWhere(g *imageio.Gray, white func(float32) bool) *imageio.Mask {
	m := &imageio.Mask{Width: g.Width, Height: g.Height, Pix: make([]uint8, len(g.Pix))}
	for i, v := range g.Pix {
		if white(v) {
			m.Pix[i] = 1
		}
	}
	return m
}
