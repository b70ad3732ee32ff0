package ifd

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// An Entry is a tag to be written, with its values in little-endian order.
type Entry struct {
	Tag, Type uint16
	Values    []byte
}

// TextEntry returns an entry that holds text.
func TextEntry(tag uint16, text string) Entry { return Entry{tag, TypeText, []byte(text + "\x00")} }

// IntegerEntry returns an entry of integers of the given type.
func IntegerEntry(tag, kind uint16, values ...int) Entry {
	size := int(typeSizes[kind])
	e := Entry{tag, kind, make([]byte, size*len(values))}
	for i, v := range values {
		codec.StoreUint(e.Values[i*size:][:size], true, uint64(v))
	}
	return e
}

// RationalEntry returns an entry that holds a value to four decimal places, or
// to as many as leave its numerator within 32 bits.
func RationalEntry(tag uint16, value float64) Entry {
	denominator := 1.0
	for value != math.Round(value) && denominator < 1e4 && value < 1e8 {
		value, denominator = 10*value, 10*denominator
	}
	e := IntegerEntry(tag, TypeLong, int(math.Round(value)), int(denominator))
	e.Type = TypeRational
	return e
}

// Encode returns the bytes that follow the first start bytes of a file: the long
// values, and then a last directory. It also gives the offset of that directory.
func Encode(entries []Entry, start int64) (dst []byte, offset uint32) {
	order := binary.LittleEndian
	dst = make([]byte, 0, 1024) // room for the usual directory
	align := func() uint32 {
		if (start+int64(len(dst)))%2 == 1 {
			dst = append(dst, 0)
		}
		return uint32(start + int64(len(dst)))
	}
	slices.SortFunc(entries, func(a, b Entry) int { return cmp.Compare(a.Tag, b.Tag) })
	fields := order.AppendUint16(make([]byte, 0, 512), uint16(len(entries)))
	for _, e := range entries {
		var place [4]byte // the values if they fit, or else their offset
		if copy(place[:], e.Values) < len(e.Values) {
			order.PutUint32(place[:], align())
			dst = append(dst, e.Values...)
		}
		fields = order.AppendUint16(order.AppendUint16(fields, e.Tag), e.Type)
		fields = append(order.AppendUint32(fields, uint32(int64(len(e.Values))/typeSizes[e.Type])), place[:]...)
	}
	offset = align()
	return order.AppendUint32(append(dst, fields...), 0), offset
}
