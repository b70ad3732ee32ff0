#!/usr/bin/env bash
# isingd stream between two ffmpeg processes gives the masks of isingd run, in every stream format.
set -euo pipefail
cd "$(dirname "$0")/../.."
.ci/need ffmpeg
make -s build
isingd=$PWD/bin/isingd

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

frames=20
size=162x122
ffmpeg=(ffmpeg -v error -nostdin -y)

# A noisy bright box that moves, so that frames out of order would show.
"${ffmpeg[@]}" -f lavfi \
	-i "nullsrc=s=$size,format=gray,geq=lum='40+60*random(0)+130*between(X,10+4*N,60+4*N)*between(Y,30,90)'" \
	-frames:v $frames -pix_fmt gray -c:v ffv1 video.mkv

# expect CODEC EXTENSION: the masks of the video's frames as files, as raw bytes.
expect() {
	mkdir "$2"
	"${ffmpeg[@]}" -i video.mkv -c:v "$1" -q:v 2 "$2/%03d.$2"
	"$isingd" run "$2" --out "$2.masks" --format raw
	cat "$2.masks"/* >"$2.expected"
	[ "$(sha256sum "$2.masks"/* | cut -d' ' -f1 | sort -u | wc -l)" = $frames ]
}
expect pgm pgm
expect mjpeg jpg

# check EXPECTED PRODUCER FLAGS CONSUMER
check() {
	local producer flags consumer
	read -ra producer <<<"$2"
	read -ra flags <<<"$3"
	read -ra consumer <<<"$4"
	echo "$2"
	"${ffmpeg[@]}" -i video.mkv -fps_mode passthrough "${producer[@]}" - |
		"$isingd" stream "${flags[@]}" |
		"${ffmpeg[@]}" "${consumer[@]}" -i - -f rawvideo -pix_fmt gray got
	cmp "$1.expected" got
}
check pgm '-f image2pipe -c:v pgm -pix_fmt gray' '' '-f pgm_pipe'
check pgm '-f image2pipe -c:v png -pix_fmt gray' '' '-f png_pipe'
check pgm '-f yuv4mpegpipe -pix_fmt gray' '' '-f yuv4mpegpipe'
check pgm '-f rawvideo -pix_fmt gray' "--raw $size" "-f rawvideo -pix_fmt gray -s $size"
check jpg '-f mjpeg -q:v 2' '' '-f png_pipe'
check jpg '-f mpjpeg -q:v 2' '--log-level error' '-f png_pipe'

# faulty EXTENSION: a stream that is joined in frame 1, has frame 5 cut in its header
# and frame 9 in its pixels, and has stray bytes after frame 12.
faulty() {
	local number status=0 pixels=$((${size/x/*}))
	echo "faulty $1"
	rm -f faulty wanted
	for number in $(seq -f %03g $frames); do
		case $number in
		001) tail -c +50 "$1/$number.$1" ;;
		005) head -c 9 "$1/$number.$1" ;;
		009) head -c 2000 "$1/$number.$1" ;;
		012) cat "$1/$number.$1" - <<<stray ;;
		*) cat "$1/$number.$1" ;;
		esac >>faulty
		case $number in
		001) ;;
		005 | 009) head -c $pixels /dev/zero ;;
		*) cat "$1.masks/$number".* ;;
		esac >>wanted
	done
	"$isingd" stream --format raw <faulty >got 2>log || status=$?
	[ $status = 1 ]
	grep -q 'stray.* bytes=6 ' log
	cmp wanted got
}
expect png png
faulty pgm
faulty png
faulty jpg
