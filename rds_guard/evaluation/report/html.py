"""An evaluation as one HTML file, with no scripts and nothing to fetch."""

import base64
import io
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import numpy as np

from rds_guard.errors import MissingExtraError
from rds_guard.evaluation.metrics import error_by_coverage
from rds_guard.evaluation.report.summary import headline, tables, threshold_table
from rds_guard.evaluation.results import Evaluation
from rds_guard.files import PathLike, atomic_write
from rds_guard.highlights import parts_of, why_doubtful, words_of

try:
    from jinja2 import Environment
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter
except ImportError as error:
    raise MissingExtraError.of("The HTML report", "eval") from error

_BLUE, _ORANGE, _GREY, _PALE = "#1f6fb2", "#d9730d", "#777777", "#b8b8b8"
_MAX_TEXT_LENGTH = 4000  # Characters shown of one reply.


def write_report(
    evaluation: Evaluation, path: PathLike, title: str, *, is_private: bool = False
) -> None:
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"shown": _truncated, "words": words_of}
    environment.filters["why"] = lambda claim: why_doubtful(claim, evaluation.grounded)
    environment.filters["parts"] = lambda each: parts_of(_truncated(each.answer), each.claims)
    template = files(__package__).joinpath("template.html").read_text(encoding="utf-8")
    charts = {"Spread of the uncertainty": _distribution}
    if {True, False} <= {*evaluation.correct}:
        charts |= {
            "Error against share answered": _coverage,
            "ROC for spotting wrong answers": _roc,
        }
    else:
        charts |= {"Share stopped by each threshold": _stopped}
    page = environment.from_string(template).render(
        title=title,
        headline=headline(evaluation),
        charts={name: _picture(draw, evaluation) for name, draw in charts.items()},
        thresholds=threshold_table(evaluation),
        tables=tables(evaluation),
        mistakes=evaluation.mistakes,
        false_alarms=evaluation.false_alarms,
        doubts=evaluation.doubts,
    )
    with atomic_write(path, is_private=is_private) as file:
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


def _labelled(evaluation: Evaluation) -> tuple[list[float], list[bool]]:
    pairs = zip(evaluation.uncertainties, evaluation.correct, strict=True)
    known = [(score, right) for score, right in pairs if right is not None]
    return [score for score, _ in known], [right for _, right in known]


def _stopped(axes: Any, evaluation: Evaluation) -> None:
    grid = np.linspace(0, 1, 201)
    passing = np.searchsorted(np.sort(evaluation.uncertainties), grid, side="right")
    axes.plot(
        grid, 1 - passing / len(evaluation.uncertainties), color=_BLUE, label=evaluation.method
    )
    axes.axvline(evaluation.threshold, color=_GREY, linestyle=":", label="threshold")
    axes.set(xlabel="Threshold", ylabel="Answers stopped", ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _coverage(axes: Any, evaluation: Evaluation) -> None:
    scores, correct = _labelled(evaluation)
    answered, error = error_by_coverage(scores, correct)
    axes.plot(answered, error, ".-", markersize=2, color=_BLUE, label=evaluation.method)
    axes.axhline(error[-1], color=_GREY, linestyle=":", label="no guard")
    if evaluation.error is not None:
        label = f"threshold {evaluation.threshold:g}"
        share = np.mean(np.array(scores) <= evaluation.threshold)
        axes.plot(share, evaluation.error, "o", color=_ORANGE, label=label)
    axes.set(xlabel="Questions answered", ylabel="Wrong among them", xlim=(0, 1.02), ylim=(0, None))
    _in_percent(axes)


def _roc(axes: Any, evaluation: Evaluation) -> None:
    from sklearn.metrics import roc_curve

    scores, correct = _labelled(evaluation)
    right, wrong, _ = roc_curve(np.logical_not(correct), scores)
    axes.plot(right, wrong, color=_BLUE, label=evaluation.method)
    axes.plot([0, 1], [0, 1], color=_GREY, linestyle=":", label="chance")
    axes.set(xlabel="Right answers stopped", ylabel="Wrong answers stopped")
    _in_percent(axes)


def _distribution(axes: Any, evaluation: Evaluation) -> None:
    scores, labels = np.array(evaluation.uncertainties), np.array(evaluation.correct, dtype=object)
    for_each = [(True, "right", _BLUE), (False, "wrong", _ORANGE), (None, "no label", _PALE)]
    values, names, colours = zip(
        *(each for each in for_each if each[0] in evaluation.correct), strict=True
    )
    groups = [scores[np.equal(labels, value)] for value in values]
    axes.hist(groups, np.linspace(0, 1, 21), color=colours, label=names, stacked=True)
    axes.axvline(evaluation.threshold, color=_GREY, linestyle=":", label="threshold")
    axes.set(xlabel="Uncertainty", ylabel="Answers")


def _in_percent(axes: Any) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
