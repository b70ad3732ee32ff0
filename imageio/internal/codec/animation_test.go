package codec

import (
	"bytes"
	"testing"
)

func TestBlendKeepsTheLookOnWhite(t *testing.T) {
	dst := []byte{0, 0, 0, 102, 9, 9, 9, 0}
	blend(dst, []byte{255, 255, 255, 51, 50, 60, 70, 80})
	if want := []byte{98, 98, 98, 133, 50, 60, 70, 80}; !bytes.Equal(dst, want) {
		t.Errorf("blended = %v, want %v", dst, want)
	}
}
