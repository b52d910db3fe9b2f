"""The list of supported languages. To add one, write its `Language` and list it here."""

from rds_guard.scoring.languages import Language, east_asian, germanic, other, romance, slavic

ENGLISH = Language("English")
# Any language without a table. Only its values, names and bold text are read.
UNLISTED = Language("Unlisted", inflects_names=True)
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
