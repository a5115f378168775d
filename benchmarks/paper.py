"""Simulations I, II and III of Yatawatta (2012). Writes a table and figures into a folder."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.tables import markdown
from jonesinterp.geometry import distance, procrustes_mean, tangent_mean
from tests.support.scenes import complex_normal, random_frames

STATIONS, MEMBERS, REALISATIONS = 40, 10, 100
SIGMAS, SNRS = (0, 0.1, 0.2, 0.3, 0.4, 0.5), (10, 30, 100, 300)
ALGORITHMS = {"Algorithm I": procrustes_mean, "Algorithm II": tangent_mean}


def power(slots):
    return (abs(slots) ** 2).sum((-3, -2, -1))


def simulate(sigma, snr, weighted=False, seed=2012):
    """Return the members, their weights, the intrinsic mean and the intrinsic variance."""
    rng, shape = np.random.default_rng(seed), (REALISATIONS, MEMBERS, STATIONS, 2, 2)
    intrinsic = rng.random(shape) + 1j * rng.random(shape)
    intrinsic[:, 1:] = intrinsic[:, :1] + sigma * intrinsic[:, 1:]
    noise = complex_normal(rng, shape)
    noise *= np.sqrt(power(intrinsic) / power(noise) / snr)[..., None, None, None]
    members = intrinsic @ random_frames(rng, shape[:2]) + noise
    weights = rng.random(shape[:2]) if weighted else np.ones(shape[:2])
    weights /= weights.sum(1, keepdims=True)
    truth = np.einsum("rk,rk...->r...", weights, intrinsic)
    return members, weights, truth, power(truth[:, None] - intrinsic).mean(1) / power(truth)


def errors(members, weights, truth):
    """Return each method's normalised error, per realisation."""
    means = {name: mean(members, weights[..., None]).jones for name, mean in ALGORITHMS.items()}
    means["Euclidean"] = np.einsum("rk,rk...->r...", weights, members)
    return {name: distance(truth, mean) ** 2 / power(truth) for name, mean in means.items()}


def simulation_one(folder):
    members, weights, truth, variance = simulate(0.1, 100)
    found, page = errors(members, weights, truth), Figure((11, 3.3), layout="constrained")
    first, *panels = page.subplots(1, 3)
    for name, values in (found | {"intrinsic variance": variance}).items():
        first.semilogy(values, ".", label=name)
    first.set(xlabel="realisation", ylabel="NE", title="Simulation I")
    page.legend(loc="outside lower center", ncols=4, frameon=False)
    convergence = {"Euclidean": ["", ""]}
    for axes, (name, mean), counts in zip(
        panels, ALGORITHMS.items(), (range(1, 8), range(1, 61, 2)), strict=True
    ):
        axes.semilogy(
            counts,
            [mean(members, tolerance=1e-30, max_iterations=k).change for k in counts],
            "k",
            alpha=0.1,
        )
        axes.set(xlabel="iteration", ylabel="change of the mean", title=f"Convergence of {name}")
        result = mean(members)
        convergence[name] = [f"{result.iterations.mean():.1f}", f"{result.converged.mean():.0%}"]
    page.savefig(folder / "simulation_1.png", dpi=80)
    rows = [
        [name, f"{v.mean():.2e}", f"{np.median(v):.2e}", *convergence[name]]
        for name, v in found.items()
    ]
    rows.append(
        ["intrinsic variance", f"{variance.mean():.2e}", f"{np.median(variance):.2e}", "", ""]
    )
    return markdown(["Simulation I", "mean NE", "median NE", "iterations", "converged"], rows)


def sweep(folder, number, weighted):
    title, page = f"Simulation {'I' * number}", Figure((11, 3.3), layout="constrained")
    found = {
        (sigma, snr): errors(*simulate(sigma, snr, weighted)[:3])
        for sigma in SIGMAS
        for snr in SNRS
    }
    names = list(found[0, 100])
    for axes, name in zip(page.subplots(1, 3, sharey=True), names, strict=True):
        for snr in SNRS:
            axes.semilogy(
                SIGMAS,
                [found[sigma, snr][name].mean() for sigma in SIGMAS],
                "o-",
                label=f"SNR {snr}",
            )
        axes.set(xlabel="sigma", ylabel="mean NE", title=f"{title}: {name}")
    axes.legend()
    page.savefig(folder / f"simulation_{number}.png", dpi=80)
    shown = [(sigma, snr) for sigma in (0, 0.1, 0.5) for snr in (10, 100)]
    rows = [
        [f"sigma {key[0]}, SNR {key[1]}", *(f"{v.mean():.2e}" for v in found[key].values())]
        for key in shown
    ]
    return markdown([f"{title}, mean NE", *names], rows)


if __name__ == "__main__":
    (output := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    text = "\n".join(
        [simulation_one(output), sweep(output, 2, weighted=False), sweep(output, 3, weighted=True)]
    )
    (output / "tables.md").write_text(text)
    print(text)
