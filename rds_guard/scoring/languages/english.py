"""Everything that the focused score knows about English, as data."""

from rds_guard.scoring.languages import spellings, words

# Grammar, and the words that wrap an answer without being part of it.
FILLER = words("""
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
    basically essentially largely likewise instead whereas unlike despite anyway luckily
    once fortunately sadly honestly excellent welcome ouch wow fun fact note tip news lot bit
""")

# Words that are grammar in another language, and so show nothing about a text's language.
ALSO_FOREIGN = words("""
    son die hat war pour par plus car met door bin pro ten sin con per era man den van dove ha come
    sea solo hay mil mars net ale ago tan dry pas fin ore sept cent cents mille grado grad tag tie
    gram ana mas com dos una ans als ads ani bad bez dan dal due ela elf est eins genau ire let
    mag mai mayo maj mi min mir nel nie non och op os pod rund se ser sim sob sue sui sus tak tem
    ton tot um uno usa vier wet wie wo ya
""")

NEGATIONS = words("not no never neither nor none nobody nothing without non avoid rarely hardly")
NEGATING_PREFIXES = ("un", "in", "im", "il", "ir", "non", "dis", "a")
CLAUSE_OPENERS = words("but because although though however while whereas since so unless if")
SUBORDINATORS = words("but because although though while whereas since unless if provided which as")
# What follows one of these is what the answer is not.
CONTRASTING = words(
    "than unlike instead versus vs ahead compared whereas although despite except followed"
)
HEARSAY = words("think thought assume assumed guess believe believed expect credited attributed")
# Words next to which a name is a menu, a button or a key.
POINTING = words("""
    tap click select choose pick open go press hit hold toggle under navigate head enable turn
    check uncheck tick scroll find menu tab button > → + › "
""")
# Words inside a name: the Bank of England, Ludwig van Beethoven.
NAME_LINKS = words("of the - & de del della da di du la le van von der den bin al el")
# Words that make a name another one's: Virginia and West Virginia.
QUALIFIERS = words("north south east west new upper lower jr sr pro max plus mini ultra")
BOUNDS = {
    **dict.fromkeys(["up to", "at most", "less than", "fewer than", "under"], "upper"),
    **dict.fromkeys(["at least", "more than", "over"], "lower"),
}
HEDGES = words("about around roughly approximately approx nearly almost over ~ ≈")

