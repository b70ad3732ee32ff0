package conv

// Ceiling is the greatest value, and its negative the least, that [Integer] writes.
const Ceiling = 1<<14 - 1

// Integer is a convolution of 16-bit integers. Each output is
//
//	(Bias + Σ weight·input) >> Shift + Add
//
// held between Floor and [Ceiling]. The sum has 32 bits and must not overflow.
type Integer struct {
	Geometry     // whose Run is even
	In           []int16
	Weights      []int16 // from [Interleave]
	Bias, Shifts []int32 // by output channel
	Add          []int16 // laid out like Out, or nil
	Floor        int32
	Out          []int16
}

// Interleave turns weights[input][output] into the order that the instructions for
// pairs of products need: [input/2][output][input%2].
func Interleave(weights []int16, outputs int) []int16 {
	paired := make([]int16, len(weights))
	for i, w := range weights {
		input, output := i/outputs, i%outputs
		paired[(input&^1)*outputs+2*output+input&1] = w
	}
	return paired
}

// Compute writes the output pixels.
func (c *Integer) Compute() {
	if len(c.From) == 0 {
		return
	}
	c.check(len(c.In), len(c.Weights), len(c.Out), optional(c.Add))
	_, _ = c.Bias[c.OutChannels-1], c.Shifts[c.OutChannels-1]
	if InUse == Plain {
		c.computePlain()
	} else {
		c.computeVector()
	}
}

func (c *Integer) computePlain() {
	for i, pixel := range c.From {
		for first := 0; first < c.OutChannels; first += Block {
			sums := [Block]int32(c.Bias[first:])
			at := 2 * first
			for _, row := range c.Rows {
				run := c.In[int(pixel)*c.InChannels+row:][:c.Run]
				for k := 0; k+1 < len(run); k, at = k+2, at+2*c.OutChannels {
					a, b := int32(run[k]), int32(run[k+1])
					if a|b == 0 {
						continue
					}
					weights := (*[2 * Block]int16)(c.Weights[at:])
					for j := range sums {
						sums[j] += a*int32(weights[2*j]) + b*int32(weights[2*j+1])
					}
				}
			}
			out := int(c.To[i])*c.OutChannels + first
			for j, sum := range sums {
				sum >>= c.Shifts[first+j]
				if c.Add != nil {
					sum += int32(c.Add[out+j])
				}
				c.Out[out+j] = int16(min(max(sum, c.Floor), Ceiling))
			}
		}
	}
}
