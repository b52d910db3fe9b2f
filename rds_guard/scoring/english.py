"""Everything that the focused score knows about English, as data."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _spellings(text: str) -> dict[str, str]:
    """Map each word of a comma-separated group to the group's first word."""
    return {word: group.split()[0] for group in text.split(",") for word in group.split()}


# Grammar, and the words that wrap an answer without being part of it.
FILLER = _words("""
    a an the this that these those it its he she they them his her hers him their theirs we us our
    you your i me my one's itself himself herself themselves there here who whom whose which what
    when where why how whether be is are was were been being am do does did done have has had having
    will would shall should can could may might must of in on at to from by for with as into onto
    about around through during within upon via per between among across along toward towards and or
    but so if then than because since while although though however also too very just quite rather
    really actually simply indeed still even only such some any each both either other another own
    well now yet ever again therefore thus hence overall altogether total s t d ll re ve m
    sure certainly course absolutely definitely clearly obviously okay ok oh ah hmm hi hello hey
    great good happy glad help helps hope thanks thank please let think thinking believe recall
    remember know known knowledge see say says said tell told ask asked asking look looking question
    answer answers response result reply short quick brief simple final correct option choice
    according based provided given information context passage text source sources
    called named name termed referred refer refers considered regarded credited mean means
    approximately roughly exactly precisely nearly generally typically usually commonly widely often
    probably likely perhaps maybe officially currently famous famously mainly primarily mostly
    get gets got make makes made take takes took taken give gives gave go goes went come comes came
    use uses used using need needs located situated found lies happened occurred place
    sorry apologize apologise unfortunately afraid equal equals thing things way mr mrs ms dr sir
""")

QUESTION_MARKS = _words("? who whom whose what when where which why how")
NEGATIONS = _words("not no never neither nor none nobody nothing without non avoid rarely hardly")
NEGATING_PREFIXES = ("un", "in", "im", "il", "ir", "non", "dis", "a")
CLAUSE_OPENERS = _words("but because although though however while whereas since so unless if")
YES = _words("yes yeah yep yup true correct")
NO = _words("no nope nah false incorrect")

SMALL_NUMBERS = {
    word: int(value)
    for word, value in _spellings("""
        0 zero, 1 one first once, 2 two second twice, 3 three third, 4 four fourth, 5 five fifth,
        6 six sixth, 7 seven seventh, 8 eight eighth, 9 nine ninth, 10 ten tenth,
        11 eleven eleventh, 12 twelve twelfth, 13 thirteen thirteenth, 14 fourteen fourteenth,
        15 fifteen fifteenth, 16 sixteen sixteenth, 17 seventeen seventeenth,
        18 eighteen eighteenth, 19 nineteen nineteenth, 20 twenty twentieth, 30 thirty thirtieth,
        40 forty, 50 fifty, 60 sixty, 70 seventy, 80 eighty, 90 ninety
    """).items()
    if word != value
}
SCALES = {
    "dozen": 12,
    "hundred": 100,
    "thousand": 10**3,
    "million": 10**6,
    "billion": 10**9,
    "trillion": 10**12,
}
MINUS = _words("minus negative")

MONTHS = _spellings("""
    january jan, february feb, march mar, april apr, may, june jun, july jul, august aug,
    september sep sept, october oct, november nov, december dec
""")

# These count as units only next to a number.
UNITS = _spellings("""
    mcg μg ug microgram, mg milligram, g gram, kg kilogram kilo, lb pound, oz ounce, ton tonne,
    nm nanometer nanometre, mm millimeter millimetre, cm centimeter centimetre, m meter metre,
    km kilometer kilometre, inch inche, ft foot feet, yd yard, mi mile, mph, kph kmh,
    ml milliliter millilitre, l liter litre, gal gallon, cup, tsp teaspoon, tbsp tablespoon,
    ms millisecond, s sec second, min minute, h hr hour, day, week, month, yr year, decade, century,
    c celsius centigrade, f fahrenheit, k kelvin, % percent, $ dollar usd, € euro eur, £ gbp,
    ¥ yen jpy, cent, bit, byte, kb kilobyte, mb megabyte, gb gigabyte, tb terabyte,
    hz hertz, khz, mhz, ghz, v volt, w watt, kw kilowatt, j joule, kj, cal calorie, kcal,
    am, pm, bc bce, ad ce
""")

