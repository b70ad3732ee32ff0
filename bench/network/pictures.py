"""Draws the figures of docs/training.md, by training on scribbles as that page does.

usage: pictures.py ISINGD SET IMAGES

SET is a folder as few.py takes it, and the figures go to the folder IMAGES.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from few import UNLABELLED, pairs, read_gray, scribble

GAP, CAPTION = 6, 28


def save_row(path: Path, panels: dict[str, np.ndarray]) -> None:
    height, width = next(iter(panels.values())).shape
    figure = Image.new("L", (len(panels) * (width + GAP) - GAP, height + CAPTION), 255)
    for i, (caption, panel) in enumerate(panels.items()):
        figure.paste(Image.fromarray(panel), (i * (width + GAP), CAPTION))
        ImageDraw.Draw(figure).text((i * (width + GAP), 2), caption, font=ImageFont.load_default(18))
    figure.save(path, optimize=True)


def main() -> None:
    isingd, folder, images = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
    marks, model, rng = folder / "marks", folder / "mine.json", np.random.default_rng(1)
    marks.mkdir(exist_ok=True)
    for picture, truth in pairs(folder / "train"):
        strokes, gray = scribble(read_gray(truth), rng), read_gray(picture)
        marked = strokes != UNLABELLED
        Image.fromarray(np.dstack([strokes, 255 * marked]).astype(np.uint8)).save(marks / truth.name)
    save_row(images / "scribbles.png", {"one of five pictures": gray, "with the painted layer": np.where(marked, strokes, gray)})
    subprocess.run([isingd, "train", "--network", "--scribbles", "--input", folder / "train/input", "--truth", marks, "--out", model], check=True)

    picture = pairs(folder / "test")[0][0]

    def result(model: str | Path, kind: str) -> np.ndarray:
        subprocess.run([isingd, "run", picture, "--model", model, "--emit", kind, "--out", folder], check=True)
        return read_gray(folder / f"{picture.name}.{kind}.png")

    save_row(images / "trained.png", {
        "a new picture": read_gray(picture), "the default model": result("general", "mask"),
        "mine.json: probability": result(model, "probability"), "mine.json: mask": result(model, "mask"),
    })


if __name__ == "__main__":
    main()
