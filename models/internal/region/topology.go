package region

import "github.com/isingd/isingd/imageio"

// Topology counts the connected regions of a mask.
type Topology struct {
	// Pieces are the objects, whose pixels touch at a side or a corner. Holes are the
	// regions of the other colour, joined only at sides, that do not reach the border.
	Pieces, Holes int
}

// TopologyOf returns the topology of a mask whose objects have the given label. The
// regions of up to speck pixels are counted apart from the others.
func TopologyOf(mask *imageio.Mask, object uint8, speck int) (small, large Topology) {
	w, h := mask.Width, mask.Height
	seen := make([]bool, len(mask.Pix))
	var stack []int
	for first, label := range mask.Pix {
		if seen[first] {
			continue
		}
		seen[first], stack = true, append(stack, first)
		enclosed, area := true, 0
		for ; len(stack) > 0; area++ {
			x, y := stack[len(stack)-1]%w, stack[len(stack)-1]/w
			stack = stack[:len(stack)-1]
			enclosed = enclosed && x > 0 && y > 0 && x < w-1 && y < h-1
			for v := max(y-1, 0); v <= min(y+1, h-1); v++ {
				for u := max(x-1, 0); u <= min(x+1, w-1); u++ {
					if i := v*w + u; !seen[i] && mask.Pix[i] == label && (label == object || u == x || v == y) {
						seen[i], stack = true, append(stack, i)
					}
				}
			}
		}
		t := &large
		if area <= speck {
			t = &small
		}
		if label == object {
			t.Pieces++
		} else if enclosed {
			t.Holes++
		}
	}
	return small, large
}

// Plus returns the sum of two counts.
func (t Topology) Plus(other Topology) Topology {
	return Topology{t.Pieces + other.Pieces, t.Holes + other.Holes}
}

// Distance returns by how many pieces and holes two masks differ.
func (t Topology) Distance(other Topology) int {
	return max(t.Pieces-other.Pieces, other.Pieces-t.Pieces) + max(t.Holes-other.Holes, other.Holes-t.Holes)
}
