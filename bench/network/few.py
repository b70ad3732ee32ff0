"""Trains on a few pictures, from masks and from scribbles, beside a random forest.

usage: few.py ISINGD OUT SET...

Each SET is a folder with train/input, train/truth, test/input and test/truth. The
scribbles, models and masks stay in OUT.
"""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage.feature import multiscale_basic_features
from sklearn.ensemble import RandomForestClassifier

MARKED_SHARE = 0.04
UNLABELLED = 128
FOREST_PIXELS = 100_000  # more make it slower, and hardly better


def pairs(folder: Path) -> list[tuple[Path, Path]]:
    return [(picture, next((folder / "truth").glob(picture.stem + ".*"))) for picture in sorted((folder / "input").iterdir())]


def read_gray(path: Path) -> np.ndarray:
    return np.array(Image.open(path).convert("L"))


def scribble(truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draws random strokes, three pixels wide, and keeps the truth under them."""
    height, width = truth.shape
    strokes = Image.new("1", (width, height))
    while np.mean(np.array(strokes)) < MARKED_SHARE:
        angles = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, 0.35, rng.integers(5, 14)))
        points = rng.uniform(0, (width, height)) + np.cumsum(6 * np.stack([np.cos(angles), np.sin(angles)], 1), 0)
        ImageDraw.Draw(strokes).line([tuple(point) for point in points], fill=1, width=3)
    return np.where(np.array(strokes), 255 * (truth > 127), UNLABELLED).astype(np.uint8)


def filter_features(path: Path, standardize: bool) -> np.ndarray:
    """Smoothed values, edges and the Hessian's eigenvalues at six scales, much as ilastik offers them."""
    picture = np.array(Image.open(path), np.float32)
    if standardize:
        picture = (picture - picture.mean((0, 1))) / np.maximum(picture.std((0, 1)), 1e-9)
    features = multiscale_basic_features(picture, sigma_min=0.5, sigma_max=16, channel_axis=-1 if picture.ndim == 3 else None)
    return features.reshape(-1, features.shape[-1])


def forest_masks(training: list[tuple[Path, Path]], test: list[tuple[Path, Path]], standardize: bool) -> list[np.ndarray]:
    features = np.concatenate([filter_features(picture, standardize) for picture, _ in training])
    labels = np.concatenate([read_gray(truth).ravel() for _, truth in training])
    chosen = np.random.default_rng(1).permutation(np.flatnonzero(labels != UNLABELLED))[:FOREST_PIXELS]
    forest = RandomForestClassifier(100, n_jobs=-1, random_state=1).fit(features[chosen], labels[chosen] > 127)
    return [forest.predict(filter_features(picture, standardize)).reshape(read_gray(truth).shape) for picture, truth in test]


def pieces_and_holes(objects: np.ndarray) -> np.ndarray:
    pieces = ndimage.label(objects, np.ones((3, 3)))[1]
    holes = ndimage.label(np.pad(~objects, 1, constant_values=True))[1] - 1
    return np.array([pieces, holes])


def measure(masks: list[np.ndarray], truths: list[np.ndarray]) -> tuple[float, float, float]:
    """Returns the means of F, and of the errors in the counts of pieces and of holes. The rarer colour is the objects."""
    objects = np.mean([truth.mean() for truth in truths]) <= 0.5
    rows = []
    for mask, truth in zip(masks, truths):
        found, wanted = mask == objects, truth == objects
        rows.append([200 * (found & wanted).sum() / (found.sum() + wanted.sum()), *abs(pieces_and_holes(found) - pieces_and_holes(wanted))])
    f, pieces, holes = np.mean(rows, 0)
    return f, pieces, holes


def print_row(isingd: str, out: Path, folder: Path, scribbled: bool) -> None:
    training, test = pairs(folder / "train"), pairs(folder / "test")
    if scribbled:
        (out / "scribbles").mkdir(exist_ok=True)
        rng = np.random.default_rng(1)
        for i, (picture, truth) in enumerate(training):
            training[i] = picture, out / "scribbles" / (picture.stem + ".png")
            Image.fromarray(scribble(read_gray(truth), rng)).save(training[i][1])
    model = out / "model.json"
    start = time.perf_counter()
    with open(out / "train.log", "w") as log:
        flags = ["--input", folder / "train/input", "--truth", training[0][1].parent, "--out", model] + ["--scribbles"] * scribbled
        subprocess.run([isingd, "train", "--network", *flags], check=True, stdout=log, stderr=log)
    took = time.perf_counter() - start
    subprocess.run([isingd, "run", folder / "test/input", "--model", model, "--emit", "mask,probability", "--out", out, "--log-level", "error"], check=True)

    truths = [read_gray(truth) > 127 for _, truth in test]
    solved, thresholded = (
        measure([read_gray(out / f"{picture.name}.{kind}.png") > 127 for picture, _ in test], truths) for kind in ("mask", "probability")
    )
    forest = max(measure(forest_masks(training, test, standardize), truths) for standardize in (False, True))
    print(
        f"| {folder.name}, {'scribbles' if scribbled else 'masks'} | {took:.0f} s | {forest[0]:.1f} | {thresholded[0]:.1f} | {solved[0]:.1f} "
        f"| {thresholded[1]:.1f} → {solved[1]:.1f} | {thresholded[2]:.1f} → {solved[2]:.1f} |",
        flush=True,
    )


def main() -> None:
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    print("| Set | Training | F, forest | F, thresholded | F, solved | Miscounted pieces | Miscounted holes |\n" + "| --- " * 7 + "|")
    for folder in map(Path, sys.argv[3:]):
        for scribbled in (False, True):
            out = Path(sys.argv[2]) / (folder.name + "-scribbles" * scribbled)
            out.mkdir(parents=True, exist_ok=True)
            print_row(sys.argv[1], out, folder, scribbled)


if __name__ == "__main__":
    main()
