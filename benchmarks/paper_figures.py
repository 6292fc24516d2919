"""Drawings of a `paper.Study`, after the paper's figures."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np


def new_figure(rows: int = 1, columns: int = 1) -> tuple[Any, Any]:
    from matplotlib.figure import Figure  # asv imports this module in environments without it

    figure = Figure((3.4 * columns + 2.4, 2.6 * rows + 1.2), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def convergence(changes: np.ndarray, errors: Sequence[float]) -> Any:
    figure, (left, right) = new_figure(1, 2)
    iterations = np.arange(1, len(errors) + 1)
    left.semilogy(iterations, changes)
    left.set(xlabel="iteration", ylabel="relative change of x")
    right.plot(iterations, errors)
    right.set(xlabel="iteration", ylabel="NRMSE")
    return figure


def _panels(figure_panels: Any, study: Any, **labels: Any) -> Iterator[tuple[int, Any]]:
    for i, (panel, sigma) in enumerate(zip(figure_panels, study.sigmas, strict=True)):
        panel.set(title=f"sigma {sigma}", **labels)
        yield i, panel
    figure_panels[0].legend(fontsize="small")


def error_by_rank(study: Any) -> Any:
    figure, panels = new_figure(2, 3)
    for i, panel in _panels(panels, study, xlabel="prior rank", ylabel="NRMSE"):
        for name, scores in study.scores.items():
            panel.plot(study.ranks, scores[i, :, :, 0].mean(axis=0), label=name)
    return figure


def correlation_by_peak(study: Any) -> Any:
    figure, panels = new_figure(2, 3)
    for i, panel in _panels(
        panels, study, xlabel="peak, weakest first", ylabel="correlation", xticks=range(1, 6)
    ):
        for name in study.scores:
            values = study.at_best_rank(name)[i, :, 1:]
            panel.errorbar(range(1, 6), values.mean(axis=0), values.std(axis=0), label=name, capsize=2)
    return figure


def error_by_noise(study: Any) -> Any:
    figure, (panel,) = new_figure()
    places = np.arange(len(study.sigmas))
    for i, name in enumerate(study.scores):
        errors = study.at_best_rank(name)[..., 0]
        panel.bar(places + 0.16 * (i - 2), errors.mean(axis=1), 0.16, yerr=errors.std(axis=1), label=name)
    panel.set(xticks=places, xticklabels=study.sigmas, xlabel="sigma", ylabel="NRMSE")
    panel.legend()
    return figure