# Encoders put opposites close together, so these are told apart by name.
# Each row is a set of alternatives; each alternative lists its synonyms.
CONTRASTS = [
    _spellings(row)
    for row in (
        "increase raise rise rose grow grew, decrease reduce fall fell drop decline shrink lowers",
        "more higher greater larger bigger above, less lower fewer smaller below",
        "high large big, low small",
        "most highest largest biggest maximum, least lowest smallest minimum",
        "before earlier, after later",
        "fast faster quickly rapidly, slow slower slowly",
        "hot hotter warm warmer, cold colder cool cooler",
        "longer, shorter",
        "older, younger",
        "better, worse",
        "positive, negative, neutral",
        "true, false",
        "safe harmless, dangerous harmful toxic",
        "allow permit approve accept, forbid forbidden prohibit deny reject",
        "win won, lose lost",
        "buy bought, sell sold",
        "enable, disable",
        "open, close",
        "up, down",
        "left, right",
        "inside internal, outside external",
        "ascending asc, descending desc",
        "clockwise, counterclockwise anticlockwise",
        "male, female",
        "north northern, south southern, east eastern, west western",
        "monday, tuesday, wednesday, thursday, friday, saturday, sunday",
        "hourly, daily, weekly, monthly, yearly annually",
        "red, orange, yellow, green, blue, purple, pink, brown, black, white, grey gray",
    )
]

# Opposites of which one is otherwise filler.
PARTICLES = [("on", "off"), ("in", "out")]

# A full stop after one of these doesn't end a sentence.
ABBREVIATIONS = _words("mr mrs ms dr prof st mt jr sr vs no approx inc ltd co gen lt col rev")

# The patterns below are verbose, ignore case, and see contractions written out.
STATED_ANSWER = r"\banswer\s*(?::|is\b:?|would\ be\b|=) | ^\#{4} | ^final\ answer$"
STEP_LABEL = r"\bstep\ \d"
CONCLUSION = r"(?:therefore|thus|hence|so|in\ (?:conclusion|summary|total)|altogether)\b"
TURN = r"(?:but|however|though|although)\b"
SELF_INTRODUCTION = r"""
    \b(?:as|i\ am)\ an?\ (?:ai|language\ model)(?:\ (?:language|model|assistant))*\b
"""

# A clause in which the model declines to answer. One \b before all the forms is the faster search.
REFUSAL = r"""
    ^\W*(?:unknown|unsure|unanswerable|not\ sure|no\ idea|no\ clue|do\ not\ know|idk|n/a)
        \W*(?:$|sorry)
  | \b(?=\w)(?:
    i\ (?:\w+ly\ )?(?:do|can|could|am|was|have)\ (?:\w+ly\ )?(?:not|no|unable|unsure|uncertain)\b
        (?!\ (?:think|believe|recommend|advise|doubt)\b)
  | (?:can\ not|not\ possible\ to|impossible\ to|unable\ to|no\ way\ to|hard\ to)\ (?:be\ )?
        (?:\w+ly\ )?(?:answer|determine|say|tell|know)
  | (?:not\ enough|insufficient|no)\ (?:\w+\ )?(?:information|context)\b
  | (?:question|context|passage|text|documents?|information)\ (?:\w+\ )?
        (?:do|does)\ not\ (?:say|state|specify|provide|mention|contain|give|include)
  | (?:is|are)\ (?:unknown|unclear|not\ (?:known|clear|specified|provided|mentioned|stated))\b
  | (?:please|could\ you|can\ you)\ (?:\w+\ )?(?:provide|clarify|specify|rephrase)\b
  )
"""
# What a model says in place of an answer, after a refusal.
REFERRAL = r"\b(?:try|check|consult|search|contact|visit|look|ask|refer|recommend|suggest|if\ you)"
# Fields of a JSON reply that hold the model's reasoning, not its answer.
REASONING_FIELDS = _words("reasoning thinking thought thoughts chain_of_thought scratchpad")
