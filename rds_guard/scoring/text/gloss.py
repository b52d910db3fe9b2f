"""Gloss a sentence: translate its grammar words and numbers, so that the English readers work.

"Москва не стоит на Волге" becomes "Москва not стоит in Волге".
"""

import re
from functools import cache, lru_cache

from rds_guard.scoring.languages import Language, english
from rds_guard.scoring.text.local_numbers import in_english_digits

_LETTER = r"(?:[^\W\d_]|[\u0300-\u036f\u0900-\u0963\u0970-\u0dff])"
WORD = re.compile(f"{_LETTER}+")

_NUMBER_WORDS = {number: word for word, number in reversed(english.SMALL_NUMBERS.items())}
_UNITS, _TENS = ("|".join(_NUMBER_WORDS[n * size] for n in range(2, 10)) for size in (1, 10))
_TENS_AND_UNITS = re.compile(rf"\b({_TENS})(?: and| -)? (?:(one|{_UNITS})|a)\b")
_UNITS_AND_TENS = re.compile(rf"\b(one|{_UNITS}) and ({_TENS})\b")
_CODE = re.compile("(\x04[^\x04]*\x04)")
_PUNCTUATION = str.maketrans("。।،؛؟、「」『』《》«»„", '..,;?,"""""""""', "¿¡")
_CLAUSE_BREAK = re.compile(r"([,;:()]\s|\b(?:but|because|if)\b)")
_NOT = re.compile(r"\bnot\b ?")
_BARE_NOT = re.compile(r"^(\W*)not(?=[\x02\x03]? ?(?:$|[,.!:;—-]))")  # A lone "not" means "no".
_OWN_NOT = re.compile(r"\bi (?:do|can|am) not\b")
_KNOWS = re.compile(r"\bknow\b")
_SPACES = re.compile(r" {2,}| (?=[,.!?;:%])(?!\.\d)")


def gloss(sentence: str, language: Language) -> str:
    """Gloss a sentence that has been through `markup.marked`. Its code spans are left unchanged."""
    if not language.glossary:
        return sentence
    pieces = _CODE.split(sentence)
    pieces[::2] = [_glossed(piece, language) for piece in pieces[::2]]
    return "".join(pieces).strip()


@cache
def glossary_of(table: str) -> dict[str, str]:
    """Parse a `Language.glossary` into a map from each word to its English."""
    entries = (entry.split(":") for entry in table.split(";") if entry.strip())
    return {
        word.replace("_", " "): _in_words(meaning.strip(" \n-"))
        for meaning, words in entries
        for word in words.split()
    }


@cache
def words_for(meaning: str, language: Language) -> tuple[str, ...]:
    """Return the language's single words that gloss to the English `meaning`."""
    entries = glossary_of(language.glossary).items()
    return tuple(word for word, each in entries if each == meaning and WORD.fullmatch(word))


def _in_words(meaning: str) -> str:
    """Spell out a numeric meaning, so that "treinta y dos" can be joined into "thirty two"."""
    if not meaning.isdigit():
        return meaning
    number = int(meaning)
    if number >= 100:
        return f"{_NUMBER_WORDS[number // 100]} hundred"
    tens, units = divmod(number, 10)
    return _NUMBER_WORDS.get(number) or f"{_NUMBER_WORDS[10 * tens]} {_NUMBER_WORDS[units]}"


def _glossed(text: str, language: Language) -> str:
    text = in_english_digits(text.translate(_PUNCTUATION), language)
    for source, replacement in language.rewrites:
        text = re.sub(source, replacement, text, flags=re.IGNORECASE)
    text = _finder(language).sub(lambda found: _in_english(found, language), text)
    if language.is_unspaced:
        text = re.sub(r",(?!\d{3})", ", ", text)
    text = _SPACES.sub(lambda gap: " " * (len(gap[0]) > 1), text)
    if "ty" in text:
        text = _TENS_AND_UNITS.sub(lambda n: f"{n[1]} {n[2] or 'one'}", text)
        text = _UNITS_AND_TENS.sub(r"\2 \1", text)
    if "not" not in text:
        return text
    text = _BARE_NOT.sub(r"\1no", text)
    return "".join(_with_one_negation(clause, language) for clause in _CLAUSE_BREAK.split(text))


@cache
def _finder(language: Language) -> re.Pattern[str]:
    """Return a pattern that matches the glossary's multi-word entries, or else any one word.

    For a language without spaces, it matches the glossary's entries alone.
    """
    entries = [*glossary_of(language.glossary)]
    if language.is_unspaced:
        counted = "|".join(sorted(glossary_of(language.counted), key=len, reverse=True))
        listed = "|".join(sorted(entries, key=len, reverse=True))
        return re.compile(rf"{listed}|(?:(?<=\d)|(?<=\d ))(?:{counted})")
    longer = sorted((e for e in entries if not WORD.fullmatch(e.rstrip("*"))), key=len)[::-1]
    ends = {"*": f"{_LETTER}*", "'": ""}
    phrases = [re.escape(e.rstrip("*")) + ends.get(e[-1], f"(?!{_LETTER})") for e in longer]
    return re.compile("|".join([*phrases, WORD.pattern]), re.IGNORECASE)


def _in_english(found: re.Match[str], language: Language) -> str:
    """Return the English for a matched word, unless it is unlisted, a label or part of a name."""
    word, text, (start, end) = found[0], found.string, found.span()
    lower = word.lower().replace("i̇", "i")
    after_number = text[max(start - 2, 0) : start].rstrip()[-1:].isdigit()
    meaning = _look_up(lower, language.counted) if after_number else None
    meaning = _look_up(lower, language.glossary) if meaning is None else meaning
    if meaning is None:
        return word
    if language.is_unspaced or not language.has_case:
        return f" {meaning} "
    after = text[end : end + 2]
    opens = start < 4 and not text[:start].strip('\x02\x03"( ')
    if len(word) == 1:
        is_label = after[:1] == ")" or (word.isupper() and not (opens and after[:1] == " "))
        if is_label or text[start - 1 : start].isdigit() or after[1:] == "=":
            return word
    is_in_name = word[0].isupper() and after[:1] == " " and after[1:].isupper() and not opens
    if is_in_name and not language.capitalises_nouns:
        return word
    return meaning + " " * word.endswith("'")


@lru_cache(maxsize=50_000)
def _look_up(word: str, table: str) -> str | None:
    entries = glossary_of(table)
    keys = (word, *(f"{word[:length]}*" for length in range(min(len(word), 20), 0, -1)))
    return next((entries[key] for key in keys if key in entries), None)


def _with_one_negation(clause: str, language: Language) -> str:
    """Merge a clause's negative words into one "not", placed before what it negates.

    In most languages, two negative words make a single negation, as French "ne ... pas" does.
    """
    before, *rest = _NOT.split(clause)
    if not rest or _OWN_NOT.search(clause):
        return clause
    if _KNOWS.search(clause) and not any(map(str.isdigit, clause)):
        return f"i do not know {before}{''.join(rest)}"
    if language.negation_follows:
        return f"{' ' * before.startswith(' ')}not {before.lstrip()}{''.join(rest)}"
    return f"{before}not {''.join(rest)}"
