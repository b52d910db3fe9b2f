"""The paper's baselines, each from its published definition. Higher is less sure."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rds_guard.engine.candidate import Candidate
from rds_guard.evaluation.grading import majority
from rds_guard.evaluation.io.records import Record
from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.nli import CONTRADICTION, ENTAILMENT, NEUTRAL, Nli

_PRO_ALPHA = 0.4  # PRO keeps generations with at least this probability, as in the paper.
_EIGEN_ALPHA = 1e-3


class NotAvailableError(Exception):
    """A baseline's input is missing. The message says which."""


@dataclass
class Evidence:
    """What the baselines can use of one record."""

    record: Record
    samples: Sequence[Candidate]
    nli: Nli | None

    @cached_property
    def relations(self) -> Array:
        """The NLI probabilities from each reply to each other. The answer comes first."""
        if self.nli is None:
            raise NotAvailableError("needs an NLI model: add --nli")
        replies = [self.record.answer, *self.samples]
        return self.nli.between(self.record.question, [reply.text for reply in replies])

    def likelihoods(self) -> Array:
        """Each sample's probability, normalised for its length."""
        return np.exp([_mean(sample, "sample_mean_logprobs") for sample in self.samples])


def anll(evidence: Evidence) -> float:
    """Guerreiro et al., 2022: the answer's mean negative token logprob."""
    return -_mean(evidence.record.answer, "answer_mean_logprob")


def nll(evidence: Evidence) -> float:
    """Aichberger et al., 2024: the answer's negative log-likelihood."""
    return anll(evidence) * _length(evidence.record.answer, "answer_token_count")


def pro(evidence: Evidence) -> float:
    """Nguyen et al., 2025: a lower bound on the entropy, from the likeliest generations."""
    totals = {
        sample.text: _mean(sample, "sample_mean_logprobs") * _length(sample, "sample_token_counts")
        for sample in evidence.samples
    }
    ranked = sorted(totals.values(), reverse=True)
    top = [value for value in ranked if value >= math.log(_PRO_ALPHA)] or ranked[:1]
    return -top[-1] - sum(math.exp(value) * (value - top[-1]) for value in top)


def self_consistency(evidence: Evidence) -> float:
    """Wang et al., 2022: the share of samples outside the majority."""
    return 1 - majority([sample.text for sample in evidence.samples])[1] / len(evidence.samples)


def semantic_entropy(evidence: Evidence) -> float:
    """Kuhn et al., 2023, and Farquhar et al., 2024: the entropy of clusters of mutual entailment.

    A cluster's mass is its samples' likelihood, or their count where there are no logprobs.
    """
    entails = evidence.relations[1:, 1:].argmax(axis=2) == ENTAILMENT
    has_logprobs = all(sample.logprob is not None for sample in evidence.samples)
    masses = evidence.likelihoods() if has_logprobs else np.ones(len(entails))
    clusters: dict[int, float] = {}  # Each cluster's mass, by the index of its first sample.
    for index, mass in enumerate(masses):
        cluster = next((at for at in clusters if entails[at, index] and entails[index, at]), index)
        clusters[cluster] = clusters.get(cluster, 0.0) + mass
    shares = np.array(list(clusters.values())) / masses.sum()
    return float(-(shares * np.log(shares)).sum())


def degree(evidence: Evidence) -> float:
    """Lin et al., 2023: trace(mI - D) / m², for the graph of entailment probabilities."""
    return float(1 - evidence.relations[1:, 1:, ENTAILMENT].mean())


def semantic_density(evidence: Evidence) -> float:
    """Qiu and Miikkulainen, 2024: 1 minus the distinct samples' density around the answer."""
    both_ways = (evidence.relations[0, 1:] + evidence.relations[1:, 0]) / 2
    kernel = 1 - both_ways[:, CONTRADICTION] - both_ways[:, NEUTRAL] / 2
    distinct = list({sample.text: index for index, sample in enumerate(evidence.samples)}.values())
    return float(1 - np.average(kernel[distinct], weights=evidence.likelihoods()[distinct]))


def stored_eigen_score(evidence: Evidence) -> float:
    if evidence.record.eigen_score is None:
        raise NotAvailableError("needs hidden states: record with the local model")
    if len(evidence.samples) < len(evidence.record.samples):
        raise NotAvailableError("is stored for all of a record's samples, not for fewer")
    return evidence.record.eigen_score


def eigen_score(hidden_states: Sequence[Sequence[float]]) -> float:
    """Chen et al., 2024: the mean log eigenvalue of the samples' regularised covariance."""
    states = np.array(hidden_states)
    covariance = np.cov(states) + _EIGEN_ALPHA * np.eye(len(states))
    return float(np.linalg.slogdet(covariance)[1] / len(states))


def _mean(reply: Candidate, field: str) -> float:
    if reply.logprob is None:
        raise NotAvailableError(f"needs {field}")
    return reply.logprob


def _length(reply: Candidate, field: str) -> int:
    if reply.tokens is None:
        raise NotAvailableError(f"needs {field}")
    return reply.tokens


BASELINES: dict[str, Callable[[Evidence], float]] = {
    "nll": nll,
    "anll": anll,
    "pro": pro,
    "self_consistency": self_consistency,
    "semantic_entropy": semantic_entropy,
    "degree": degree,
    "semantic_density": semantic_density,
    "eigen_score": stored_eigen_score,
}
