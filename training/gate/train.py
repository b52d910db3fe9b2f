"""Train the gate on the model-written examples beside this file, and write its weights.

python training/gate/train.py
"""

from collections import Counter
from pathlib import Path

import numpy as np
from scipy.sparse import hstack
from sklearn.feature_extraction import DictVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_score

from rds_guard.scoring.encoders import load_encoder
from rds_guard.scoring.gate.classifier import CLASSES, WEIGHTS, text_features
from rds_guard.scoring.text.markup import plain

# Any other class has one file, of its own name.
FILES = {"factual": ["factual", "lookalikes", "experts"]}
LEAST_COUNT = 4
REGULARISATION = 10  # The inverse, as scikit-learn takes it.


def examples(name):
    paths = (Path(__file__).with_name(f"{file}.txt") for file in FILES.get(name, [name]))
    return [line for path in paths for line in path.read_text("utf-8").splitlines() if line.strip()]


def fit(name, features, labels):
    """A row for each feature and one for the intercept, and a column for each class."""
    model = LogisticRegression(C=REGULARISATION, max_iter=2000)
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    print(f"{name}: {cross_val_score(model, features, labels, cv=folds).mean():.1%} in five folds")
    model.fit(features, labels)
    return np.vstack([model.coef_.T, model.intercept_])


def train(name, classes):
    labelled = [(text, label) for label, each in enumerate(classes) for text in examples(each)]
    texts, labels = zip(*labelled, strict=True)
    if name == "reply":  # Its sentences reach the classifier without markup or contractions.
        texts = [*map(plain, texts)]
    features = [text_features(text) for text in texts]
    counts = Counter(feature for each in features for feature in each)
    vectorizer = DictVectorizer()
    words = vectorizer.fit_transform(
        {key: value for key, value in each.items() if counts[key] >= LEAST_COUNT}
        for each in features
    )
    embeddings = load_encoder(None)(texts)
    both = fit(f"{name}, with the embedding", hstack([embeddings, words]).tocsr(), labels)
    weights = {
        "words_alone": fit(f"{name}, by words alone", words, labels),
        "embedding": both[: embeddings.shape[1]],
        "words": both[embeddings.shape[1] :],
    }
    vocabulary = "\n".join(vectorizer.get_feature_names_out()).encode()
    return {f"{name}_{key}": value.astype(np.float16) for key, value in weights.items()} | {
        f"{name}_vocabulary": np.frombuffer(vocabulary, np.uint8)
    }


if __name__ == "__main__":
    trained = [train(name, classes) for name, classes in CLASSES.items()]
    np.savez_compressed(WEIGHTS, **{key: value for each in trained for key, value in each.items()})
