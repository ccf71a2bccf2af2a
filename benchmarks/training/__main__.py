"""Train the network, and write its weights into the package. It takes a core about 20 minutes."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import nn

from benchmarks.training import records
from benchmarks.training.examples import Examples
from kernels.rhythm.network import DELAY, OUTPUTS, SHAPES, WIDTH

BATCH = 48


class Network(nn.Module):
    """Causal convolutions: two that halve the rate, then dilated ones that each add to the last."""

    def __init__(self) -> None:
        super().__init__()
        shapes = SHAPES[:-1].tolist()
        self.layers = nn.ModuleList(
            nn.Conv1d(i, o, k, s, 0, d, bias=False) for i, o, k, s, d in shapes
        )
        self.norms = nn.ModuleList(nn.BatchNorm1d(outputs) for _, outputs, *_ in shapes)
        self.head = nn.Conv1d(WIDTH, OUTPUTS, 1)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        for index, (layer, norm) in enumerate(zip(self.layers, self.norms, strict=True)):
            before = layer.dilation[0] * (layer.kernel_size[0] - 1) - (layer.stride[0] - 1)
            found = torch.relu(norm(layer(nn.functional.pad(x, (before, 0)))))
            x = found if index < 2 else x + found
        return self.head(x)

    def arrays(self) -> dict[str, np.ndarray]:
        """Return each layer's weights as (taps, inputs, outputs) and its bias, norms folded in."""
        found = {}
        for index, (layer, norm) in enumerate(zip(self.layers, self.norms, strict=True)):
            gain = norm.weight / torch.sqrt(norm.running_var + norm.eps)
            found[f"weights{index}"] = (layer.weight * gain[:, None, None]).permute(2, 1, 0)
            found[f"bias{index}"] = norm.bias - gain * norm.running_mean
        last = len(self.layers)
        found[f"weights{last}"], found[f"bias{last}"] = (
            self.head.weight.permute(2, 1, 0),
            self.head.bias,
        )
        return {name: each.detach().numpy().astype(np.float16) for name, each in found.items()}


def train(examples: Examples, batches: int) -> Network:
    network = Network()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 8e-3, total_steps=batches, pct_start=0.1
    )
    recent = torch.zeros(OUTPUTS)
    for batch in range(batches):
        drawn = zip(*(examples.draw() for _ in range(BATCH)), strict=True)
        inputs, targets, weights = (
            torch.tensor(np.array(each), dtype=torch.float32) for each in drawn
        )
        # The answer for a step comes `DELAY` steps later. The first second has too little past.
        found, scored = network(inputs)[..., 32 + DELAY :], slice(32, -DELAY)
        losses = nn.functional.binary_cross_entropy_with_logits(
            found, targets[..., scored], weights[..., scored], reduction="none"
        ).mean(dim=(0, 2))
        optimiser.zero_grad()
        (losses * torch.tensor([1.0, 2.0, 1.0, 1.0])).sum().backward()
        optimiser.step()
        schedule.step()
        recent += losses.detach() / 500
        if batch % 500 == 499:
            print(f"{batch + 1:>6}", *(f"{loss:.4f}" for loss in recent), flush=True)
            recent.zero_()
    return network.eval()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batches", type=int, default=6000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--out", type=Path, default=Path(__file__).parents[2] / "kernels/rhythm/weights.npz"
    )
    args = parser.parse_args()
    torch.manual_seed(args.seed)
    torch.set_num_threads(1)
    sets = {
        "mitdb": records.mitdb(),
        "vfdb": records.vfdb(),
        "intensive care": records.intensive_care(),
    }
    supply = Examples(
        args.seed, {name: list(each) for name, each in sets.items()}, records.noises()
    )
    np.savez_compressed(args.out, **train(supply, args.batches).arrays())
