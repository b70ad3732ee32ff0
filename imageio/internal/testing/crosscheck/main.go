// Crosscheck prints what package imageio reads from a file, for compare.py. Each
// page is a line "WIDTH HEIGHT" and then its grays as little-endian float32.
package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"os"

	"github.com/isingd/isingd/imageio"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: crosscheck FILE")
		os.Exit(2)
	}
	if err := dump(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func dump(path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	file, err := imageio.Open(data, imageio.Options{})
	if err != nil {
		return err
	}
	var decoder imageio.Decoder
	var gray imageio.Gray
	for page := range file.Pages() {
		if _, err := decoder.Decode(context.Background(), file, page, &gray); err != nil {
			return err
		}
		fmt.Println(gray.Width, gray.Height)
		if err := binary.Write(os.Stdout, binary.LittleEndian, gray.Pix); err != nil {
			return err
		}
	}
	return nil
}
