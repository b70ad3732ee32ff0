#!/usr/bin/env bash
# Has libjpeg save one picture with each sampling in several ways that hold the
# same coefficients, and decode it. Needs ImageMagick and libjpeg-turbo-progs.
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Flat on the left, for runs of empty blocks, and noisy on the right.
convert -seed 1 -size 18x35 xc:peru \( -size 19x35 plasma: +noise Laplacian +noise Impulse \) +append -depth 8 "$work/picture.ppm"
echo '2; 0; 1;' >"$work/apart"

for sampling in 1x1 2x1 2x2 3x1 1x4 1x1,2x2,2x1; do
	name=${sampling//,/-}
	# -rgb leaves the components as they are, so they can be compared one by one.
	cjpeg -rgb -quality 85 -sample "$sampling" "$work/picture.ppm" >"$name.plain.jpg"
	jpegtran -optimize -restart 1B -scans "$work/apart" "$name.plain.jpg" >"$name.apart.jpg"
	jpegtran -progressive "$name.plain.jpg" >"$name.progressive.jpg"
	djpeg -nosmooth -dct float "$name.plain.jpg" >"$name.ppm"
done
jpegtran -progressive -restart 2B 2x2.plain.jpg >2x2.restarts.jpg
# Steps above 255 need tables of 16 bits.
cjpeg -rgb -quality 3 "$work/picture.ppm" >coarse.plain.jpg 2>/dev/null
djpeg -dct float coarse.plain.jpg >coarse.ppm
