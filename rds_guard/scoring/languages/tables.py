"""The languages that have a table. To add one, write its table and list it here."""

from rds_guard.scoring.languages import Language, east_asian, germanic, other, romance, slavic

ENGLISH = Language("English")
UNLISTED = Language("Unlisted", inflects_names=True)  # Its values, names and bold text are read.
LANGUAGES = (
    romance.SPANISH,
    romance.PORTUGUESE,
    romance.FRENCH,
    romance.ITALIAN,
    germanic.GERMAN,
    germanic.DUTCH,
    slavic.RUSSIAN,
    slavic.UKRAINIAN,
    slavic.POLISH,
    slavic.CZECH,
    east_asian.JAPANESE,  # Before Chinese, whose characters it uses too.
    east_asian.KOREAN,
    east_asian.CHINESE,
    other.ARABIC,
    other.HINDI,
    other.TURKISH,
    other.INDONESIAN,
    other.VIETNAMESE,
    other.THAI,
)
