"""Tokenise a sentence into terms: words, names, values and code, each in a normalised form."""

import re
import unicodedata
from collections.abc import Iterator, Set
from dataclasses import replace
from functools import lru_cache
from itertools import compress, count
from typing import Any

from rds_guard.scoring.languages import Language, english
from rds_guard.scoring.languages.tables import ENGLISH
from rds_guard.scoring.text import dates, markup, numerals
from rds_guard.scoring.text.patterns import occurs, pattern
from rds_guard.scoring.text.stems import foreign_stem
from rds_guard.scoring.text.types import (
    CODE,
    FILLER,
    FOREIGN,
    LETTER,
    NAME,
    SYMBOL,
    VALUE,
    WORD,
    Quantity,
    Term,
)
from rds_guard.scoring.text.values import could_start_value, read_value

_LATIN = r"A-Za-zÀ-ÖØ-öø-ɏḀ-ỿ"
_UNSPACED = r"\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff"
_VOWEL_MARKS = r"\u0300-\u036f\u0590-\u05c7\u064b-\u065f\u0900-\u0963\u0970-\u0dff"
# Inline code, a URL, an email address, a path or a name_in_code, each of which is one token.
_SPAN = rf"""
    {markup.CODE}[^{markup.CODE}]*{markup.CODE} | (?:https?://|www\.)[^\s"'<>()\x02-\x04]*[\w/]
  | (?<![\w.+-])[\w.+-]{{1,64}}@[\w-]+(?:\.[\w-]+)+
  | (?<![\w/.)-])(?:(?:[~.]{{0,2}}/|[A-Z]:\\)(?=[A-Za-z_.][\w.-]*[/\\]\w)[\w./\\-]*\w
      | (?:[\w.-]+/)*[A-Za-z_][\w-]+\.(?:{english.FILE_ENDINGS})\b
      | --[a-z][\w-]+ | [a-z]+_[a-z_]+\w)
"""
_WORD = rf"[μ{_LATIN}]+(?:\d+[A-Za-z]*)*(?:\+\+|\#)?(?![\u0370-\u03ff])"
# A Thai syllable, approximated from its vowel signs.
_THAI = r"[เ-ไ]?[ก-ฮ][\u0e30-\u0e3a\u0e47-\u0e4e]*(?:[ก-ฮ](?![\u0e30-\u0e3a\u0e47-\u0e4e]))?"
# A word or character of a non-Latin script, a comparison operator, or any other single character.
_OTHER = rf"""
    [ァ-ヺー]+ | {_THAI} | [{_UNSPACED}] | (?:[^\W\d_{_UNSPACED}{_LATIN}]|[{_VOWEL_MARKS}])+
  | [<>!=]= | \S
"""
# For speed, spaces are passed over, and a word that can't begin a date is taken at once.
_PLAIN_WORD = r"[A-Za-z]++(?=\ [A-Za-z]{3}(?!\ \d)|\.?\Z)"
_TOKEN = re.compile(
    rf"(?!\ )(?:{_PLAIN_WORD}|{_SPAN}|{dates.PATTERN}|{_WORD}|{numerals.PATTERN}|{_OTHER})",
    re.VERBOSE,
)
# Faster, for text with no digits, code or URLs.
_WORD_TOKEN = re.compile(rf"(?!\ )(?:{_PLAIN_WORD}|{_WORD}|{_OTHER})", re.VERBOSE)
_NEEDS_ALL_PATTERNS = re.compile(rf"[\d@/_\\{markup.CODE}]|--|\.[a-z]")
_IS_SPAN = re.compile(_SPAN, re.VERBOSE)
# A bare name, or a call such as `items.sort(key)`. The groups capture the name or the function.
_CALL = re.compile(
    r"(?:[A-Z][a-z]+\.(?=\w{4}))?([A-Za-z]\w*)|(?:\w*\.)*([A-Za-z]\w*)\((?:[^\W\d]|[, ])*\);?"
)
_IS_ADDRESS = re.compile(r"https?://|www\.|[\w.+-]+@")
_IS_LATIN = re.compile(f"[{_LATIN}]")
_DOTTED = re.compile(r"\b(?:[A-Z]\.){2,}+(?! ?[A-Z])|\b(?:e\.g|i\.e)\.")  # As in "U.S." and "e.g.".
_SIGNED_MONEY = re.compile(r"-([$€£¥])(?=\d)")
_OPERATORS = frozenset(
    ["<", ">", "<=", ">=", "==", "!=", "≤", "≥", "≠", "+", "*", "/", "^", "×", "÷"]
)
CLAUSE_ENDS = frozenset(",;:()—、") | english.CLAUSE_OPENERS
_OPENINGS = frozenset(':"([]—¿¡|')  # After these, a capital letter doesn't imply a name.
_SUFFIX = re.compile(r"(?<=\w{3})(?:ing|ed|ly)$")
_FILLER, _NEGATIONS = english.FILLER, english.NEGATIONS
_ONE_COMMA = re.compile(r"\W{0,3}\d{1,3},\d{3}(?![,.]?\d)")
# A glossed article or pronoun, a number, or a word with a German adjective ending.
_BEFORE_NOUN = re.compile(r"the|a|it|you|not|\d.*|[a-zäöüß]{3,}e[nrsm]?")


