// Package region cuts pictures into rectangles, and counts the connected regions of masks.
package region

import "image"

// Append appends the pixels within area, row by row, of a picture of the given width.
func Append[T any](dst, pix []T, width int, area image.Rectangle) []T {
	for y := area.Min.Y; y < area.Max.Y; y++ {
		dst = append(dst, pix[y*width+area.Min.X:y*width+area.Max.X]...)
	}
	return dst
}

// Tiles divides a picture into rectangles of nearly equal size whose sides are
// at most side.
func Tiles(width, height, side int) []image.Rectangle {
	columns, rows := (width-1)/side+1, (height-1)/side+1
	areas := make([]image.Rectangle, 0, columns*rows)
	for r := range rows {
		for c := range columns {
			areas = append(areas, image.Rect(c*width/columns, r*height/rows, (c+1)*width/columns, (r+1)*height/rows))
		}
	}
	return areas
}
