"""usage: compare.py CROSSCHECK FOLDER

Holds every page of every file under FOLDER against Pillow, ImageMagick and
libtiff. A file is right if one of them sees the same pages: within one gray
level of 255, or within 1.5 on average if the coding is lossy. The exit status
is 1 if a file is read wrongly or more than 1 in 60 are refused.
"""
import io
import re
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, ImageSequence

Page = NDArray[np.floating]
LUMA = np.array([0.299, 0.587, 0.114], "f4")
TIFF_SUBFILE_TYPE = 254


def on_white(rgba: Page) -> Page:
    return (rgba[..., :3] @ LUMA) * rgba[..., 3] + (1 - rgba[..., 3])


def split_pages(output: bytes, dtype: str, channels: int) -> list[Page]:
    """Parses pages that are each a line "WIDTH HEIGHT" and then samples."""
    stream, pages = io.BytesIO(output), []
    while line := stream.readline():
        width, height = map(int, line.split())
        data = stream.read(width * height * channels * np.dtype(dtype).itemsize)
        pages.append(np.frombuffer(data, dtype).reshape(height, width, channels))
    return pages


def by_pillow(path: Path) -> list[Page]:
    pages = []
    for frame in ImageSequence.Iterator(Image.open(path)):
        if getattr(frame, "tag_v2", {}).get(TIFF_SUBFILE_TYPE, 0) & 5:
            continue  # a thumbnail or mask
        frame.load()
        upright = frame if frame.format == "TIFF" else ImageOps.exif_transpose(frame)
        if upright.mode == "F":
            pages.append(np.clip(np.nan_to_num(np.array(upright)), 0, 1))
        elif upright.mode.startswith("I"):
            pages.append(np.array(upright) / 65535)
        else:
            pages.append(on_white(np.array(upright.convert("RGBA"), "f4") / 255))
    return pages


def by_imagemagick(path: Path) -> list[Page]:
    data = path.read_bytes()
    animated = data.startswith((b"GIF", b"RIFF"))
    steps = ["-background", "none", "-coalesce"] if animated else []
    command = ["convert", "-quiet", "-", *steps, "-auto-orient", "+repage", "-colorspace", "sRGB", "-depth", "16", "-endian", "MSB"]

    def convert(*output: str) -> bytes:
        return subprocess.run([*command, *output], input=data, capture_output=True, check=True).stdout

    samples, pages = io.BytesIO(convert("rgba:-")), []
    for size in convert("-format", "%w %h\n", "info:-").splitlines(keepends=True):
        width, height = map(int, size.split())
        (rgba,) = split_pages(size + samples.read(8 * width * height), ">u2", 4)
        pages.append(on_white(rgba.astype("f4") / 65535))
    return pages


def by_libtiff(path: Path) -> list[Page]:
    """Reads two kinds of 8-bit gray TIFF on which the others ignore a tag."""
    with tempfile.NamedTemporaryFile() as plain, tempfile.NamedTemporaryFile() as interleaved:
        # tiffcp cannot interleave planes while they are compressed.
        subprocess.run(["tiffcp", "-c", "none", path, plain.name], capture_output=True, check=True)
        subprocess.run(["tiffcp", "-p", "contig", plain.name, interleaved.name], capture_output=True, check=True)
        dump = subprocess.run(["tiffinfo", "-d", interleaved.name], capture_output=True, check=True, text=True).stdout
    tags, *strips = re.split(r"Strip \d+:", dump)
    width, height = map(int, re.findall(r"Image Width: (\d+) Image Length: (\d+)", tags)[0])
    data = bytes.fromhex("".join(strips))
    if "Format: signed integer" in tags:
        return [(np.frombuffer(data, "i1").reshape(height, width) + 128.0) / 255]
    if "<assoc-alpha>" in tags:
        samples = np.frombuffer(data, "u1").reshape(height, width, 2) / 255
        return [np.minimum(samples[..., 0] + 1 - samples[..., 1], 1)]
    raise ValueError("neither signed nor premultiplied")


def is_lossy(path: Path) -> bool:
    data = path.read_bytes()
    if data.startswith(b"RIFF"):
        return b"VP8 " in data
    if data.startswith((b"II", b"MM")):
        tags = subprocess.run(["tiffinfo", path], capture_output=True, check=False).stdout
        return any(word in tags for word in (b"JPEG", b"WEBP", b"YCbCr"))
    return data.startswith(b"\xff\xd8")


def disagreement(ours: list[Page], theirs: list[Page], lossy: bool) -> str:
    if [page.shape for page in ours] != [page.shape for page in theirs]:
        return f"has {len(theirs)} pages {[page.shape for page in theirs[:2]]}, not {len(ours)} {ours[0].shape}"
    measure, tolerance = (np.mean, 1.5) if lossy else (np.max, 1.001)
    levels = max(255 * float(measure(np.abs(a - b))) for a, b in zip(ours, theirs))
    return "" if levels <= tolerance else f"differs by {levels:.1f} levels"


def judge(crosscheck: str, path: Path) -> tuple[str, str]:
    """Returns a verdict and its reason."""
    result = subprocess.run([crosscheck, path], capture_output=True, check=False)
    if result.returncode != 0:
        return "refused" if result.returncode == 1 else "wrong", result.stderr.decode(errors="replace").strip()
    ours = [page[..., 0] for page in split_pages(result.stdout, "<f4", 1)]
    reasons, lossy = [], is_lossy(path)
    for name, read in (("Pillow", by_pillow), ("ImageMagick", by_imagemagick), ("libtiff", by_libtiff)):
        try:
            theirs = read(path)
        except Exception:  # each peer has many ways to refuse a file
            continue
        if not (reason := disagreement(ours, theirs, lossy)):
            return "right", ""
        reasons.append(f"{name} {reason}")
    return ("wrong", "; ".join(reasons)) if reasons else ("unconfirmed", "no peer reads it")


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    folder, verdicts = Path(sys.argv[2]), Counter[str]()
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        verdict, reason = judge(sys.argv[1], path)
        verdicts[verdict] += 1
        if reason:
            print(f"{verdict}: {path.relative_to(folder)}: {reason}", flush=True)
    print(f"{verdicts.total()} files:", ", ".join(f"{verdicts[v]} {v}" for v in ("right", "unconfirmed", "refused", "wrong")))
    if verdicts["wrong"] or not verdicts["right"] or 60 * verdicts["refused"] > verdicts.total():
        sys.exit(1)


if __name__ == "__main__":
    main()
