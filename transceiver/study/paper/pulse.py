"""The pulse u(t), its ambiguity function, and the H that follows from them."""

import numpy as np
from scipy import sparse

from transceiver.arrays import Complexes, Reals, phasors, power
from transceiver.frame.testbits import known_bits
from transceiver.study.bare import grid_paths
from transceiver.study.draws import Draw
from transceiver.study.paper.experiments import PAPER
from transceiver.study.paper.part import Part
from transceiver.study.plan import plan_sweep
from transceiver.study.plots import new_figure
from transceiver.study.tables import table
from transceiver.waveform.multicarrier import Otfs
from transceiver.waveform.oddm import Waveform
from transceiver.waveform.otfs_relation import otfs_couplings
from transceiver.waveform.qam import map_bits
from transceiver.waveform.relation import GridPaths, channel_matrix

M, N, CP = 512, 64, 24
CHANNELS = 10
EXAMPLE = GridPaths(np.array([1, 0.7j, -0.5]), np.array([0, 2, 3]), np.array([0, 2, -1]))


def _db(amplitudes: Complexes | Reals) -> Reals:
    return 20 * np.log10(np.abs(amplitudes) + 1e-12)


def pulse_train(waveform: Waveform) -> Reals:
    """u(t), as the modulator sends it for the cell (0, 0)."""
    grid = np.zeros((waveform.m, waveform.n))
    grid[0, 0] = 1
    return waveform.modulate(grid).real.astype(float)


def pulse() -> Part:
    waveform = Waveform(M, N, samples_per_symbol=8)
    u = pulse_train(waveform)
    symbols = (np.arange(len(u)) - waveform.origin) / waveform.samples_per_symbol
    figure, (train, one) = new_figure(2, 3.2)
    for axes, shown, unit in ((train, symbols < 5.5 * M, M), (one, symbols <= waveform.q, 1)):
        axes.plot(symbols[shown] / unit, u[shown] / u.max(), linewidth=1)
        axes.grid(alpha=0.3)
    train.set(title=f"u(t): the first 6 of its {N} pulses", xlabel="t / T", ylabel="Amplitude over the peak")
    one.set(title="a(t): roll-off 0.25, Q = 16", xlabel="t / (T / M)")
    energy = float(u @ u)
    grid = map_bits(known_bits(0, 2 * M * N), 4).reshape(M, N)
    exact, filtered = (Waveform(M, N, CP, filtered=choice).modulate(grid) for choice in (False, True))
    apart = float(10 * np.log10(power(exact - filtered) / power(exact)))
    text = f"The energy of u(t) is {energy:.6f}. Filtering with a(t) alone differs by {apart:.1f} dB."
    return Part("The pulse", figure, text, {"energy": energy, "filtered_error_db": apart})


def ambiguity_on_grid(waveform: Waveform) -> Complexes:
    """A(m T / M, n / NT) for |m| < M and |n| < N, but for a phase."""
    m, n, step = waveform.m, waveform.n, waveform.samples_per_symbol
    u = np.pad(pulse_train(waveform), m * step)
    times = np.flatnonzero(u)
    products = u[times] * u[times - step * np.arange(1 - m, m)[:, None]]
    return products @ phasors(-times[:, None] * np.arange(1 - n, n) / (m * n * step))


def ambiguity() -> Part:
    levels = _db(ambiguity_on_grid(Waveform(M, N, samples_per_symbol=4)))
    figure, (whole, near) = new_figure(2, 3.8)
    others = np.delete(levels, N - 1, axis=1).max(axis=1)
    for values, label in ((levels[:, N - 1], "n = 0"), (others, "the highest of the other Dopplers")):
        whole.plot(np.arange(1 - M, M), values, ".", markersize=4, label=label)
    whole.set(title="The ambiguity function of u(t) on the grid", xlabel="Delay m", ylabel="dB")
    whole.set_ylim(-120, 5)
    whole.grid(alpha=0.3)
    whole.legend(fontsize=8, loc=(0.02, 0.6))
    extent = (0.5 - M, M - 0.5, 0.5 - N, N - 0.5)
    image = near.imshow(
        levels.T, origin="lower", extent=extent, aspect="auto", vmin=-120, vmax=0, interpolation="nearest"
    )
    near.set(title="Around the origin", xlabel="Delay m", ylabel="Doppler n", yticks=range(-8, 9, 4))
    near.set(xlim=(-40.5, 40.5), ylim=(-10.5, 10.5))
    figure.colorbar(image, label="dB")
    levels[M - 1, N - 1] = -np.inf
    numbers = {"highest_db": float(levels.max()), "highest_off_zero_doppler_db": float(others.max())}
    text = table(
        ["grid points other than the origin", "highest level"],
        [("all", f"{levels.max():.1f} dB"), ("n ≠ 0", f"{others.max():.1f} dB")],
    )
    return Part("Orthogonality", figure, text, numbers)


def otfs_matrix(paths: GridPaths, m: int, n: int, samples_per_symbol: int = 2) -> sparse.csr_array:
    """Oversampled OTFS's H, laid out as `channel_matrix` is."""
    entries, bins = otfs_couplings(paths, m, n, samples_per_symbol), np.arange(n)
    values = entries.gains[:, None] + entries.wrapped[:, None] * phasors(-bins / n)
    rows = entries.targets[:, None] * n + (entries.dopplers[:, None] + bins) % n
    columns = entries.sources[:, None] * n + bins
    return sparse.csr_array((values.ravel(), (rows.ravel(), columns.ravel())), shape=(m * n, m * n))


def matrix() -> Part:
    figure, panels = new_figure(2, 4.6)
    for axes, title, make in zip(
        panels, ("ODDM", "OTFS, oversampled"), (channel_matrix, otfs_matrix), strict=True
    ):
        image = axes.imshow(
            _db(make(EXAMPLE, 16, 8).toarray()), "Blues", vmin=-40, vmax=0, interpolation="nearest"
        )
        axes.set(title=f"H of {title}: 16 × 8, three paths", xlabel="Cell sent", ylabel="Cell received")
    figure.colorbar(image, label="dB", shrink=0.8)

    plan = plan_sweep(PAPER.replace(on_grid=True, seed=1))
    cases = {
        "ODDM, the paper's H": (Waveform(M, N, CP), channel_matrix),
        "OTFS, approximate H": (Otfs(M, N, CP), channel_matrix),
        "OTFS, exact H": (Otfs(M, N, CP), otfs_matrix),
    }
    errors = {}
    for name, (waveform, make) in cases.items():
        assert isinstance(waveform, Waveform | Otfs)
        shares = []
        for index in range(CHANNELS):
            draw = Draw(plan, plan.points[0], index)
            cells = map_bits(known_bits(index, 2 * M * N), 4)
            received = waveform.demodulate(draw.echo(waveform.modulate(cells.reshape(M, N)))).ravel()
            expected = make(grid_paths(draw, waveform.origin, M * N), M, N) @ cells
            shares.append(power(received - expected) / power(received))
        errors[name] = float(10 * np.log10(np.mean(shares)))
    text = table(
        ["waveform and model", "y − Hx over y"], ((name, f"{db:.1f} dB") for name, db in errors.items())
    )
    return Part("The channel matrix", figure, text, {"error_db": errors})
