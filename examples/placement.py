"""Place a surface by the gradient of the solved rate, and check it against finite differences.

`solve` returns no gradient, and needs none. At an optimum the rate is stationary in the
configuration, so its gradient with the configuration held fixed is that of the optimum itself
(the envelope theorem).

    python examples/placement.py
"""

import torch

import risnet

USERS = torch.tensor([[-30.0, 20.0], [5.0, 35.0], [45.0, 15.0]], dtype=torch.float64)  # Metres.
ELEMENTS = torch.arange(16)


def channels_at(x: torch.Tensor) -> risnet.Channels:
    """Line-of-sight channels of a line array at (x, 0), on the wall along the x axis."""
    along, away = USERS[:, :1] - x, USERS[:, 1:]
    distance = torch.hypot(along, away)
    ris = (1e-3 * distance**-2.2).sqrt() * torch.exp(1j * torch.pi * ELEMENTS * along / distance)
    return risnet.Channels(ris[None, :, :, None], power=0.1, structural_scattering=False)


def solved_rate(x: torch.Tensor) -> torch.Tensor:
    channels = channels_at(x)
    solution = risnet.solve(channels, risnet.Architecture("nr"), tolerance=1e-12)
    return risnet.rates(channels, solution).sum()


def main() -> None:
    x = torch.tensor(20.0, dtype=torch.float64, requires_grad=True)
    (slope,) = torch.autograd.grad(solved_rate(x), x)
    difference = (solved_rate(x + 0.01) - solved_rate(x - 0.01)) / 0.02
    print(f"gradient {slope:.6f}, finite differences {difference:.6f} bit/s/Hz per metre")

    optimizer = torch.optim.Rprop([x], lr=2.0)
    for step in range(21):
        optimizer.zero_grad()
        rate = solved_rate(x)
        if step % 5 == 0:
            print(f"step {step:2}: x = {x:6.2f} m, sum-rate {rate:.4f} bit/s/Hz")
        (-rate).backward()
        optimizer.step()


if __name__ == "__main__":
    main()
