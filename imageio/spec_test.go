package imageio

// The numbers from which the tests build files. They are spelled out apart from
// the readers, so that a wrong one there does not go unnoticed.
const (
	pngMagic = "\x89PNG\r\n\x1a\n"
	npyMagic = "\x93NUMPY"

	markerBaseline = 0xc0
	markerHuffman  = 0xc4
	markerEnd      = 0xd9
	markerScan     = 0xda

	bmpPlain = 0
	bmpRuns8 = 1
	bmpRuns4 = 2
	bmpMasks = 3

	photometricBlackIsZero = 1
	compressionNone        = 1
	compressionGroup4      = 4
	compressionLZW         = 5
	compressionOldJPEG     = 6
	compressionJPEG        = 7
	compressionDeflate     = 8
	compressionZstd        = 50000
)
