package codec

import (
	"context"
	"math"
)

// stretch sets the grays from the planes, with the darkest pixel black and the
// lightest white. If all are alike it leaves the grays as they are. A pixel without
// a value gets the gray missing.
func stretch(ctx context.Context, grays []float32, planes [][]float32, kind PlaneKind, missing float32) {
	const checkEvery = 1 << 16 // pixels
	low, high := math.Inf(1), math.Inf(-1)
	for i := range grays {
		if i%checkEvery == 0 && ctx.Err() != nil {
			return
		}
		if v := brightness(planes, kind, i); !math.IsNaN(v) {
			low, high = min(low, v), max(high, v)
		}
	}
	if low >= high {
		return
	}
	for i := range grays {
		if i%checkEvery == 0 && ctx.Err() != nil {
			return
		}
		grays[i] = missing
		if v := brightness(planes, kind, i); !math.IsNaN(v) {
			grays[i] = float32((v - low) / (high - low))
		}
	}
}

// brightness is the luma of colours, or else the mean of the values that are not NaN.
func brightness(planes [][]float32, kind PlaneKind, i int) float64 {
	if kind == ColorPlanes {
		red, green, blue := float64(planes[0][i]), float64(planes[1][i]), float64(planes[2][i])
		return (float64(lumaRed*red) + float64(lumaGreen*green) + float64(lumaBlue*blue)) / lumaTotal
	}
	var sum, count float64
	for _, plane := range planes {
		if v := float64(plane[i]); !math.IsNaN(v) {
			sum, count = sum+v, count+1
		}
	}
	return sum / count
}
