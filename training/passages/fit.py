"""Write `rds_guard/scoring/passages/weights.json`: python -m training.passages.fit SAMPLES

The weights are fitted on `grounded/`, which `docs/benchmarks.md` credits, and on the model-written
development cases. It prints each set's AUROC with a third of its passages left out in turn, and
with its whole task left out.
"""

import json
import zlib
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits, softplus

from benchmarks.common import print_table, samples_parser
from benchmarks.grounded_data import is_recent, recorded_sets, task_of, written_cases
from rds_guard.evaluation.metrics import auroc
from rds_guard.scoring.claims import read_claims
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.passages import doubt
from rds_guard.scoring.passages.index import Passages
from rds_guard.scoring.passages.signs import read_against
from rds_guard.scoring.passages.wording import WordSigns
from rds_guard.scoring.places import read_places

WRITTEN = {"development": 0.3, "development-short": 0.5}  # Their weights. A recorded set has 1.
FALSE_ALARMS = 0.085  # Of recent models' right replies, at the default threshold.
OF_CLAIMS = 50  # The weight of the claims' own labels, beside the ranking of replies.
ACROSS = {
    "ragtruth_qa": 1.0,
    "development-short": 1.5,
}  # Their wrong replies over recent right ones.
SHRINK, SHRINK_VECTOR = 0.001, 0.008
STEPS = 150


def read(row):
    """Each claim's reading, and whether it is wrong: -1 where only its reply is known to be."""
    conversation, answer = Conversation.of(None, row["messages"]), row["answer"]
    texts = Texts([answer], conversation)
    places = read_places(texts.worded.get(answer, ""), texts.sentences.get(answer, []))
    claims, spans = read_claims(places, texts.question), row.get("wrong_spans") or []
    passages = Passages.of(conversation, texts.question.language)
    labels = [any(a < c.end and c.start < b for a, b in spans) for c in claims]
    is_known = spans or row["correct"]
    return [*read_against(claims, texts.question, passages)], labels if is_known else [-1] * len(
        labels
    )


class Data:
    def __init__(self, sets):
        rows = [row | {"set": name} for name, each in sets.items() for row in each]
        with ProcessPoolExecutor() as pool:
            self.readings, labels = zip(*pool.map(read, rows, chunksize=32), strict=True)
        self.sets = np.array([row["set"] for row in rows])
        self.is_wrong = np.array([not row["correct"] for row in rows])
        self.folds = np.array([zlib.crc32(str(row["group"]).encode()) % 3 for row in rows])
        self.is_alarm = np.array([*map(is_recent, self.sets)]) & ~self.is_wrong
        claims = [claim for each in self.readings for claim in each]
        self.counts = torch.tensor([len(each) for each in self.readings])
        self.reply = torch.repeat_interleave(self.counts)
        self.claim = torch.repeat_interleave(torch.tensor([len(each.words) for each in claims]))
        self.words = torch.tensor(np.vstack([each.words for each in claims])).float()
        self.signs = torch.tensor([[*map(float, each.signs)] for each in claims])
        self.sizes = torch.tensor([each.size for each in claims])
        self.labels = torch.tensor([float(label) for each in labels for label in each])

    def features(self, of_words):
        chances = torch.sigmoid(self.words @ of_words)
        added = torch.zeros(len(self.reply)).index_add(0, self.claim, chances)
        return doubt.features(self.signs, added, self.sizes, 1 / self.counts[self.reply], torch)

    def pairs(self, used):
        """The wrong replies that should rank over right ones, and the weight of each such pair."""
        for name in dict.fromkeys(self.sets):
            own = used & (self.sets == name)
            wrong = own & self.is_wrong
            if wrong.any():  # A set with few wrong replies says little.
                yield wrong, own & ~self.is_wrong, WRITTEN.get(name, 1) * min(wrong.sum() / 40, 1)
                yield wrong, used & self.is_alarm, ACROSS.get(name, 0)

    def fit(self, used):
        of_words = torch.zeros(self.words.shape[1], requires_grad=True)
        of_claims = torch.zeros(self.features(of_words).shape[1])
        of_claims[0], of_claims[self.signs.shape[1]] = -3, 1
        optimiser = torch.optim.Adam([of_words, of_claims.requires_grad_()], 0.12)
        known = (self.labels >= 0) & torch.tensor(used)[self.reply]
        pairs, named = [each for each in self.pairs(used) if each[2]], len(WordSigns._fields)
        for _ in range(STEPS):
            logits = self.features(of_words) @ of_claims
            sums = torch.full([len(used)], 1e-4).index_add(0, self.reply, torch.sigmoid(logits))
            scores = (sums / self.counts.clamp(min=1).sqrt()).log()
            loss = sum(
                w * softplus(scores[b][None] - scores[a][:, None]).mean() for a, b, w in pairs
            )
            loss += OF_CLAIMS * binary_cross_entropy_with_logits(logits[known], self.labels[known])
            loss += SHRINK * (of_words[1:named].square().sum() + of_claims[1:].square().sum())
            loss += SHRINK_VECTOR * of_words[named:].square().sum()
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
        weights = [each.detach().numpy().astype(float).round(2) for each in (of_words, of_claims)]
        low, high = 0.01, 4.0
        for _ in range(12):
            cut = round((low * high) ** 0.5, 3)
            scores = self.scores(doubt.Weights(*weights, cut), used & self.is_alarm)
            low, high = (
                (cut, high) if np.mean(scores > doubt.THRESHOLD) > FALSE_ALARMS else (low, cut)
            )
        return doubt.Weights(*weights, high)

    def scores(self, weights, wanted):
        chosen = (self.readings[at] for at in np.flatnonzero(wanted))
        return np.array([doubt.doubts(each, weights).max() if each else 0.0 for each in chosen])

    def left_out(self, parts):
        """Each reply's score, by weights that were fitted without its part."""
        scores = np.zeros(len(parts))
        for part in dict.fromkeys(parts):
            scores[parts == part] = self.scores(self.fit(parts != part), parts == part)
        return scores

    def figures(self, scores, name):
        own, right = scores[self.sets == name], ~self.is_wrong[self.sets == name]
        stopped = (f"{100 * np.mean(own[each] > doubt.THRESHOLD):.0f}" for each in (right, ~right))
        return 100 * auroc(own, right), " / ".join(stopped)


if __name__ == "__main__":
    recorded = recorded_sets(samples_parser(__doc__).parse_args().samples)
    data = Data(recorded | {name: written_cases(name) for name in WRITTEN})
    fitted = data.fit(everything := data.folds >= 0)
    stored = {"words": fitted.words.tolist(), "claims": fitted.claims.tolist(), "cut": fitted.cut}
    doubt.WEIGHTS.write_text(json.dumps(stored) + "\n")
    tasks = np.array([*map(task_of, data.sets)])
    runs = data.scores(fitted, everything), data.left_out(data.folds), data.left_out(tasks)
    table = [
        [name, *(cell for run in runs for cell in data.figures(run, name))]
        for name in [*recorded, *WRITTEN]
    ]
    means = [np.mean([row[at] for row in table[: len(recorded)]]) for at in (1, 3, 5)]
    table.insert(len(recorded), ["**Mean**", *(cell for mean in means for cell in (mean, ""))])
    header = [
        "Set",
        "Fitted",
        "Stopped",
        "Passages left out",
        "Stopped",
        "Task left out",
        "Stopped",
    ]
    print_table("AUROC (%), and right / wrong replies stopped (%)", header, table)