def read_terms(sentence: str, language: Language = ENGLISH) -> list[Term]:
    """The terms of a marked and glossed sentence in order, filler and punctuation included."""
    tokens, marks = _tokens(sentence)
    known = [*map(_context_free_term, tokens)]
    words = [*map(str.lower, tokens)]
    terms: list[Any] = []
    done = 0
    for index in [at for at, term in enumerate(known) if term is None]:
        if index < done:
            continue
        word, end = words[index], index + 1
        if could_start_value(word) and (found := read_value(tokens, words, index)):
            value, end = found
            term = Term(value.text, VALUE, " ".join(words[index:end]), value)
        elif word in _NEGATIONS and words[end : end + 1] != ["only"]:
            term = Term(word, FILLER, word, denied=True)
        else:
            term = _by_position(tokens, index)
        terms += known[done:index]
        terms.append(term)
        if marks:
            del marks[len(terms) : len(terms) + end - index - 1]
        done = end
    terms += known[done:]
    if not _NEGATIONS.isdisjoint(words):
        terms = [*_in_scope_of_negations(terms)]
    for at in compress(count(), marks):
        terms[at] = terms[at]._replace(mark=marks[at])
    return terms if language is ENGLISH else _in_language(terms, language)


def _in_scope_of_negations(terms: list[Term]) -> Iterator[Term]:
    """Mark the terms from a negation to the end of its clause.

    A second negation undoes it, unless it is joined on, as in "no pets and no smoking".
    """
    denied = is_joined = False
    for term in terms:
        if term.denied:
            denied, is_joined = not denied or is_joined or term.text in ("nor", "neither"), False
        elif term.written in CLAUSE_ENDS:
            denied = False
        is_joined |= term.written in ("and", "or")
        yield term if denied == term.denied else Term(*term[:4], denied)


def _in_language(terms: list[Term], language: Language) -> list[Term]:
    """Redo the stems and kinds of terms by the rules of a language other than English."""
    found = []
    for index, term in enumerate(terms):
        if term.kind in (WORD, FOREIGN, NAME) and term.written not in english.MONTHS:
            is_name = term.kind == NAME and not (
                language.capitalises_nouns and _is_common_noun(terms, index)
            )
            root = foreign_stem(term.written, language, is_name=is_name)
            # Hiragana between Japanese words is grammar, and so is a suffix that stands alone.
            is_grammar = "ぁ" <= root[0] <= "ゖ" or root in language.endings.split()
            kind = FILLER if is_grammar else NAME if is_name or _is_katakana(root) else FOREIGN
            term = Term(root, kind, term.written, None, term.denied, term.mark)
        elif language.decimal_comma and isinstance(term.value, Quantity):
            may_be_decimal = _ONE_COMMA.match(term.written) is not None
            term = term._replace(value=replace(term.value, may_be_decimal=may_be_decimal))
        found.append(term)
    return found


def _is_katakana(word: str) -> bool:
    return "ァ" <= word[0] <= "ヺ"


def _is_common_noun(terms: list[Term], index: int) -> bool:
    """Whether a capitalised word is a common noun, in a language such as German.

    It is taken for one if it follows an article, a number or an adjective, and no name follows it.
    """
    if not index or any(term.kind == NAME for term in terms[index + 1 : index + 2]):
        return False
    return terms[index - 1].kind != NAME and bool(_BEFORE_NOUN.fullmatch(terms[index - 1].written))


def relabel_names(terms: list[Term], names: Set[str]) -> None:
    """Relabel words in `names` as names, if they open the sentence or the sentence is short."""
    for at, term in enumerate(terms if len(terms) < 12 else terms[:1]):
        if term.text in names and term.kind in (WORD, FOREIGN):
            terms[at] = Term(term.text, NAME, *term[2:])


@lru_cache(maxsize=20_000)
def stem(word: str) -> str:
    """Strip English suffixes, so that "baked" and "baking" both become "bak"."""
    word = _unaccented(english.ALIASES.get(word, word))
    if word.endswith("ies") and len(word) > 4:
        word = word[:-3] + "y"
    elif word.endswith("s") and len(word) > 3 and not word.endswith(("ss", "us", "is")):
        word = word[:-1]
    root = _SUFFIX.sub("", word)
    if root != word and len(root) > 3 and root[-1] == root[-2] and root[-1] not in "ls":
        root = root[:-1]
    return root[:-1] if len(root) > 3 and root.endswith("e") else root


