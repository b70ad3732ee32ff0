package tiff

import (
	"cmp"
	"io"
	"math"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/ifd"
)

// The values of TagCompression.
const (
	compressionNone       = 1
	compressionFaxBytes   = 2
	compressionGroup3     = 3
	compressionGroup4     = 4
	compressionLZW        = 5
	compressionOldJPEG    = 6
	compressionJPEG       = 7
	compressionDeflate    = 8
	compressionFaxWords   = 32771
	compressionPackBits   = 32773
	compressionOldDeflate = 32946
	compressionLZMA       = 34925
	compressionZstd       = 50000
	compressionWebP       = 50001
)

var unreadCompressions = map[int]string{
	9: "JBIG", 10: "JBIG", 32766: "NeXT", 32809: "ThunderScan", 32909: "PixarLog",
	33003: "JPEG 2000", 33005: "JPEG 2000", 34661: "JBIG", 34676: "SGILog", 34677: "SGILog",
	34712: "JPEG 2000", 34887: "LERC", 34933: "PNG", 34934: "JPEG XR", 50002: "JPEG XL", 52546: "JPEG XL",
}

// A scheme undoes one kind of compression.
type scheme struct {
	kind      schemeKind
	predicted bool // TagPredictor applies
	// maxRatio is the most that a byte expands to: in bytes for a byteScheme,
	// and otherwise in rows.
	maxRatio int64
	// open returns the content of a block, of which some rows will be read.
	open func(r *blockReader, block codec.Excerpt, rows int) (io.Reader, error)
}

type schemeKind uint8

const (
	byteScheme    schemeKind = iota // knows nothing of pixels
	faxScheme                       // gives rows of one bit a pixel
	pictureScheme                   // a block is an image file
)

// The history that zstd and LZMA may refer to, in bytes.
const (
	usualWindow = 20 << 20
	maxWindow   = 128 << 20
)

func (m *image) readCompression(dir *ifd.Directory, _ *codec.Settings) error {
	m.compression = dir.Integer(ifd.TagCompression, compressionNone)
	switch m.compression {
	case compressionNone:
		m.scheme = scheme{maxRatio: 1, open: (*blockReader).openPlain}
	case compressionPackBits:
		m.scheme = scheme{maxRatio: 64, open: (*blockReader).openPackBits} // 2 bytes make a run of 128
	case compressionLZW:
		m.scheme = scheme{predicted: true, maxRatio: codec.MaxLZWRatio, open: (*blockReader).openLZW}
	case compressionDeflate, compressionOldDeflate:
		m.scheme = scheme{predicted: true, maxRatio: codec.MaxDeflateRatio, open: (*blockReader).openDeflate}
	case compressionZstd:
		m.scheme = scheme{predicted: true, maxRatio: 1 << 15, open: (*blockReader).openZstd} // 4 bytes make a block of 128 KiB
	case compressionLZMA:
		m.scheme = scheme{predicted: true, maxRatio: 1 << 15, open: (*blockReader).openLZMA} // it reaches less than zstd
	case compressionFaxBytes, compressionFaxWords, compressionGroup3, compressionGroup4:
		m.scheme = scheme{kind: faxScheme, maxRatio: 8, open: (*blockReader).openFax} // a row takes at least a bit
		m.faxOptions = dir.Integer(ifd.TagT4Options, 0)
	case compressionJPEG:
		m.scheme = scheme{kind: pictureScheme, maxRatio: 64, open: (*blockReader).openJPEG} // 8 rows take at least a bit
		if tables := dir.Content(ifd.TagJPEGTables); len(tables) > 4 {
			m.jpegTables = tables[2 : len(tables)-2] // without the start and end markers
		}
	case compressionOldJPEG:
		m.scheme = scheme{kind: pictureScheme, maxRatio: 64, open: (*blockReader).openOldJPEG}
		m.readOldJPEGHeader(dir)
	case compressionWebP:
		m.scheme = scheme{kind: pictureScheme, maxRatio: math.MaxInt32, open: (*blockReader).openWebP}
	default:
		return codec.Unsupported("%s compression (%d); save it with LZW or deflate",
			cmp.Or(unreadCompressions[m.compression], "unknown"), m.compression)
	}
	m.predictor = predictorNone
	if m.scheme.predicted {
		m.predictor = max(dir.Integer(ifd.TagPredictor, predictorNone), predictorNone)
	}
	m.lowBitFirst = dir.Integer(ifd.TagFillOrder, 1) == 2
	return nil
}

// checkCompression holds the compression against the samples.
func (m *image) checkCompression() error {
	switch bits := m.layout.Bits; {
	case m.scheme.kind == faxScheme && (bits != 1 || m.blockChannels() != 1 || m.sampling[0] > 0):
		return codec.Damaged("fax compression of %d samples of %d bits", m.blockChannels(), bits)
	case m.scheme.kind == pictureScheme && bits != 8:
		return codec.Unsupported("JPEG or WebP compression with %d bits a sample", bits)
	case m.predictor > predictorFloat || m.predictor != predictorNone && (bits%8 != 0 || m.sampling[0] > 0):
		return codec.Unsupported("predictor %d on these samples of %d bits", m.predictor, bits)
	}
	return nil
}
