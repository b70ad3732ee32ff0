// Package networktest makes networks of any shape for tests.
package networktest

import (
	"math/rand/v2"

	"github.com/isingd/isingd/models/internal/conv"
	"github.com/isingd/isingd/models/internal/network"
)

// RandomShape returns a valid shape of up to three levels, with any kind of layer in any place.
func RandomShape(channels int, rng *rand.Rand) network.Shape {
	kinds := []network.Kind{network.Square, network.Square, network.Point, network.Down, network.Down, network.Up}
	shape, _ := network.NewShape(channels, network.Spec{Kind: kinds[2*rng.IntN(2)], Channels: conv.Block})
	for wanted := 1 + rng.IntN(9); len(shape.Layers) < wanted || shape.CheckEnd() != nil; {
		spec := network.Spec{Kind: kinds[rng.IntN(len(kinds))], Channels: conv.Block * (1 + rng.IntN(4)/3)}
		if spec.Kind == network.Down && (shape.Tensors[len(shape.Layers)].Level == 3 || len(shape.Layers) >= wanted) {
			continue
		}
		// Most layers add the earliest one that they can.
		for spec.Add = 1 + rng.IntN(2); shape.Append(spec) != nil && spec.Add > 0; {
			spec.Add = (spec.Add + 1) % (len(shape.Layers) + 3)
		}
	}
	return shape
}
