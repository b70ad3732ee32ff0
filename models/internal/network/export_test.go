package network

import (
	"context"
	"image"
)

// RunTiles is Run with the given number of tiles along each side.
func (r *Runner) RunTiles(ctx context.Context, n *Network, source Source, workers int, counts image.Point) error {
	return r.run(ctx, n, source, workers, counts)
}

func (l Level) Quantize(v float32) int64 { return int64(l.quantize(v)) }
