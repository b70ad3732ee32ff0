package crop

import (
	"math"
	"math/rand/v2"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/integer"
	"github.com/isingd/isingd/models/internal/backprop"
	"github.com/isingd/isingd/models/score"
)

// How crops are placed. All are empirical.
const (
	// Interpolation smooths noise, so the other crops keep the pixels as they are.
	warpedShare = 0.6
	zoomSpread  = 0.15 // σ of the logarithm of the scale
	skewSpread  = 0.07 // σ of the stretch and shear
	bendSpread  = 1.5  // σ of the local displacements, in pixels
)

const (
	uprightTurn = 0.05 // σ of an upright crop's angle, in radians
	bendCell    = 16   // the distance between independent displacements
)

// Crop is a square to train on. It keeps its memory from one cut to the next.
type Crop struct {
	Side int
	// Upright keeps it from being mirrored, or turned more than a little.
	Upright bool

	Planes  [][]float32
	Targets []float32 // the probability of white, or [backprop.Unknown]

	bends [][2]float32
}

// Cut makes c a random part of a random picture.
func (c *Crop) Cut(pool *Pool, rng *rand.Rand) {
	at := pool.draw(rng)
	c.Planes, c.Targets = buffer.Resize(c.Planes, len(at.picture.Planes)), buffer.Resize(c.Targets, c.Side*c.Side)
	for i := range c.Planes {
		c.Planes[i] = buffer.Resize(c.Planes[i], c.Side*c.Side)
	}
	size := at.picture.Size
	left, top := c.corner(at.pixel%size.X, size.X, rng), c.corner(at.pixel/size.X, size.Y, rng)
	if rng.Float64() < warpedShare {
		c.warp(at.picture, left, top, rng)
	} else {
		c.copy(at.picture, left, top, rng)
	}
	c.relight(rng)
}

// corner returns where a crop starts that holds a given column or row. It stays within
// the picture if it can, so its border is often the picture's, as it will be in use.
func (c *Crop) corner(held, size int, rng *rand.Rand) int {
	return min(max(held-rng.IntN(c.Side), min(0, size-c.Side)), max(0, size-c.Side))
}

var targetOf = [...]float32{0, 1, score.Unlabelled: backprop.Unknown}

// copy takes the pixels as they are, in one of the eight ways to turn and mirror a square.
func (c *Crop) copy(p *Picture, left, top int, rng *rand.Rand) {
	way := rng.IntN(8)
	if c.Upright {
		way = 0
	}
	columns, rows := make([]int, c.Side), make([]int, c.Side)
	for i := range c.Side {
		x, y := i, i
		if way&1 != 0 {
			x = c.Side - 1 - i
		}
		if way&2 != 0 {
			y = c.Side - 1 - i
		}
		columns[i], rows[i] = integer.Mirror(left+x, p.Size.X), integer.Mirror(top+y, p.Size.Y)*p.Size.X
	}
	if way&4 != 0 {
		columns, rows = rows, columns
	}
	for y, row := range rows {
		for k, plane := range p.Planes {
			line := c.Planes[k][y*c.Side:][:c.Side]
			for x, column := range columns {
				line[x] = plane[row+column]
			}
		}
		for x, column := range columns {
			c.Targets[y*c.Side+x] = targetOf[p.Labels[row+column]]
		}
	}
}

// randomAxes returns the steps in the picture for one pixel to the right and one down.
func (c *Crop) randomAxes(rng *rand.Rand) (right, down [2]float32) {
	angle, mirror := 2*math.Pi*rng.Float64(), float64(1-2*rng.IntN(2))
	if c.Upright {
		angle, mirror = uprightTurn*rng.NormFloat64(), 1
	}
	sin, cos := math.Sincos(angle)
	zoom, stretch, shear := zoomSpread*rng.NormFloat64(), skewSpread*rng.NormFloat64(), skewSpread*rng.NormFloat64()
	wide, high := mirror*math.Exp(zoom+stretch), math.Exp(zoom-stretch)
	return [2]float32{float32(wide * cos), float32(wide * sin)}, [2]float32{float32(high * (shear*cos - sin)), float32(high * (shear*sin + cos))}
}

