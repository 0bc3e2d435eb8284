"""One stage of gradient descent, which carries on from its checkpoint if it was interrupted."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from cotside_edge.core.atomic import write_atomically
from cotside_edge.core.progress import progress_bar
from cotside_edge.detection.inputs import network_inputs
from cotside_host.training.examples import Material, draw_examples
from cotside_host.training.network import Network

BATCH_SIZE = 192
_CHECKPOINT_STEPS = 250
_WARM_UP_STEPS = 30
_LABEL_SMOOTHING = 0.004


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The rate warms up, then falls in a straight line to zero, over `rounds` such schedules."""

    steps: int
    rate: float
    # Each batch is drawn from these and its step, so a resumed run repeats an unbroken one.
    seeds: tuple[int, ...]
    round: int = 0
    rounds: int = 1

    def rate_at(self, step: int) -> float:
        done = (self.round + step / self.steps) / self.rounds
        return self.rate * min((step + 1) / _WARM_UP_STEPS, 1 - done)


def _optimisers(network: Network) -> list[torch.optim.Optimizer]:
    named = dict(network.named_parameters())
    matrices = [named.pop(name) for name in list(named) if name.endswith("matrix")]
    return [
        torch.optim.Muon(matrices, weight_decay=0.05, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(named.values(), weight_decay=0.0),
    ]


def _loss(network: Network, rng: np.random.Generator, material: Material) -> torch.Tensor:
    windows_uv, targets = draw_examples(rng, material, BATCH_SIZE)
    # Twice as fast on the processors that have it, and slower on the rest.
    with torch.autocast("cpu", enabled=bool(torch.cpu.get_capabilities().get("avx512_bf16"))):
        logits = network(torch.from_numpy(network_inputs(windows_uv)))
    softened = torch.from_numpy(targets).clamp(_LABEL_SMOOTHING / 4, 1 - _LABEL_SMOOTHING)
    return torch.nn.functional.binary_cross_entropy_with_logits(
        logits, softened[:, None].expand_as(logits)
    )


def fit(network: Network, material: Material, schedule: Schedule, checkpoint: Path) -> None:
    optimisers = _optimisers(network)
    stateful: list[Network | torch.optim.Optimizer] = [network, *optimisers]
    done = 0
    if checkpoint.exists():
        done, *states = torch.load(checkpoint, weights_only=True)
        for each, state in zip(stateful, states, strict=True):
            each.load_state_dict(state)
    network.train()
    with progress_bar(checkpoint.stem, schedule.steps) as show:
        for step in range(done, schedule.steps):
            network.zero_grad()
            loss = _loss(network, np.random.default_rng([*schedule.seeds, step]), material)
            torch.autograd.backward(loss)
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = schedule.rate_at(step)
                optimiser.step()
            if (step + 1) % _CHECKPOINT_STEPS == 0 or step + 1 == schedule.steps:
                content = io.BytesIO()
                torch.save([step + 1, *(each.state_dict() for each in stateful)], content)
                write_atomically(checkpoint, content.getvalue())
            show(step + 1)
    network.eval()