def _tokens(sentence: str) -> tuple[list[str], list[str]]:
    """Return the tokens and each one's emphasis mark. With no emphasis, the marks are `[]`."""
    for long, short in english.LONG_NAMES.items():
        sentence = sentence.replace(long, short)
    if sentence.count(".") > 1:
        sentence = _DOTTED.sub(lambda letters: letters[0].replace(".", ""), sentence)
    if _NEEDS_ALL_PATTERNS.search(sentence):
        tokens = _TOKEN.findall(_SIGNED_MONEY.sub(r"\1-", sentence))
    else:
        tokens = _WORD_TOKEN.findall(sentence)
    if markup.BOLD not in sentence and markup.TITLE not in sentence:
        return tokens, []
    kept, marks, is_open = [], [], {markup.BOLD: False, markup.TITLE: False}
    for token in tokens:
        if token in is_open:
            is_open[token] = not is_open[token]
        else:
            kept.append(token)
            marks.append(next((mark for mark in is_open if is_open[mark]), ""))
    return kept, marks


@lru_cache(maxsize=20_000)
def _context_free_term(token: str) -> Term | None:
    """Return the token's term, or None if that depends on the tokens around it."""
    if _IS_SPAN.fullmatch(token):
        return _code(token)
    if token != token.lower() or (len(token) == 1 and token.isalpha() and token.isascii()):
        return None
    return None if could_start_value(token) or token in _NEGATIONS else _by_spelling(token)


def _code(token: str) -> Term:
    """Return the normalised term for inline code, a URL or an email address."""
    written = " ".join(token.strip(markup.CODE).replace('"', "'").split())
    written = written.replace("$HOME/", "~/")
    if " " not in written and occurs(english.PLACEHOLDER, written):
        return Term(written, FILLER, written)
    if _IS_ADDRESS.match(written):
        written = re.sub(r"^(?:https?://)?(?:www\.)?|/$", "", written.lower())
    elif call := _CALL.fullmatch(written):
        name = (call[1] or call[2]).lower()
        return Term(stem(name), NAME, name)
    elif token[0] == markup.CODE and len(written) < 40 and len(inner := read_terms(written)) == 1:
        return inner[0]
    # Normalise equivalent regex syntax: `[0-9]` to `\d`, and `(?:` to `(`.
    return Term(written.replace("[0-9]", r"\d").replace("(?:", "("), CODE, written)


def _by_position(tokens: list[str], index: int) -> Term:
    """Read a capitalised word or a single letter, whose role depends on its neighbours."""
    token = tokens[index]
    word = token.lower()
    before = tokens[index - 1] if index else ":"
    after = tokens[index + 1] if index + 1 < len(tokens) else "."
    opens = before in _OPENINGS
    follows_name = before.istitle() and len(before) > 2 and before.lower() not in _FILLER
    is_initial = len(token) == 1 and after == "." and index + 2 < len(tokens)
    if follows_name and not is_initial and (roman := numerals.read_roman(token)) is not None:
        return Term(str(roman), VALUE, word, Quantity(roman))
    if len(token) == 1 and token.isascii() and token.isalpha():
        is_word = word in "ai" and after[0].isalnum() and after not in ("is", "or", "and")
        is_word = (is_word and (token != "A" or opens)) or before == "'"
        return Term(word, FILLER if is_word else LETTER, word)
    if word in english.MONTHS and (word != "may" or not opens or not after.isalpha()):
        return Term(english.MONTHS[word], NAME, word)
    term = _by_spelling(word)
    if token == word or term.kind == SYMBOL or (term.kind == FILLER and token != "US"):
        return term
    # A sentence's first word is a name only if it stands alone or another capital follows.
    is_continued = after.istitle() and (
        len(after) > 1 or tokens[index + 2 : index + 3] in (["."], ["'"])
    )
    is_cell = before in ":|" and after in ".|" and index > 0  # As in "2001: Oslo".
    stands_alone = is_cell or (not after.isalnum() and len(tokens) <= 2)
    if opens and token.istitle() and token.isalpha() and not (is_continued or stands_alone):
        return term
    if term.kind.startswith("contrast"):
        return term if opens and not is_continued else term._replace(kind=NAME)
    return _as_name(word)


@lru_cache(maxsize=20_000)
def _as_name(word: str) -> Term:
    return Term(stem(word), NAME, word)


@lru_cache(maxsize=20_000)
def _by_spelling(word: str) -> Term:
    """Classify a lower-case word by its spelling alone."""
    if word in _FILLER:
        return Term(word, FILLER, word)
    if word in _OPERATORS:
        return Term(word, SYMBOL, word)
    if word in english.ALIASES and not word.isalpha():
        return Term(stem(word), NAME, word)
    if not _IS_LATIN.match(word):
        is_text = unicodedata.category(word[0])[0] in "LMN"
        return Term(word, FOREIGN if is_text else FILLER, word)
    root = stem(word)
    if pattern(english.DRUG).fullmatch(word):
        return Term(root, NAME, word)
    return Term(*(_CONTRASTS.get(word) or _CONTRASTS.get(root) or (root, WORD)), word)


def _unaccented(word: str) -> str:
    if word.isascii() or not _IS_LATIN.match(word):
        return word
    return "".join(c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c))


# For each word in `english.CONTRASTS`: the stem that its synonyms share, and its row as a kind.
_CONTRASTS = {
    spelling: (stem(value), f"contrast {row}")
    for row, spellings in enumerate(english.CONTRASTS)
    for word, value in spellings.items()
    for spelling in ((word,) if word.endswith(("s", "ly", "ing")) else (word, stem(word)))
}