// warp turns, scales and bends the square about its centre.
func (c *Crop) warp(p *Picture, left, top int, rng *rand.Rand) {
	right, down := c.randomAxes(rng)
	// Each node of a coarse grid gets its place in the picture, and pixels lie in between.
	nodes, half := integer.CeilDiv(c.Side, bendCell)+1, float32(c.Side-1)/2
	spread := bendSpread * rng.Float64()
	centre := [2]float32{half + rng.Float32(), half + rng.Float32()}
	c.bends = buffer.Resize(c.bends, nodes*nodes)
	for i := range c.bends {
		x, y := float32(i%nodes*bendCell)-half, float32(i/nodes*bendCell)-half
		for axis := range 2 {
			c.bends[i][axis] = centre[axis] + x*right[axis] + y*down[axis] + float32(spread*rng.NormFloat64())
		}
	}
	for y := range c.Side {
		above, share := c.bends[y/bendCell*nodes:], float32(y%bendCell)/bendCell
		for first := 0; first < c.Side; first += bendCell {
			node := first / bendCell
			from, to := between(above[node], above[node+nodes], share), between(above[node+1], above[node+1+nodes], share)
			for x := first; x < min(first+bendCell, c.Side); x++ {
				c.interpolate(y*c.Side+x, p, left, top, between(from, to, float32(x-first)/bendCell))
			}
		}
	}
}

func between(a, b [2]float32, share float32) [2]float32 {
	return [2]float32{a[0] + share*(b[0]-a[0]), a[1] + share*(b[1]-a[1])}
}

// interpolate sets pixel i of the crop from the four pixels around a point, which is
// relative to (left, top). Beyond its border the picture is mirrored.
func (c *Crop) interpolate(i int, p *Picture, left, top int, at [2]float32) {
	floorX, floorY := math.Floor(float64(at[0])), math.Floor(float64(at[1]))
	x, y, u, v := left+int(floorX), top+int(floorY), at[0]-float32(floorX), at[1]-float32(floorY)
	x0, x1, y0, y1 := x, x+1, y, y+1
	if x < 0 || y < 0 || x1 >= p.Size.X || y1 >= p.Size.Y {
		x0, x1, y0, y1 = integer.Mirror(x0, p.Size.X), integer.Mirror(x1, p.Size.X), integer.Mirror(y0, p.Size.Y), integer.Mirror(y1, p.Size.Y)
	}
	a, b, d, e := y0*p.Size.X+x0, y0*p.Size.X+x1, y1*p.Size.X+x0, y1*p.Size.X+x1
	wa, wb, wd, we := (1-u)*(1-v), u*(1-v), (1-u)*v, u*v
	for k, plane := range p.Planes {
		c.Planes[k][i] = wa*plane[a] + wb*plane[b] + wd*plane[d] + we*plane[e]
	}
	la, lb, ld, le := p.Labels[a], p.Labels[b], p.Labels[d], p.Labels[e]
	if la == lb && la == ld && la == le {
		c.Targets[i] = targetOf[la]
		return
	}
	share := func(label uint8) (sum float32) {
		for k, l := range [...]uint8{la, lb, ld, le} {
			if l == label {
				sum += [...]float32{wa, wb, wd, we}[k]
			}
		}
		return sum
	}
	black, white := share(0), share(1)
	c.Targets[i] = backprop.Unknown
	if black+white > 0.5 {
		c.Targets[i] = sharpen(white / (black + white))
	}
}

// sharpen keeps the rim of an interpolated object from teaching doubt that real rims lack.
func sharpen(share float32) float32 { return min(max(0.5+2*(share-0.5), 0), 1) }
