package conv

import "math"

// Float is a convolution of floats. Each output is
//
//	Bias + Σ weight·input + Add
//
// It is raised to zero if Rectify is set, and is zero wherever Gate is not above zero.
type Float struct {
	Geometry
	In        []float32
	Weights   []float32 // [input][output]
	Bias      []float32 // by output channel, or nil
	Add, Gate []float32 // laid out like Out, or nil
	Rectify   bool
	Out       []float32 // which overlaps none of the others
}

// Compute writes the output pixels.
func (c *Float) Compute() {
	if len(c.From) == 0 {
		return
	}
	c.check(len(c.In), len(c.Weights), len(c.Out), optional(c.Add), optional(c.Gate))
	if c.Bias != nil {
		_ = c.Bias[c.OutChannels-1]
	}
	if InUse == Plain {
		c.computePlain()
	} else {
		c.computeVector()
	}
}

func (c *Float) floor() float32 {
	if c.Rectify {
		return 0
	}
	return float32(math.Inf(-1))
}

func (c *Float) computePlain() {
	floor := c.floor()
	for i, pixel := range c.From {
		for first := 0; first < c.OutChannels; first += Block {
			var sums [Block]float32
			if c.Bias != nil {
				sums = [Block]float32(c.Bias[first:])
			}
			at := first
			for _, row := range c.Rows {
				for _, v := range c.In[int(pixel)*c.InChannels+row:][:c.Run] {
					addScaled(&sums, (*[Block]float32)(c.Weights[at:]), v)
					at += c.OutChannels
				}
			}
			out := int(c.To[i])*c.OutChannels + first
			for j, sum := range sums {
				if c.Add != nil {
					sum += c.Add[out+j]
				}
				if c.Gate != nil && c.Gate[out+j] <= 0 {
					sum = 0
				}
				c.Out[out+j] = max(sum, floor)
			}
		}
	}
}

func addScaled(sums, values *[Block]float32, factor float32) {
	if factor == 0 {
		return
	}
	for j := range sums {
		sums[j] += factor * values[j]
	}
}

// GradientRun is the number that a [Gradient]'s Run must be a multiple of.
const GradientRun = 8

// Gradient is the gradient of the weights of a [Float] convolution: the sum, over
// the pixels, of each input times the gradient of each output.
type Gradient struct {
	Geometry
	In      []float32
	Out     []float32 // the gradient of the outputs
	Weights []float32 // [input][output]; it is added to
}

// Compute adds the pixels' products to Weights, in the pixels' order.
func (c *Gradient) Compute() {
	// So many pixels' inputs and outputs stay in the first-level cache.
	const chunk = 128
	if len(c.From) == 0 {
		return
	}
	c.check(len(c.In), len(c.Weights), len(c.Out))
	if c.Run%GradientRun != 0 {
		panic("conv: a gradient's run is not a multiple of 8")
	}
	part := *c
	for first := 0; first < len(c.From); first += chunk {
		part.Geometry = c.Part(first, min(first+chunk, len(c.From)))
		if InUse == Plain {
			part.computePlain()
		} else {
			part.computeVector()
		}
	}
}

func (c *Gradient) computePlain() {
	for first := 0; first < c.OutChannels; first += Block {
		for i, pixel := range c.From {
			outputs := (*[Block]float32)(c.Out[int(c.To[i])*c.OutChannels+first:])
			at := first
			for _, row := range c.Rows {
				for _, v := range c.In[int(pixel)*c.InChannels+row:][:c.Run] {
					addScaled((*[Block]float32)(c.Weights[at:]), outputs, v)
					at += c.OutChannels
				}
			}
		}
	}
}