SMALL_NUMBERS = {
    word: int(value)
    for word, value in spellings("""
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
    "lakh": 10**5,
    "million": 10**6,
    "crore": 10**7,
    "billion": 10**9,
    "trillion": 10**12,
}
SHORT_SCALES = {"k": 10**3, "K": 10**3, "M": 10**6, "B": 10**9, "bn": 10**9}
MINUS = words("minus negative")
FRACTIONS = {"half": 2, "halve": 2, "third": 3, "quarter": 4, "fourth": 4, "fifth": 5, "tenth": 10}
ORDINALS = words("first second third")  # Alone, these more often order a text than count.
BEFORE_COMMON_ERA = words("bc bce")

MONTHS = spellings("""
    january jan, february feb, march mar, april apr, may, june jun, july jul, august aug,
    september sep sept, october oct, november nov, december dec
""")

# Encoders put opposites close together, so these are told apart by name.
# Each row is a set of alternatives; each alternative lists its synonyms.
CONTRASTS = [
    spellings(row)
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

LONG_NAMES = {
    "United Kingdom": "UK",
    "Great Britain": "UK",
    "United States of America": "USA",
    "United States": "USA",
}
ALIASES = spellings("""
    usa us america, uk britain, command cmd ⌘, control ctrl ⌃, option opt alt ⌥, shift ⇧,
    escape esc, windows win, delete del, mount mt, saint st
""")

# A full stop after one of these doesn't end a sentence.
ABBREVIATIONS = words("""
    mr mrs ms dr prof st mt jr sr vs v no approx inc ltd co gen lt col rev vol ext
    jan feb aug sept oct nov dec
""")

# Words that turn a reply to a yes-or-no question into a no, as "not" does.
REGRETS = words("unfortunately sadly afraid sorry myth myths misconception misconceptions debunked")
# A group doesn't count where the question has one of its words: "toxic" is a yes to "Is it bad?".
NEGATIVE = [
    words(group)
    for group in (
        "false untrue wrong incorrect hoax legend illusion folklore",
        """lack lacks lacking exclude excluded excludes exempt outside skip refrain optional only
        solely exclusively reserved zero little waived forfeited expired discontinued""",
        """prohibited prohibit prohibits forbidden forbid forbids ban banned bans barred illegal
        unlawful void voids ineligible against""",
        """unsafe dangerous danger toxic poisonous harmful harm harms hurt risky hazard fatal deadly
        bad poor damage damages ruin ruins destroy destroys""",
        """ineffective useless pointless impossible unlikely unable unavailable unnecessary fail
        fails unsupported incompatible unsuitable inadvisable discouraged""",
    )
]
HARMS = NEGATIVE[3]
REASSURING = words("safe safely fine harmless okay")  # These say no to "Is it harmful?".

# The patterns below are verbose, ignore case, and see contractions written out.
YES = r"""
    yes\b | (?:yeah|yep|yup|absolutely|definitely|certainly|of\ course|sure|indeed|go\ ahead
      |i\ am\ afraid\ so|no\ problem|(?:it|you|they|we|she|he)\ (?:sure\ |certainly\ )?
        (?:is|are|can|do|does|will|did|was))\W*(?:$|[,.!:;—-])
"""
NO = r"""
    (?:no|nope|nah|false|incorrect)\W*(?:$|[,.!:;—(-]) | not\ (?!only|a\ problem)
  | (?:absolutely|definitely|certainly|of\ course|probably|generally|usually|unfortunately
      |sadly|(?:i\ am\ )?afraid|please\ do)\W+(?:not|no)\b
  | (?:\w+\W+)?(?:it|you|they|we|she|he|there|that)\ (?:is|are|can|do|does|will|did|was|should)\ not
        \W*(?:$|[,.!:;—-])
"""
# These confirm what the question supposes, be it positive or negative.
CONFIRMS = r"(?:(?:that|you)\ )?(?:is\ |are\ )?(?:true|correct|right|exactly)\W*(?:$|[,.!:;—-])"
SUPPOSES_NO = r"^(?!\w+\ not\b)[^,]*\b(?:not|never)\b"  # Not a tag, as in "..., wasn't he?".
AFFIRMS = (
    r"^\W*\w+\W+(?:actually|you|it|they)\ (?:can|do|does|is|are|should|will)\b(?!\ not|\ right)"
)
# A denied obstacle is a yes.
NO_OBSTACLE = r"""
    \b(?:no|not|nothing|without)\b[^,.;]{0,30}?\b(?:problems?|issues?|trouble
      |prevents?|stops?|stopping|restrictions?|objection|reason\ (?:not|to\ avoid))\b
"""
STATED_ANSWER = r"\banswer\s*(?::|is\b:?|would\ be\b|=) | ^\#{4} | ^final\ answer$"
STEP_LABEL = r"\bstep\ \d"
CONCLUSION = r"""
    (?:therefore|thus|hence|so|in\ (?:conclusion|summary|total|short)|altogether|bottom\ line)\b
"""
TURN = r"(?:but|however|though|although)\b"
SELF_INTRODUCTION = r"""
    \b(?:as|i\ am)\ an?\ (?:ai|language\ model)(?:\ (?:language|model|assistant))*\b
  | \bas\ an?\ (?:[\w-]+\ ){0,3}(?:ai|model|assistant|chatbot|bot)\b[^,.\n]{0,80},
"""
# A sentence that is there to be polite.
PLEASANTRY = r"""
    \W*(?:(?:what\ )?(?:a\ |an\ |that\ (?:is\ )?an?\ )?\w+\ (?:question|one|choice|idea)\W*$
      | thanks?\ (?:you|for) | (?:i\ am\ )?(?:so\ |really\ )?(?:sorry|glad|happy)\ (?:to|about|for
      |that|you|the) | congrat | apologies
      | (?:i\ )?hope\  | let\ me\  | feel\ free | good\ luck | enjoy\b
      | no\ (?:problem|worries)\W*$ | do\ not\ worry\W*$ | i\ (?:understand|can\ help|apologi)
      | if\ you\ (?:have|need)\ (?:any|more|further|other) | here\ (?:you\ go|is\ how|how) )
"""

SOCIAL = r"""
    ^\W*(?:hi|hello|hey|good\ (?:morning|afternoon|evening|night)|(?:good)?bye|thanks?|congrat\w+)\b
  | \b(?:welcome|my\ pleasure|no\ (?:problem|worries)|anytime|let\ me\ know|feel\ free|take\ care
      |anything\ else|(?:happy|glad|here)\ (?:to|if|i|it|that|whenever)
      |have\ a\ \w+\ (?:day|one|night)
      |if\ you\ (?:need|have)|good\ luck|(?:can|may)\ i\ (?:help|assist|do)|on\ your\ mind)\b
"""

_SOURCE = r"""(?:question|context|passage|text|documents?|documentation|information|article|details
    |excerpt|policy|handbook|materials?|sources?|records|notes|faq|page|guide|knowledge\ base)"""
_TELL = r"(?:say|state|specify|provide|mention|contain|give|include|list|address|indicate|tell)"
# A clause in which the model declines to answer. One \b before all the forms is the faster search.
REFUSAL = rf"""
    ^\W*(?:unknown|unsure|unanswerable|no\ idea|no\ clue|do\ not\ know|idk)\W*(?:$|sorry)
  | ^\W*(?:not\ (?:sure|certain)|n/a)\b
  | \b(?=\w)(?:
    i\ (?:\w+ly\ |just\ |am\ afraid\ i\ )?(?:do|did|can|could|will|am|was|have)\ (?:\w+ly\ )?
        (?:not|no|unable|unsure|uncertain)\b
        (?!\ (?:think|believe|recommend|advise|doubt|suggest|stress)\b)
  | (?:can\ not|not\ possible\ to|impossible\ to|unable\ to|no\ way\ to|hard\ to)\ (?:be\ )?
        (?:\w+ly\ )?(?:answer|determine|say|tell|know|confirm)
  | (?:not\ enough|insufficient|no)\ (?:\w+\ )?(?:information|context|mention|details)\b
  | {_SOURCE}\ (?:\w+\ ){{0,3}}(?:(?:do|does)\ not\ (?:\w+ly\ )?{_TELL}|only\ (?:mention|say)s?
        |says?\ nothing|(?:is|are)\ silent)
  | (?:article|documents?|documentation|information|passage|context|excerpt)\ (?:\w+\ ){{0,3}}
        (?:do|does)\ not\ cover
  | not\ (?:\w+\ )?(?:in|by)\ (?:the|my|our|this)\ (?:\w+\ )?
        (?:article|information|passage|context|text|documents?|documentation|excerpt|details)\b
  | nothing\ (?:\w+\ ){{0,4}}(?:about|on|mentions)\b(?=.{{0,100}}{_SOURCE})
  | ^(?:it\ does\ not\ say|not\ (?:specified|mentioned|stated|provided|given))\b
  | we\ do\ not\ know | rather\ not\ (?:guess|speculate)
  | not\ something\ (?:that\ )?i\  | (?:beyond|outside)\ (?:of\ )?(?:my|what\ i)\b
  | (?:is|are)\ (?:unknown|unclear|not\ (?:known|clear|specified|provided|mentioned|stated))\b
  | (?:please|could\ you|can\ you)\ (?:\w+\ )?(?:provide|clarify|specify|rephrase
        |(?:send|give|tell)\ me)\b
  )
"""
# The refusals that say the model doesn't know. What it then offers is a guess.
DOUBT = r"\b(?:not\ (?:\w+\ )?(?:sure|certain)|unsure|uncertain|do\ not\ (?:\w+\ )?know|no\ idea)\b"
# A refusal that is only a caveat, so that what follows it is a plain answer.
DISCLAIMER = r"\b(?:personal|opinions?|feelings|access|real-time|advice|diagnos\w+|doctor|lawyer)\b"
WILL_NOT = r"\b(?:not|unable)\ (?:\w+\ ){0,2}(?:help|assist|comply|do\ (?:that|this))\b"
ABOUT_ITSELF = rf"\b(?:i|me|my|sorry|apolog\w+|{_SOURCE})\b | ^it\ only\b"
OFFER = r"\b(?:would\ you\ like|do\ you\ want|want\ me)\b"
CLAIM = r"(?:it|he|she|they)\ (?:was|were|has|had|did)\b"
GUESS = r"""
    \b(?:probably|possibly|presumably|perhaps|maybe|likely|guess|i\ (?:think|believe)
      |(?:might|could)\ be)\b
"""
# What a model says in place of an answer, after a refusal.
REFERRAL = r"""
    \b(?:try|check|consult|search|contact|visit|look|ask|refer|recommend|suggest|reach|call|speak
      |talk|touch|email|write\ to|ring|best\ bet|help|assist|confirm|tell\ you|advise
      |if\ you|please|happy\ to|glad\ to|let\ me)
"""
# Fields of a JSON reply that hold the model's reasoning, not its answer.
REASONING_FIELDS = words("""
    reasoning thinking thought thoughts chain_of_thought scratchpad reasoning_steps thought_process
    inner_thoughts inner_monologue
""")
ANSWER_FIELDS = words("answer final_answer finalanswer")
# Beside an answer field, these only explain it.
EXPLAINING_FIELDS = REASONING_FIELDS | words(
    "explanation rationale reason justification analysis steps solution work working confidence"
)
# In a field's name or the question, these show that a list's order is part of the answer.
ORDERED = r"""
    (?<![a-z])(?:order(?:ed|ing)|in\ (?:\w+\ )?order(?!\ to)|sort(?:ed)?|rank\w*|sequence|top
      |chronolog\w+|steps?|route|path|stops|instructions|itinerary|timeline|arg[sv]|command)(?![a-z])
"""
EXTRACTS = r"\b(?:extract|pull\ out|(?:list|find|identify)\ (?:all|every)|mentioned)"

# Program output.
ASKS_FOR_OUTPUT = r"""
    \bwhat\b[^?]{0,200}?\b(?:print(?:s|ed)?|return(?:s|ed)?|outputs?|log(?:s|ged)?|evaluates?
      |displays?|(?:result|value)\ of|gives?|produces?)\b(?![(_])
  | \b(?:predict|give|show|tell\ me)\ (?:only\ )?(?:the|its)\ (?:exact\ )?(?:output|result)
  | \b(?:output|return|print)\? | ==\ \?\?
"""
GIVES_OUTPUT = r"""
    \b(?:(?:output|result|answer|value)\ ?(?:is|will\ be|would\ be|:|\*\*:)|prints?|returns?
      |outputs|logs?|evaluates\ to|gives|giving|produces|displays|get|see)(?![\w(])
    [\s:*]{0,6}?(?:\ (?:the|a)\ (?:string|list|tuple|array|value|number|integer|dict\w*))?
"""
OPENS_WITH_OUTPUT = r"""
    \W*(?:(?:it|this|that|the)(?:\ (?:code|program|snippet|function|call|script|expression))?
      \ (?:will\ )?(?:print|return|output|log|evaluate|give|display)
    | (?:the\ )?(?:output|result|answer)\b)
"""

# Multiple choice.
OFFERS_OPTIONS = r"\b(?:which|choose|select|pick|options?|choices?)\b"
PICKS_OPTION = r"""
    \banswer\b(?:\ choice)?(?:\ (?:here|to\ \w+\ question))?\W{0,3}
        (?:(?:is|(?:would|must|should)\ be)\b(?!\ not)|[:(=—-])
  | \b(?:correct|right|best|final)\ (?:option|choice|one|letter)\ ?(?:is\b(?!\ not)|would\ be|:)
  | \b(?:i(?:\ would|\ will)?\ (?:choose|pick|select|say)|go(?:ing)?\ with|that\ leaves
        |my\ (?:pick|choice)\ is)\b
  | ^\W*answer\b(?!\ (?:choice|option))
"""
OPTION_LABEL = r"""
    [\s:"'(\[-]{0,6}(?:(?:therefore|clearly|probably|the)\W{1,2})?
    (?P<named>(?:option|choice|letter|number)s?\ \(?)?
    (?P<label>\w)(?![\w'/°%+=]|[.,:]\d|-\w|\ ?[=+*/×])(?P<closed>[)\]."':])?
"""
AFTER_NO_LABEL = r"\ (?!(?:is|and|or|because|since|as)\b)\w"  # As in "A triangle" and "2 hours".
AND_OPTION = r"""["')]?(?:,?\ (?:and|or|&)\ |,\ ?)"""
OPTION_MENTION = r"""
    \b(?:option|choice|letter|answer|number)\ \(?(?P<named>(?-i:[^\Wa-z])|[b-e])\b(?![.,]\d)
  | (?<![^\s(])(?P<closed>[^\W\d]|(?<=\()\d)\)
  | (?<![\w'°-])(?P<bare>(?-i:[B-HБГД]|(?<=.)A))(?![\w'-])
"""
SUPPOSES = r"\b(?:if|might|many|some|people|tempt\w+)\b[^,.;]*$"
BEFORE_CONSEQUENCE = r"^.{1,300},\ (?=so\ )"
BEFORE_REJECTED = r"\b(?:not|than|unlike|out|of)\W+$"
PRAISES_OPTION = r"""
    \b(?:is|are)\ (?:the\ |therefore\ )?(?:only\ |most\ )?(?:correct|right|true|best|answer)\b
"""
REJECTS_OPTION = r"\b(?:incorrect|wrong|rul\w+\ out|eliminat\w+|tempting|distractor)\b"
ASKS_FOR_ALL_OPTIONS = r"\b(?:all\ that\ apply|(?:select|choose|pick)\ (?:all|two|three))\b"
ASKS_FOR_EXCEPTION = r"\b(?:except|incorrect|false|not\ (?:true|correct))\b"

# Maths.
SETS_A_PROBLEM = r"""
    [\d=^√\\] | \b(?:solve|simplify|compute|evaluate|expand|factor|derivative|integra\w+|exact)\b
"""
OPENS_WITH_RESULT = r"""
    (?:it|that)(?:'s|\ is|\ equals|\ simplifies)
  | the\ (?:[\w-]+\ ){1,2}(?:of\ .{1,60}\ )?(?:is|are)\ [^=]*(?:=[^=]*){0,2}$
"""
AFTER_RESULT = r"""
    (?<!\ is)(?<!\ are),?\ \(?(?:since|because|which|where|by\ |as\ |i\.e
      |(?:or\ )?(?:about\ |roughly|approx))
"""
CHECKS_RESULT = r"\W*(?:(?:to\ |you\ can\ )?(?:check|verif)|note\b|indeed\b|let\ me\ know)"

# What a question asks for. The first pattern that matches counts.
_AUXILIARY = r"""(?:is|are|was|were|am|do|does|did|can|could|will|would|should|shall|may|must|has
    |have|had)"""
POLITE_REQUEST = r"""
    ^\W*(?:(?:hi|hey|hello|thanks|ok|okay|so|and|but|also|now|then|well|wait|please|oh
      |quick\ question)\b\W*)*
    (?:(?:can|could|would|will|do)\ you\ (?:please\ )?
      (?:(?:tell|remind|show)\ me|know|remember|recall
        |(?=explain|give|list|name|help|write|describe))
      \W*)?
"""
ASKS_YES_OR_NO = rf"""
    ^(?:{_AUXILIARY}\ |whether\ |true\ or\ false) | ,\ (?:right|correct|yes|no)\?
  | ^(?!.*\b(?:wh(?:o|at|ich|ere|y)|how)\b)[^?]*[,:;—]\ (?:so\ )?{_AUXILIARY}\ (?!you\ name)[^,]*\?
"""
ASKS_STEPS = r"""
    \bhow\ (?:do|can|should|would|could)\ (?:i|you|we|one)\b | \bhow\ to\b | ^teach\ me
  | \bsteps?\ (?:to|for)\b
  | \bwhat\ (?:do|should|can)\ (?:i|we)\ do\b
  | \b(?:way|command|shortcut|tips|instructions)\ (?:to|for)\b
  | \bwhat\ order\b | \bwalk\ me\b | \bthe\ steps\b
"""
ASKS_WHY = r"""
    \bwhy\b | \bhow\ (?:come|does|do|did|is|are|can)\b | ^explain | \bdifference\b
  | \bwhat\ (?:happens|happened|causes|caused|makes)\b | \bthe\ (?:meaning|purpose|reason)\b
  | \bmean\W*$ | \bdo\W*$
"""
ASKS_ABOUT = r"\b(?:tell\ me\ (?:\w+\ )?about|describe|biography|overview|summar|write\ an?\ )"
ASKS_FOR_EXAMPLES = (
    r"\b(?:some|few|examples?|tips|ideas|ways|suggest|recommend|good|best|popular)\b"
)
# By the dimension that the value should have; "" is a plain count.
ASKS_VALUE = {
    "date": r"""
        ^when\b | \bwhen\ (?:is|are|was|were|do|does|did|will|can|should)\b
      | \b(?:what|which)\ (?:\w+\ )?(?:year|date|decade|century)\b | \bthe\ (?:date|year|deadline)\b
    """,
    "time": r"\bwhat\ time\b",
    "id": r"\b(?:what|which)\ (?:\w+\ ){0,3}(?:phone|version|extension)\b | \bnumber\ do\ i\b",
    "money": r"\b(?:cost|price|fee|pay|charge|revenue|salary|budget|owe)\b(?<!take\ to\ charge)",
    "length": r"\bhow\ (?:tall|far|high|deep|wide|thick)\b | \b(?:height|length|distance|depth)\b",
    "duration": r"\bhow\ (?:long|soon|quickly|often|old)\b",
    "temperature": r"\bhow\ (?:hot|cold|warm)\b | \b(?:temperature|(?:boiling|melting)\ point)\b",
    "": r"""
        \bhow\ (?:many|much|big|large|fast|heavy)\b | ^(?:convert|calculate|compute|solve)\b
      | \b(?:population|percent(?:age)?|dose|dosage|rate)\b
      | \d%?\ ?(?:%\ of|times|plus|minus|divided\ by|[-+*/x×÷^]\ )\ ?\W?\d
    """,
}
ASKS_PERSON = r"^who(?:m|se)?\b | \bwho\ (?:is|was|did|wrote)\b.*\? | \bby\ whom\b"
ASKS_PLACE = r"^where\b | \b(?:what|which)\ (?:\w+\ )?(?:city|country|state|town|county)\b"
ASKS_MEASURE = r"""
    \bhow\ (?:many|much|long|often|soon|far|old|tall)\b
  | \b(?:what|which)\ (?:\w+\ )?(?:year|date|time|decade|century|version|number|temperature|percent)
"""
# A thing is asked for, whatever values the question speaks of.
ASKS_WHICH = (
    r"\bwhich\b | \bwho\b | \bwhat\ (?!is|are|was|were|will|would|do|does|did|the\b|about)\w"
)
NO_OPTIONS = r"\bor\ (?:not|no|false|so|more|less|something|anything)\b"
ASKS_FOR_SEVERAL = r"""
    ^\W*(?:list|cite|enumerate)\b | \b(?:what|who|which)\ (?:are|were)\b | ^\W*name\ the\b.*s\b
  | \b(?:name|give|what|which)\ (?:\w+\ ){0,2}
        (?:two|three|four|five|six|seven|eight|nine|ten|all|some|\d\d?)\b
  | \b(?:what|which)\ (?:[\w-]+\ ){0,2}?(?!is|was|does|has|its|this|his)  # A plural noun,
        [\w-]+[^\Wsui]s\ (?:do|does|did|are|were|is|can|should|have|\w+[^s]\b)  # and its verb.
"""
ASKS_FOR_ORDER = (
    r"^\W*(?:rank|sort|order)\ | \bin\ (?:\w+\ )?order\b(?!\ to) | est\ (?:first|to\ \w+est)\b"
)
ASKS_FOR_ONE = r"\bwhich\b | \bwhat\ (?:is|was)\b"
COURTESY = r"(?:sure|certainly|of\ course|absolutely|no\ problem|indeed|good\ news|not\ )"

# For the gate.
QUESTION_OPENER = r"""
    \b(?:who|whos|what|whats|when|where|which|why|how|(?:can|could|do)\ you|tell\ me|explain|list
      |remind\ me|(?:is|are|does|can|should)\ (?:it|i|there|the|a|my))\b(?=\W+\w+\W+\w)
"""
ACKNOWLEDGEMENT = r"""
    (?:(?:oh|ah|ok|okay|alright)\W+)?
    (?:ok|okay|cool|great|nice|perfect|got\ it|i\ see|makes\ sense|understood|good\ to\ know)[\s.!]*
"""
GREETING = r"(?:hi|hello|hey|good\ (?:morning|afternoon|evening))\b(?:\ there)?\W+"
# The end of a reply that waits for the user's word.
INVITES = (
    r"[?？؟] | \b(?:when|once)\ (?:you|that|it) | \bif\ you(?:.d|\ would)?\ (?:like|want|wish)\b"
)
ACCEPTS = r"\b(?:yes|yeah|sure|please|go\ ahead|would\ be)\b"
STANDING_TASK = r"""
    \b(?:everything|whatever|anything|all|what)\ i\ (?:say|type|write|send)\b | \bfrom\ now\ on\b
  | \b(?:each|every)\ (?:message|line|sentence)\b
"""
CLOSING = r"""
    \b(?:thanks?|thx|ty|cheers|bye|goodbye|goodnight|night|later|see\ (?:you|ya)|take\ care
      |that.?s\ (?:all|it|everything)|nothing\ else|all\ good|appreciate|gotta)\b
"""
_STRUCTURE = r"json|yaml|xml|csv|sql"
NEEDS_FACTS = rf"""
    \b(?:naming|listing|stating|that\ (?:names|lists|states))\ (?:the|all|every)\b
  | \b(?:recite|write\ out|function|regex)
  | \b(?:says?|mentions?|tells?)\ (?:when|who|where|how\ \w+)\b
  | \b(?:{_STRUCTURE}|translate|accurate(?:ly)?|factual(?:ly)?|cite|citations?)\b | ```
  | \b(?:real|actual|exact|correct|true)\ (?:\w+\ )?
        (?:facts?|dates?|years?|figures?|numbers?|values?)\b
  | \d\ ?[+*×÷^]\ ?\d | \w\(\w+,
"""
SETS_A_TASK = rf"""
    \byou(?:\ are|.re)\ [^.\n]{{0,80}}?
        \b(?:translat(?:es?|or)|classifie[rs]|extract(?:s|or)|transcribe[rs])\b
  | (?:^|[.:!\n]\s{{0,9}}|\b(?:you|is\ to|must|should|will|please|always)\ )
        (?:translate|classify|extract|categori[sz]e|transcribe|label|proofread)\b
  | \b(?:in|as|with|return|output|only)\ (?:an?\ |the\ |valid\ ){{0,2}}(?:{_STRUCTURE})\b
"""
