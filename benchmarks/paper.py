"""Redo the CHORD-V paper's experiments on our five-line signal: python -m benchmarks.paper."""

import argparse
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import chordv_fast as cv

from . import paper_figures
from .report import print_table
from .signals import FIVE_FREQUENCIES, Signal, five_lines, noisy

RANKED: dict[str, Callable[[Signal, int], Signal]] = {
    "Cadzow": cv.baselines.cadzow,
    "rQRd": cv.baselines.rqrd,
    "CHORD-V": lambda y, rank: cv.chordv(y, rank).fid,
}
UNRANKED: dict[str, Callable[[Signal], Signal]] = {
    "CHORD": cv.baselines.chord,
    "denoise": lambda y: cv.denoise(y).fid,
}
METHODS = ("Cadzow", "rQRd", "CHORD", "CHORD-V", "denoise")
PAPER_GAINS = {"Cadzow": "4 to 65%", "rQRd": "37 to 61%", "CHORD": "29 to 36%"}


@dataclass(frozen=True)
class Study:
    """For each method, scores by sigma, trial, rank and kind: the NRMSE, then each peak's correlation."""

    sigmas: Sequence[float]
    ranks: Sequence[int]
    scores: dict[str, np.ndarray]

    def at_best_rank(self, method: str) -> np.ndarray:
        """As in the paper, each sigma gets the rank of least mean error."""
        scores = self.scores[method]
        return scores[np.arange(len(scores)), :, scores[..., 0].mean(axis=1).argmin(axis=1)]


def _score(estimate: Signal, clean: Signal) -> list[float]:
    """Correlations are of the real spectrum within 0.02 cycles per sample of each of the five lines."""
    spectra, frequency = np.fft.fft([estimate, clean]).real, np.fft.fftfreq(len(clean))
    near = np.abs(frequency - FIVE_FREQUENCIES[:, None]) < 0.02
    return [cv.nrmse(estimate, clean), *np.nan_to_num([np.corrcoef(spectra[:, row])[0, 1] for row in near])]


def _trial(clean: Signal, ranks: Sequence[int], job: tuple[float, int]) -> dict[str, list[list[float]]]:
    warnings.simplefilter("ignore")
    y = noisy(clean, *job)
    scores = {name: [_score(method(y, rank), clean) for rank in ranks] for name, method in RANKED.items()}
    return scores | {name: [_score(method(y), clean)] * len(ranks) for name, method in UNRANKED.items()}


def run_study(clean: Signal, sigmas: Sequence[float], ranks: Sequence[int], trials: int) -> Study:
    jobs = [(sigma, seed) for sigma in sigmas for seed in range(trials)]
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(partial(_trial, clean, ranks), jobs))
    shape = len(sigmas), trials, len(ranks), -1
    return Study(sigmas, ranks, {name: np.reshape([r[name] for r in results], shape) for name in results[0]})


def convergence(clean: Signal) -> tuple[np.ndarray, list[float]]:
    """The change and the NRMSE at each iteration, at the paper's sigma 0.03 and rank 20."""
    errors: list[float] = []
    y = noisy(clean, 0.03)
    result = cv.chordv(y, 20, exact=True, callback=lambda _, x, __: errors.append(cv.nrmse(x, clean)))
    return result.history, errors


def _print_errors(title: str, study: Study) -> dict[str, np.ndarray]:
    errors = {name: study.at_best_rank(name)[..., 0].mean(axis=1) for name in METHODS}
    rows = ([sigma, *(f"{errors[name][i]:.4f}" for name in METHODS)] for i, sigma in enumerate(study.sigmas))
    print_table(title, ["sigma", *METHODS], rows)
    return errors


def _print_gains(errors: dict[str, np.ndarray]) -> None:
    def gain(method: str, peer: str) -> str:
        percent = 100 * (1 - errors[method] / errors[peer])
        return f"{percent.min():.0f} to {percent.max():.0f}%"

    rows = [
        [peer, paper, gain("CHORD-V", peer), gain("denoise", peer)] for peer, paper in PAPER_GAINS.items()
    ]
    print_table("Error below", ["", "CHORD-V in the paper", "CHORD-V here", "denoise"], rows)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build/paper"), help="a folder for the figures")
    parser.add_argument("--trials", type=int, default=20, help="for each noise level; the paper has 100")
    parser.add_argument("--points", type=int, default=512, help="the paper has 1024")
    parser.add_argument("--recording", type=Path, help="redo Fig. 7 instead, on the first points of this FID")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    ranks = [rank for rank in (3, 4, 5, 7, 10, 15, 20, 30, 50, 80) if rank <= arguments.points // 4]

    if arguments.recording:
        fid = cv.read(arguments.recording).fid
        clean = fid.reshape(-1, fid.shape[-1])[0, : arguments.points]
        study = run_study(clean / np.abs(clean).max(), (0.005, 0.02, 0.035, 0.05), ranks, arguments.trials)
        _print_errors(f"Fig. 7: NRMSE on {arguments.recording.name}", study)
        paper_figures.error_by_noise(study).savefig(arguments.out / "fig7.png")
        return
    clean = five_lines(arguments.points)
    study = run_study(clean, (0.01, 0.02, 0.03, 0.04, 0.05, 0.06), ranks, arguments.trials)
    _print_gains(_print_errors("Fig. 5: NRMSE at each method's best rank", study))
    weakest = [[name, *study.at_best_rank(name)[..., 1].mean(axis=1).round(2)] for name in study.scores]
    for rank in sorted(
        {10, 20, 50} & set(ranks)
    ):  # the rank of least error drops the weakest line, and others keep it
        correlations = study.scores["CHORD-V"][:, :, ranks.index(rank), 1]
        weakest.append([f"CHORD-V at rank {rank}", *correlations.mean(axis=1).round(2)])
    print_table("Fig. 6: correlation of the weakest peak", ["sigma", *map(str, study.sigmas)], weakest)
    figures = {
        "fig1": paper_figures.convergence(*convergence(clean)),
        "fig4": paper_figures.error_by_rank(study),
        "fig5": paper_figures.error_by_noise(study),
        "fig6": paper_figures.correlation_by_peak(study),
    }
    for name, figure in figures.items():
        figure.savefig(arguments.out / f"{name}.png")


if __name__ == "__main__":
    main()
