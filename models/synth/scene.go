package synth

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Scene is a kind of clean picture.
type Scene string

// The scenes.
const (
	Shapes      Scene = "shapes"      // a few solid objects, which may cross the border
	Figure      Scene = "figure"      // one large silhouette, clear of the border
	Cells       Scene = "cells"       // many small round objects
	Strokes     Scene = "strokes"     // lines and curves
	Text        Scene = "text"        // printed lines
	Handwriting Scene = "handwriting" // cursive lines
	Page        Scene = "page"        // print or handwriting with margins, rules and solid areas
	Manuscript  Scene = "manuscript"  // a page whose strokes are thick and thin
	Vessels     Scene = "vessels"     // thin branching trees
	Boundary    Scene = "boundary"    // two regions: bottom left black, top right white
	Blank       Scene = "blank"       // no object
)

var scenes = map[Scene]func(c *canvas, stroke float64, rng *rand.Rand){
	Shapes:      (*canvas).shapes,
	Figure:      (*canvas).figure,
	Cells:       (*canvas).cells,
	Strokes:     (*canvas).strokes,
	Text:        (*canvas).text,
	Handwriting: (*canvas).handwriting,
	Page:        (*canvas).page,
	Manuscript:  (*canvas).manuscript,
	Vessels:     (*canvas).vessels,
	Boundary:    (*canvas).boundary,
	Blank:       func(*canvas, float64, *rand.Rand) {},
}

// Scenes lists the names of the scenes in order.
func Scenes() []string {
	var names []string
	for scene := range scenes {
		names = append(names, string(scene))
	}
	slices.Sort(names)
	return names
}

// draw paints the scene, trying again while it comes out in one colour.
func (c *canvas) draw(scene Scene, stroke float64, rng *rand.Rand) {
	if scene == Blank {
		return
	}
	const attempts = 20
	for range attempts {
		clear(c.Pix)
		scenes[scene](c, stroke, rng)
		if slices.Contains(c.Pix, 0) && slices.Contains(c.Pix, 1) {
			return
		}
	}
	// The canvas is too small for the scene.
	clear(c.Pix)
	c.Pix[c.Width-1] = 1
}

// blob returns a closed curve within radius of the centre: an ellipse whose
// outline is bent by harmonics of the given strength.
func blob(centre point, radius, roughness float64, rng *rand.Rand) []point {
	const harmonics = 16
	var amplitude, phase [harmonics]float64
	decay := uniform(rng, 1, 1.6)
	for k := range harmonics {
		amplitude[k] = roughness * rng.NormFloat64() / math.Pow(float64(k+2), decay)
		phase[k] = uniform(rng, 0, 2*math.Pi)
	}
	radii := make([]float64, min(256, 16+int(4*radius)))
	for i := range radii {
		var sum float64
		for k := range harmonics {
			sum += amplitude[k] * math.Cos(float64((k+2)*i)*2*math.Pi/float64(len(radii))+phase[k])
		}
		radii[i] = math.Exp(sum)
	}
	scale := radius / slices.Max(radii)
	aspect := uniform(rng, 0.55, 1)
	tilt := uniform(rng, 0, math.Pi)
	outline := make([]point, len(radii))
	for i, r := range radii {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(radii)))
		outline[i] = centre.step(tilt, scale*r*cos).step(tilt+math.Pi/2, scale*r*sin*aspect)
	}
	return outline
}

// randomOutline returns a blob, an ellipse, a rectangle or a polygon within radius of
// the centre.
func randomOutline(centre point, radius float64, rng *rand.Rand) []point {
	switch rng.IntN(6) {
	case 0:
		return blob(centre, radius, 0, rng)
	case 1:
		tilt := pick(rng, 0, uniform(rng, 0, math.Pi))
		corner := uniform(rng, 0.35, 1.2)
		return []point{
			centre.step(tilt+corner, radius), centre.step(tilt+math.Pi-corner, radius),
			centre.step(tilt+math.Pi+corner, radius), centre.step(tilt-corner, radius),
		}
	case 2:
		outline := make([]point, 3+rng.IntN(7))
		tilt := uniform(rng, 0, 2*math.Pi)
		for i := range outline {
			angle := tilt + 2*math.Pi*(float64(i)+uniform(rng, -0.25, 0.25))/float64(len(outline))
			outline[i] = centre.step(angle, radius*uniform(rng, 0.6, 1))
		}
		return outline
	default:
		return blob(centre, radius, uniform(rng, 0.15, 0.6), rng)
	}
}

func (c *canvas) randomPoint(margin float64, rng *rand.Rand) point {
	w, h := c.size()
	return point{w * uniform(rng, margin, 1-margin), h * uniform(rng, margin, 1-margin)}
}

