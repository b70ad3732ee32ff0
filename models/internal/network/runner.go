package network

import (
	"context"
	"image"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/integer"
	"github.com/isingd/isingd/internal/parallel"
)

const (
	// maxTileWidth keeps the rows that a layer reads in the second-level cache.
	maxTileWidth = 4096
	// minTileHeight limits the work that is repeated along the edges of tiles.
	minTileHeight = 384
	// maxWorkers limits the tiles that are in memory at once.
	maxWorkers = 32
)

// Source is a picture as a network reads it.
type Source struct {
	Size   image.Point
	Planes [][]float32
	Levels []Level // of each plane
}

// Outputs has a plane for each of a network's [Values], in multiples of 1/[Unit].
type Outputs [Values][]int16

// LogOdds returns what an output stands for. It is never zero, so no pixel is undecided.
func LogOdds(output int16) float32 { return (float32(output) + 0.5) / Unit }

// Runner applies networks. It keeps its memory from one picture to the next and serves
// one goroutine at a time. The zero value is ready to use.
type Runner struct {
	Outputs Outputs // of the latest picture
	tiles   []tile
}

// Run sets r.Outputs. They are the same for any number of workers.
func (r *Runner) Run(ctx context.Context, n *Network, source Source, workers int) error {
	workers = min(max(workers, 1), maxWorkers)
	return r.run(ctx, n, source, workers, tileCounts(source.Size, workers))
}

// tileCounts returns how many tiles lie along each side. If the picture is high enough,
// their product is a multiple of workers.
func tileCounts(size image.Point, workers int) image.Point {
	columns := integer.CeilDiv(size.X, maxTileWidth)
	return image.Pt(columns, min(workers/integer.GCD(workers, columns), max(1, size.Y/minTileHeight)))
}

// tileArea returns tile i of a picture.
func tileArea(size, counts image.Point, i int) image.Rectangle {
	edge := func(i, count, side int) int { return min(side, Fold*(i*integer.CeilDiv(side, Fold)/count)) }
	x, y := i%counts.X, i/counts.X
	return image.Rect(edge(x, counts.X, size.X), edge(y, counts.Y, size.Y), edge(x+1, counts.X, size.X), edge(y+1, counts.Y, size.Y))
}

func (r *Runner) run(ctx context.Context, n *Network, source Source, workers int, counts image.Point) error {
	for v := range r.Outputs {
		r.Outputs[v] = buffer.Resize(r.Outputs[v], source.Size.X*source.Size.Y)
	}
	for len(r.tiles) < min(workers, counts.X*counts.Y) {
		r.tiles = append(r.tiles, tile{})
	}
	parallel.For(workers, counts.X*counts.Y, func(worker, i int) {
		// The only error is the end of ctx.
		_ = r.tiles[worker].compute(ctx, n, source, tileArea(source.Size, counts, i), &r.Outputs)
	})
	return ctx.Err()
}

// memory returns the most bytes that a [Runner] holds for a picture, with any number of workers.
func (n *Network) memory(size image.Point) int64 {
	const valueBytes, indexBytes = 2, 2 * 2 * 4 // two lists of int32, which grow by doubling
	columns := tileCounts(size, 1).X
	windows := make([]window, len(n.Shape.Tensors))
	var widest int64
	// Tiles differ by a column, and by how their edges meet the pixels of deeper levels.
	for i := range min(columns, n.Shape.Multiple()+2) {
		area := tileArea(size, image.Pt(columns, 1), i).Inset(-n.Shape.Multiple()).Intersect(image.Rectangle{Max: size})
		n.plan(windows, size, area)
		total := indexBytes * int64(windows[0].columns.size())
		for t := range windows {
			total += valueBytes * int64(windows[t].size())
		}
		widest = max(widest, total)
	}
	tiles := min(int64(columns)*int64(max(1, size.Y/minTileHeight)), maxWorkers)
	return tiles*widest + valueBytes*Values*int64(size.X)*int64(size.Y)
}
