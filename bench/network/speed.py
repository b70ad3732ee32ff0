"""Holds isingd's network against the same layers in PyTorch: first its results, then its speed.

usage: speed.py DRIVER [INSTRUCTIONS]

DRIVER is models/internal/testing/networkdriver, built. It exits with 1 if the results differ.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

Problem = dict[str, Any]
KERNELS = {"3x3": 3, "1x1": 1, "down": 2, "up": 2}
FOLDED_GRAY = 4  # the channels that a gray picture has once it is folded
ROUNDS = 5


def ask(driver: str, *arguments: str) -> Any:
    return json.loads(subprocess.run([driver, *arguments], check=True, stdout=subprocess.PIPE).stdout)


def torch_weights(layer: Problem, values: list[float], inputs: int) -> Tensor:
    """Turns isingd's [tap][input][output] into PyTorch's order."""
    side = KERNELS[layer["kind"]]
    weights = torch.tensor(values).reshape(side, side, layer["inputs"], layer["channels"])[:, :, :inputs]
    return weights.permute(2, 3, 0, 1) if layer["kind"] == "up" else weights.permute(3, 2, 0, 1)


class Network(nn.Module):
    def __init__(self, layers: list[Problem]) -> None:
        super().__init__()
        self.adds: list[int] = [layer["add"] for layer in layers]
        self.convolutions = nn.ModuleList()
        inputs = FOLDED_GRAY
        for layer in layers:
            side = KERNELS[layer["kind"]]
            kind = nn.ConvTranspose2d if layer["kind"] == "up" else nn.Conv2d
            convolution = kind(inputs, layer["channels"], side, stride=2 if side == 2 else 1, padding=(side - 1) // 2)
            convolution.weight.data = torch_weights(layer, layer["weights"], inputs).contiguous()
            convolution.bias.data = torch.tensor(layer["bias"])
            self.convolutions.append(convolution)
            inputs = layer["channels"]

    def forward(self, picture: Tensor) -> Tensor:
        outputs = [functional.pixel_unshuffle(8 * picture / (2 + picture.abs()), 2)]
        for convolution, add in zip(self.convolutions, self.adds):
            sums = convolution(outputs[-1])
            if add:
                sums += outputs[add]
            outputs.append(sums.relu_() if len(outputs) < len(self.adds) else sums)
        return functional.pixel_shuffle(outputs[-1], 2)[:, :3]


def loss_of(outputs: Tensor, targets: Tensor, edge_weight: float) -> Tensor:
    def cross_entropy(log_odds: Tensor, wanted: Tensor, known: Tensor) -> Tensor:
        return functional.binary_cross_entropy_with_logits(log_odds, wanted.to(log_odds), known.to(log_odds), reduction="sum")

    known, white = targets >= 0, targets > 0.5
    right = cross_entropy(outputs[:, 1, :, :-1], white[:, :, 1:] == white[:, :, :-1], known[:, :, 1:] & known[:, :, :-1])
    down = cross_entropy(outputs[:, 2, :-1], white[:, 1:] == white[:, :-1], known[:, 1:] & known[:, :-1])
    return cross_entropy(outputs[:, 0], white, known) + edge_weight * (right + down)


def crop_of(problem: Problem) -> tuple[Tensor, Tensor]:
    side = problem["side"]
    return torch.tensor(problem["input"]).reshape(1, 1, side, side), torch.tensor(problem["targets"]).reshape(1, side, side)


def check_results(problem: Problem) -> bool:
    """Prints how far isingd is from PyTorch in float64, and returns whether that is only rounding."""
    network = Network(problem["layers"]).double()
    picture, targets = crop_of(problem)
    outputs = network(picture.double())
    loss = loss_of(outputs, targets, problem["edge_weight"])
    loss.backward()

    def distance(ours: Tensor, theirs: Tensor) -> float:
        return float((ours - theirs).norm() / theirs.norm())

    weights, biases = [], []
    for layer, convolution in zip(problem["layers"], network.convolutions):
        weights.append(distance(torch_weights(layer, layer["weights_gradient"], convolution.in_channels), convolution.weight.grad))
        biases.append(distance(torch.tensor(layer["bias_gradient"]), convolution.bias.grad))
    integers = torch.tensor(problem["integers"]).reshape(outputs.shape) / problem["unit"]
    rows = [
        ("Loss, relative", abs(problem["loss"] / loss.item() - 1), 1e-5),
        ("Gradient of the worst layer's weights, relative", max(weights), 1e-3),
        ("Gradient of the worst layer's biases, relative", max(biases), 1e-3),
        ("Log odds of the worst pixel, in integers", float((integers - outputs.detach()).abs().max()), 0.02),
    ]
    print("\n### The network against PyTorch\n\n| Result | Difference |\n| --- | --- |")
    for name, difference, _ in rows:
        print(f"| {name} | {difference:.1g} |")
    return all(difference <= tolerance for _, difference, tolerance in rows)


def seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def inference_timers(problem: Problem) -> list[Callable[[], float]]:
    """PyTorch gets the best of three ways to run it and two sizes of picture."""
    timers = []
    for side in (256, 1024):
        picture = torch.rand(1, 1, side, side)
        plain = Network(problem["layers"]).eval().requires_grad_(False)
        channels_last = Network(problem["layers"]).eval().requires_grad_(False).to(memory_format=torch.channels_last)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frozen = torch.jit.optimize_for_inference(torch.jit.trace(plain, picture))
        for network in (plain, channels_last, frozen):
            timers.append(lambda network=network, picture=picture: seconds(lambda: network(picture), 4) / picture.numel())
    return timers


def training_timers(problem: Problem) -> list[Callable[[], float]]:
    """PyTorch gets its batch ready made, and the cheaper optimizer."""
    picture, targets = crop_of(problem)
    pictures, targets = picture.repeat(problem["batch"], 1, 1, 1), targets.repeat(problem["batch"], 1, 1)

    def timer(layout: torch.memory_format) -> Callable[[], float]:
        network = Network(problem["layers"]).to(memory_format=layout)
        optimizer = torch.optim.AdamW(network.parameters(), lr=1e-5, fused=True)

        def step() -> None:
            optimizer.zero_grad()
            loss_of(network(pictures), targets, problem["edge_weight"]).backward()
            optimizer.step()

        return lambda: seconds(step, 8) / pictures.numel()

    return [timer(torch.contiguous_format), timer(torch.channels_last)]


def print_speeds(driver: str, problem: Problem, instructions: str) -> None:
    for name, command, timers in (("Inference", "infer", inference_timers(problem)), ("Training", "train", training_timers(problem))):
        rounds = [(min(timer() for timer in timers), ask(driver, command, instructions)) for _ in range(ROUNDS)]
        theirs, ours = sorted(rounds, key=lambda pair: pair[0] / pair[1])[ROUNDS // 2]
        print(f"| {name}, {instructions} | {1e-6 / theirs:.3g} MP/s | {1e-6 / ours:.3g} MP/s | {theirs / ours:.2f}× |", flush=True)


def main() -> None:
    torch.set_num_threads(1)
    driver = sys.argv[1]
    problem = ask(driver, "problem")
    if len(sys.argv) > 2:
        print_speeds(driver, problem, sys.argv[2])
        return
    if not check_results(problem):
        sys.exit("speed.py: the results differ by more than rounding")
    print(f"\n| One core | PyTorch {torch.__version__}, float32 | isingd | Speed ratio |\n| --- | --- | --- | --- |", flush=True)
    for instructions in problem["instructions"]:
        # PyTorch chooses its instructions when it starts, so each set takes a process.
        limits = {"ONEDNN_MAX_CPU_ISA": "AVX2", "ATEN_CPU_CAPABILITY": "avx2", "MKL_ENABLE_INSTRUCTIONS": "AVX2"} if instructions == "avx2" else {}
        subprocess.run([sys.executable, __file__, driver, instructions], env=os.environ | limits, check=True)


if __name__ == "__main__":
    main()