func (c *canvas) shapes(stroke float64, rng *rand.Rand) {
	side := float64(min(c.Width, c.Height))
	count := 1 + rng.IntN(5)
	for range count {
		centre := c.randomPoint(0.12, rng)
		radius := side * logUniform(rng, 0.18, 0.6) / math.Pow(float64(count), 0.3)
		c.polygon(randomOutline(centre, radius, rng), 1)
		if withProbability(rng, 0.25) {
			for range 1 + rng.IntN(4) {
				limb := max(stroke, radius*uniform(rng, 0.08, 0.3))
				c.curve(centre, uniform(rng, 0, 2*math.Pi), radius*uniform(rng, 1, 1.6), limb, 1/radius, rng)
			}
		}
		if withProbability(rng, 0.2) {
			c.polygon(randomOutline(centre, radius*uniform(rng, 0.15, 0.4), rng), 0)
		}
	}
}

func (c *canvas) figure(_ float64, rng *rand.Rand) {
	w, h := c.size()
	side := min(w, h)
	centre := point{(w - 1) / 2, (h - 1) / 2}
	c.polygon(randomOutline(centre, side*uniform(rng, 0.3, 0.43), rng), 1)
	for range 1 + rng.IntN(3) {
		lobe := centre.step(uniform(rng, 0, 2*math.Pi), side*uniform(rng, 0.15, 0.24))
		c.polygon(randomOutline(lobe, side*uniform(rng, 0.14, 0.2), rng), 1)
	}
}

func (c *canvas) cells(stroke float64, rng *rand.Rand) {
	w, h := c.size()
	radius := stroke * uniform(rng, 2, 4)
	count := 1 + int(logUniform(rng, 0.02, 0.5)*w*h/(2*radius*radius))
	for range count {
		c.polygon(blob(c.randomPoint(0, rng), radius*logUniform(rng, 0.7, 1.5), 0.15, rng), 1)
	}
}

// curve paints a line whose curvature varies at random with σ = bend, and returns
// its end and its heading there.
func (c *canvas) curve(at point, heading, length, width, bend float64, rng *rand.Rand) (point, float64) {
	const memory, innovation = 0.95, 0.31 // their squares sum to about 1, which keeps σ steady
	curvature := bend * rng.NormFloat64()
	for range int(length) {
		next := at.step(heading, 1)
		c.line(at, next, width)
		at = next
		heading += curvature
		curvature = memory*curvature + innovation*bend*rng.NormFloat64()
	}
	return at, heading
}

func (c *canvas) strokes(stroke float64, rng *rand.Rand) {
	w, h := c.size()
	side := math.Sqrt(w * h)
	for range 1 + int(uniform(rng, 0.04, 0.25)*side/stroke) {
		heading := uniform(rng, 0, 2*math.Pi)
		bend := logUniform(rng, 0.02, 0.2) / stroke
		if withProbability(rng, 0.3) {
			heading, bend = pick(rng, heading, heading, 0, math.Pi/2), 0
		}
		c.curve(c.randomPoint(0.05, rng), heading, side*uniform(rng, 0.3, 1.2), stroke*logUniform(rng, 0.7, 1.5), bend, rng)
	}
}

func (c *canvas) vessels(stroke float64, rng *rand.Rand) {
	w, h := c.size()
	var branch func(at point, heading, width float64)
	branch = func(at point, heading, width float64) {
		at, heading = c.curve(at, heading, stroke*uniform(rng, 6, 16), width, 0.09/stroke, rng)
		if width < max(1.1, stroke/3) {
			return
		}
		turn := pick(rng, -1.0, 1.0)
		branch(at, heading-turn*uniform(rng, 0, 0.35), width*uniform(rng, 0.75, 0.92))
		branch(at, heading+turn*uniform(rng, 0.5, 1.3), width*uniform(rng, 0.35, 0.65))
	}
	for range 1 + int(w*h/(1800*stroke*stroke)) {
		branch(c.randomPoint(0.05, rng), uniform(rng, 0, 2*math.Pi), stroke*uniform(rng, 1.3, 2.3))
	}
}

// boundary thresholds a slope plus a fractal field, and keeps one region of
// each label.
func (c *canvas) boundary(_ float64, rng *rand.Rand) {
	w, h := c.size()
	side := max(w, h)
	coarse := smoothField(c.Width, c.Height, side*uniform(rng, 0.2, 0.5), rng)
	fine := smoothField(c.Width, c.Height, side*uniform(rng, 0.04, 0.12), rng)
	coarseAmplitude := uniform(rng, 0.03, 0.22)
	fineAmplitude := logUniform(rng, 0.003, 0.05)
	sin, cos := math.Sincos(uniform(rng, -0.15, math.Pi/2+0.15))
	offset := uniform(rng, -0.25, 0.25)
	for i := range c.Pix {
		slope := cos*(float64(i%c.Width)/w-0.5) - sin*(float64(i/c.Width)/h-0.5)
		if slope+coarseAmplitude*float64(coarse.Pix[i])+fineAmplitude*float64(fine.Pix[i]) > offset {
			c.Pix[i] = 1
		}
	}
	bottomLeft, topRight := len(c.Pix)-c.Width, c.Width-1
	if c.Pix[bottomLeft] != 0 || c.Pix[topRight] != 1 {
		clear(c.Pix)
		return
	}
	c.keepRegion(topRight)
	c.keepRegion(bottomLeft)
}
