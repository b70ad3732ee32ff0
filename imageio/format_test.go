package imageio

import (
	"strings"
	"testing"
)

func TestImageExtensions(t *testing.T) {
	for _, extension := range strings.Fields("bmp gif jfif jpe jpeg jpg npy pam pbm pfm pgm png pnm ppm tif tiff webp y4m TIF") {
		if !HasImageExtension("a.txt/b." + extension) {
			t.Errorf("%s is not known", extension)
		}
	}
	for _, path := range []string{"README", "png", "a.png/b", "a.raw", "a.png.txt"} {
		if HasImageExtension(path) {
			t.Errorf("%s is taken for an image", path)
		}
	}
}

func TestUnknownContentListsTheFormats(t *testing.T) {
	_, err := Open([]byte("plain text"), Options{})
	expectRefusal(t, err, ErrNotImage, "unlike PNG, JPEG, TIFF, GIF, BMP, WebP, netpbm, NumPy or Y4M")
}
