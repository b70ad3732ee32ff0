package ifd

// The TIFF tags that are read or written.
const (
	TagSubfileType     = 254
	TagWidth           = 256
	TagHeight          = 257
	TagBitsPerSample   = 258
	TagCompression     = 259
	TagPhotometric     = 262
	TagFillOrder       = 266
	TagDescription     = 270
	TagStripOffsets    = 273
	TagOrientation     = 274
	TagSamplesPerPixel = 277
	TagRowsPerStrip    = 278
	TagStripByteCounts = 279
	TagXResolution     = 282
	TagYResolution     = 283
	TagPlanar          = 284
	TagT4Options       = 292
	TagResolutionUnit  = 296
	TagSoftware        = 305
	TagPredictor       = 317
	TagColorMap        = 320
	TagTileWidth       = 322
	TagTileHeight      = 323
	TagTileOffsets     = 324
	TagTileByteCounts  = 325
	TagSubDirectories  = 330
	TagInkSet          = 332
	TagExtraSamples    = 338
	TagSampleFormat    = 339
	TagJPEGTables      = 347
	TagOldJPEGHeader   = 513
	TagSubsampling     = 530
	TagReferenceRange  = 532
	TagImageDepth      = 32997
	TagPixelScale      = 33550
	TagTiePoints       = 33922
	TagTransformation  = 34264
	TagGeoKeys         = 34735
	TagGeoDoubles      = 34736
	TagGeoText         = 34737
	TagNoData          = 42113
	TagDNGVersion      = 50706
	TagSensorModel     = 50844
)

// The types of TIFF values that need telling apart.
const (
	TypeText     = 2
	TypeShort    = 3
	TypeLong     = 4
	TypeRational = 5
	TypeFloat    = 11
	TypeDouble   = 12
)

// The values of TagResolutionUnit.
const (
	UnitInch       = 2
	UnitCentimetre = 3
)

// typeSizes gives the bytes of one value by its type, and 0 for unknown types.
var typeSizes = [...]int64{1: 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 16: 8, 8, 8}
