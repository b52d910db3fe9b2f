"""An evaluation as one HTML file, with no scripts and nothing to fetch."""

import base64
import io
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import numpy as np

from rds_guard.errors import MissingExtraError
from rds_guard.evaluation.evaluate import Evaluation
from rds_guard.evaluation.metrics import error_by_coverage
from rds_guard.evaluation.report.summary import headline, tables
from rds_guard.files import PathLike, atomic_write

try:
    from jinja2 import Environment
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter
except ImportError as error:
    raise MissingExtraError.of("The HTML report", "eval") from error

_BLUE, _ORANGE, _GREY = "#1f6fb2", "#d9730d", "#777777"
_MAX_TEXT_LENGTH = 4000  # Characters shown of one reply.


def write_report(evaluation: Evaluation, path: PathLike, title: str) -> None:
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["shown"] = _truncated
    template = files(__package__).joinpath("template.html").read_text(encoding="utf-8")
    charts = {
        "Error against share answered": _coverage,
        "ROC for spotting wrong answers": _roc,
        "Uncertainty, right and wrong": _distribution,
    }
    page = environment.from_string(template).render(
        title=title,
        headline=headline(evaluation),
        charts={name: _picture(draw, evaluation) for name, draw in charts.items()},
        tables=tables(evaluation),
        mistakes=evaluation.mistakes,
    )
    with atomic_write(path) as file:
        file.write(page)


def _truncated(text: str) -> str:
    more = len(text) - _MAX_TEXT_LENGTH
    return f"{text[:_MAX_TEXT_LENGTH]}… ({more:,} more characters)" if more > 0 else text


def _picture(draw: Callable[[Any, Evaluation], None], evaluation: Evaluation) -> str:
    figure = Figure(figsize=(4, 3.4), layout="constrained")
    axes = figure.add_subplot()
    draw(axes, evaluation)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def _coverage(axes: Any, evaluation: Evaluation) -> None:
    answered, error = error_by_coverage(evaluation.uncertainties, evaluation.correct)
    axes.plot(answered, error, ".-", markersize=2, color=_BLUE, label=evaluation.method)
    axes.axhline(1 - evaluation.accuracy, color=_GREY, linestyle=":", label="no guard")
    if evaluation.error is not None:
        label = f"threshold {evaluation.threshold:g}"
        axes.plot(evaluation.answered, evaluation.error, "o", color=_ORANGE, label=label)
    axes.set(xlabel="Questions answered", ylabel="Wrong among them", xlim=(0, 1.02), ylim=(0, None))
    _in_percent(axes)


def _roc(axes: Any, evaluation: Evaluation) -> None:
    from sklearn.metrics import roc_curve

    right, wrong, _ = roc_curve(np.logical_not(evaluation.correct), evaluation.uncertainties)
    axes.plot(right, wrong, color=_BLUE, label=evaluation.method)
    axes.plot([0, 1], [0, 1], color=_GREY, linestyle=":", label="chance")
    axes.set(xlabel="Right answers stopped", ylabel="Wrong answers stopped")
    _in_percent(axes)


def _distribution(axes: Any, evaluation: Evaluation) -> None:
    scores, right = np.array(evaluation.uncertainties), np.array(evaluation.correct)
    groups = [scores[right], scores[~right]]
    axes.hist(groups, np.linspace(0, 1, 21), color=[_BLUE, _ORANGE], label=["right", "wrong"])
    axes.axvline(evaluation.threshold, color=_GREY, linestyle=":", label="threshold")
    axes.set(xlabel="Uncertainty", ylabel="Answers")


def _in_percent(axes: Any) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
