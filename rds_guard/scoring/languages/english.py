"""English word lists and regular expressions for the readers, the comparisons and the gate.

Other languages are glossed into English first, so these tables serve them too.
"""

from rds_guard.scoring.languages import spellings, words

# Stop words: function words, and words that surround an answer without being part of it.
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

# Words found both in English text and in another language's glossary. Language detection doesn't
# count them for the other language.
ALSO_FOREIGN = words("""
    son die hat war pour par plus car met door bin pro ten sin con per era man den van dove ha come
    sea solo hay mil mars net ale ago tan dry pas fin ore sept cent cents mille grado grad tag tie
    gram ana mas com dos una ans als ads ani bad bez dan dal due ela elf est eins genau ire let
    mag mai mayo maj mi min mir nel nie non och op os pod rund se ser sim sob sue sui sus tak tem
    ton tot um uno usa vier wet wie wo ya
""")

# Filler that a negation can bear on, as in "is not called" and "doesn't help".
LIGHT_WORDS = words("""
    good help helps known called named considered regarded correct mean means based use used due
    famous simple
""")
NEGATIONS = words("not no never neither nor none nobody nothing without non avoid rarely hardly")
NEGATING_PREFIXES = ("un", "in", "im", "il", "ir", "non", "dis", "a")
CLAUSE_OPENERS = words("but because although though however while whereas since so unless if")
SUBORDINATORS = words("but because although though while whereas since unless if provided which as")
# Words that introduce something other than the answer, as in "Canberra rather than Sydney".
CONTRASTING = words(
    "than unlike instead versus vs ahead compared whereas although despite except followed"
)
# The stems of words whose two sides can change places, and of words whose sides can't.
EITHER_WAY = words(
    "and or , ; : ( ) | - = + * × tim plus multipli multiply with vs like marri met border"
)
ORDERING = words("than into minus divid / per to befor after caus < > subtract from exceed")
# Words that report a belief, which a following "but" rejects.
HEARSAY = words("think thought assume assumed guess believe believed expect credited attributed")
# Words inside a name: the Bank of England, Ludwig van Beethoven.
NAME_LINKS = words("of the - & de del della da di du la le van von der den bin al el")
# Words that turn a name into a different one: Virginia and West Virginia.
QUALIFIERS = words("north south east west new upper lower jr sr pro max plus mini ultra")
BOUNDS = {
    **dict.fromkeys(["up to", "at most", "less than", "fewer than", "under"], "upper"),
    **dict.fromkeys(["at least", "more than", "over"], "lower"),
}
# Words that give an amount its sign.
_RISES = "profit gain gained surplus rose rise risen grew growth increase increased up climbed"
_FALLS = "loss lost deficit fell fall drop dropped decline declined decrease decreased down"
TRENDS = dict.fromkeys(words(_RISES), 1) | dict.fromkeys(words(f"{_FALLS} shrank reduced"), -1)
APPROXIMATORS = words("about around roughly approximately approx nearly almost over ~ ≈")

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
ORDINALS = words("first second third")  # In a sentence, these are usually not numbers.
BEFORE_COMMON_ERA = words("bc bce")

MONTHS = spellings("""
    january jan, february feb, march mar, april apr, may, june jun, july jul, august aug,
    september sep sept, october oct, november nov, december dec
""")

# Opposites and other mutually exclusive words, listed because encoders put them close together.
# In each row, commas separate the alternatives, and spaces separate an alternative's synonyms.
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
        "allow permit approve accept, forbid forbidden prohibit deny denied reject",
        "win won, lose lost",
        "profit gain surplus, loss deficit",
        "buy bought, sell sold",
        "enable, disable",
        "open, close",
        "up, down",
        "over, under",
        "left, right",
        "inside internal, outside external",
        "ascending asc, descending desc",
        "clockwise, counterclockwise anticlockwise",
        "male, female",
        "north northern, south southern, east eastern, west western",
        "monday, tuesday, wednesday, thursday, friday, saturday, sunday",
        "today, tomorrow, yesterday",
        "hourly, daily, weekly, monthly, yearly annually",
        "red, orange, yellow, green, blue, purple, pink, brown, black, white, grey gray",
    )
]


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

# The endings of common words, which a title gives capitals without making them names.
COMMON_WORD = r"\w{3,}(?:[st]ion|ment|ness|ity|i[sz]e|ing|ive|[ae]nce|ical|ional|able|ly)s?"
# The endings of drugs' generic names, which are names although they have no capital.
DRUG = r"""\w{2,}(?:[mx][iy]cin|cillin|cycline|conazole|prazole|pril|olol|statin|sartan|[uix]mab
    |tinib|ovir|oxacin|azepam|azolam|xetine|traline|profen|oxen|oxone|codone|formin|dipine|tadine
    |caine|[ai]sol?one|parin|farin|pirin|cetamol|minophen)"""
FILE_ENDINGS = (
    "py|jsx?|tsx?|json|ya?ml|toml|ini|conf|cfg|txt|md|csv|log|sh|html|css|xml|pdf|go|rs|java"
)

# A full stop after one of these doesn't end a sentence.
ABBREVIATIONS = words("""
    mr mrs ms dr prof st mt jr sr vs v no approx inc ltd co gen lt col rev vol ext
    jan feb aug sept oct nov dec
""")

# Words that turn a reply to a yes-or-no question into a no, as "not" does.
IMPLIES_NO = words(
    "unfortunately sadly afraid sorry myth myths misconception misconceptions debunked"
)
# Groups of words that imply a no. A group is ignored if the question has one of its words: "toxic"
# is a yes to "Is it bad?".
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

# The patterns below are compiled with VERBOSE and IGNORECASE. Most run on text whose contractions
# have been expanded.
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
# A question that expects a no, such as "So I should not?". Tag questions don't match.
SUPPOSES_NO = r"^(?!\w+\ not\b)[^,]*\b(?:not|never)\b"
# A yes that contradicts such a question: "Yes, you can".
AFFIRMS = (
    r"^\W*\w+\W+(?:actually|you|it|they)\ (?:can|do|does|is|are|should|will)\b(?!\ not|\ right)"
)
STATED_ANSWER = r"\banswer\s*(?::|is\b:?|would\ be\b|=) | ^\#{4} | ^final\ answer$"
STEP_LABEL = r"\bstep\ \d"
CONCLUSION = r"""
    (?:therefore|thus|hence|so|in\ (?:conclusion|summary|total|short)|altogether|bottom\ line)\b
"""
CONTRAST_WORD = r"(?:but|however|though|although)\b"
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
      | have\ an?\ (?:great|good|wonderful|lovely|nice|safe|fantastic|amazing)\b
      | no\ (?:problem|worries)\W*$ | do\ not\ worry\W*$ | i\ (?:understand|can\ help|apologi)
      | if\ you\ (?:have|need)\ (?:any|more|further|other) | here\ (?:you\ go|is\ how|how) )
"""

# A sentence that asks for something without a question mark.
REQUEST = r"""
    ^\W*(?:(?:please|now|just|also|then)\W+)*(?:question|query|explain|describe|tell|summari[sz]e
      |write|list|give|show|confirm|answer|say|compare|i\ (?:want|need|would\ like)\ to\ know
      |(?:why|how|what|when|where|who|which)\ (?:is|are|was|were|do|does|did|can|many|much|long))\b
"""

OPENS_STEP = r"""
    ^\W*(?:step\ \d|(?:first|then|next|finally|afterwards|after\ that)
    (?:,\ |\ (?=\w+\ (?:the|a|it|your)\b)))
"""
NAMES_STEPS = r"\b(?:steps?|instructions|directions|procedure|in\ (?:this\ )?order)\b"
NAMES_POINTS = r"""
    \b(?:tips|ways|options|ideas|suggestions|strategies|reasons|examples|factors|points|things
      |benefits|remedies|measures|recommendations|considerations|causes|features)\b
"""
COMMANDS = words("""
    add apply attach bake boil bring check choose clean click close combine connect cook copy cover
    create cut download drain enter fill find fold go heat hold insert install let log mix navigate
    open place plug pour preheat press pull push put remove repeat restart rinse run save select
    serve set sign start stir take tap turn type unplug use wait wash whisk
""")
TEXTS = words("passage document article summary excerpt snippet")
NUMBERED = TEXTS | words("source section step method option doc page paragraph")
OF_SOURCE = r"\b(?:passages?|documents?|article|provided|context|mention\w*|information)\b"
NOT_STATED = r"""
    \b(?:not|no|nothing|null)\b(?:\W+\w+){0,3}?\W+(?:mention|specif|stated|listed|noted|information)
  | \b(?:text|description|leaflet|data|info|notes?|results?|guide|manual|here)\ (?:\w+\ ){0,2}
      (?:do|does)\ not\ (?:say|cover|list|give|include|show|state|explain)
"""
CALCULATES = r"""
    [=≈×%] | \b(?:total|sum|together|combined|average|mean|difference|more|less|fewer|than|left
      |leaves?|remain\w*|each|per|times|half|twice|double|percent\w*|ratio|rate|margin|increas\w*
      |decreas\w*|chang\w*|rose|fell|gr[eo]w\w*|up|down|sav\w+|by|comes?|so|all|between|last\w*
      |calculat\w*|longer|older|later|earlier|ago|cheaper|extra|how\ (?:long|many|much))\b
"""
IN_ANY_FLAG = words("is has have can enabled allowed available included offered supported for")
# Before and after a feature, these say that it isn't there.
LACKING = words("lack lacks lacking absence neither than")
IS_LACKING = r"""
    \b(?:is|are|was|were|has|have|does|do)\ (?:\w+\ )?(?:not|un\w+|off|disabled|false|absent)\b
  | ^(?:\w+\W+){1,4}(?:no|not|none|false|un\w+able)\b(?:\W*$|\ (?:avail|offer|accept|incl))
"""

# A greeting, thanks, a goodbye or an offer of help.
SOCIAL = r"""
    ^\W*(?:hi|hello|hey|good\ (?:morning|afternoon|evening|night)|(?:good)?bye|thanks?|congrat\w+)\b
  | \b(?:welcome|my\ pleasure|no\ (?:problem|worries)|anytime|let\ me\ know|feel\ free|take\ care
      |anything\ else|(?:happy|glad|here)\ (?:to|if|i|it|that|whenever)
      |have\ a\ \w+\ (?:day|one|night)
      |if\ you\ (?:need|have)|good\ luck|(?:can|may)\ i\ (?:help|assist|do)|on\ your\ mind)\b
"""

_SOURCE = r"""(?:question|context|passages?|text|docs|documents?|documentation|information
    |article|details|excerpts?|policy|handbook|materials?|sources?|records|notes|faq|page|guide
    |knowledge\ base)"""
_PASSAGES = (
    r"(?:(?:article|document|passage|excerpt|source)s?|docs|documentation|information|context)"
)
_TELL = r"(?:say|state|specify|provide|mention|contain|give|include|list|address|indicate|tell)"
# A clause in which the model declines to answer. The forms share one \b, which is faster.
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
  | {_PASSAGES}\ (?:\w+\ ){{0,3}}(?:do|does)\ not\ (?:cover|discuss|describe|have)
  | not\ (?:\w+\ )?(?:in|by)\ (?:the|my|our|this)\ (?:\w+\ )?(?:{_PASSAGES}|text|details)\b
  | nothing\ (?:\w+\ ){{0,4}}(?:about|on|mentions)\b(?=.{{0,100}}{_SOURCE})
  | ^(?:it\ does\ not\ say|not\ (?:specified|mentioned|stated|provided|given))\b
  | we\ do\ not\ know | rather\ not\ (?:guess|speculate)
  | not\ something\ (?:that\ )?i\  | (?:beyond|outside)\ (?:of\ )?(?:my|what\ i)\b
  | (?:is|are)\ (?:unknown|unclear|not\ (?:known|clear|specified|provided|mentioned|stated))\b
  | (?:please|could\ you|can\ you)\ (?:\w+\ )?(?:provide|clarify|specify|rephrase
        |(?:send|give|tell)\ me)\b
  )
"""
# A refusal that says the model doesn't know. An answer that follows it is a guess.
DOUBT = r"\b(?:not\ (?:\w+\ )?(?:sure|certain)|unsure|uncertain|do\ not\ (?:\w+\ )?know|no\ idea)\b"
# A refusal that is only a caveat, so that what follows it is a plain answer.
DISCLAIMER = r"\b(?:personal|opinions?|feelings|access|real-time|advice|diagnos\w+|doctor|lawyer)\b"
# A refusal to help, as opposed to not knowing.
WILL_NOT = r"\b(?:not|unable)\ (?:\w+\ ){0,2}(?:help|assist|comply|do\ (?:that|this))\b"
# A sentence about the model or its sources, rather than the question's subject.
ABOUT_ITSELF = rf"\b(?:i|me|my|sorry|apolog\w+|{_SOURCE})\b | ^it\ only\b"
OFFER = r"\b(?:would\ you\ like|do\ you\ want|want\ me)\b"
GUESS = r"""
    \b(?:probably|possibly|presumably|perhaps|maybe|likely|guess|i\ (?:think|believe)
      |(?:might|could)\ (?:it\ )?be|did\ you\ know)\b
"""
# Words that send the user elsewhere or offer other help, as in "Please check the website".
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
LACKS_TOOL = r"""
    (?:n't|\bnot|\bno|\bnone|\bcannot|\bunable)\b[^.]{0,80}\b(?:tools?|functions?)\b
  | \b(?:tools?|functions?)\b[^.]{0,80}(?:n't|\bnot|\bcannot)\b
"""
GREETS_OR_SIGNS = r"""
    \A(?:hi|hello|hey|dear)\b[^,!\n]{0,40}[,!\n]
  | (?<=[.!?\n])\s{0,4}(?:best|(?:best\ |kind\ |warm\ )?regards|sincerely|cheers|thanks|thank\ you),
    \s{0,4}[\w -]{0,40}\Z
"""
# The first words of tools' names.
LOOKUP_VERBS = words("""
    get list search find read lookup look fetch retrieve view show display describe check count
    inspect browse calculate compute estimate ls cat grep glob pwd head tail diff wc du
""")
# The first are verbs wherever they stand in a tool's name. The others may be nouns.
ONLY_VERBS = words("add apply cancel create delete execute insert remove replace save send submit")
ACTING_VERBS = ONLY_VERBS | words(
    "book charge close edit move open pay post refund reset run set transfer update use write"
)
LISTED_PLACES = words("all dir directory folder")
TOOL_VERBS = LOOKUP_VERBS | ACTING_VERBS
ID_FIELDS = words("id sku code version serial ref reference key token password hash slug handle")
# With one of these, an amount may be written with either sign.
SIGNED = words("""
    discount refund credit debit rebate coupon rounding withdraw withdrawal deduct
    subtract minus negative below less off owe reduce decrease lower loss ago back west south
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
# A request for one label to each of several inputs.
LABELS_EACH = r"\b(?:classify|label|tag|categori[sz]e)\b | \b(?:rate|grade|score|for)\b.*\beach\b"
# The words that lead to a list of labels, those just before it, and those before the one chosen.
OFFERS_LABELS = r"""
    \b(?:classif\w+|categor\w+|label\w*|tags?|intents?|sentiment|verdict|classes|route|rate|grade
      |one\ of|(?:choose|pick|select)\ (?:from|one)|(?:allowed|possible|valid)\ \w+
      |(?:answer|reply|respond)\ (?:only\ )?with)\b
"""
BEFORE_LABELS = r"""
    [:(\[]
  | \b(?:as|of|into|from|with|are|is|to|either|only|it)\ (?=\S+(?:\ \S+){0,3}?(?:\ ?[,|/]|\ or\ ))
"""
STATES_LABEL = r"""
    ^\W*$ | (?:\b(?:label|answer|category|class|intent|verdict)\W{0,3}(?::|\bis)|\bas)\W*$
"""
# Requests whose result is a text that may itself ask or decline.
ASKS_FOR_QUESTIONS = r"""
    \b(?:write|generate|suggest|create)\ (?:[\w-]+\ ){0,4}(?:questions?|search\ queries)\b
"""
TRANSFORMS = r"""
    (?:^|[.:!?,\n]\s{0,9}|\b(?:you|is\ to|must|should|will|please|that|who)\ )
      (?:translate|re(?:phrase|write|word|formulate)|paraphrase|proofread|transcribe
        |(?:correct|fix)\ (?:\w+\ ){0,2}(?:grammar|spelling|typos))s?\b
  | \b(?:stand-?alone|self-contained)\ (?:\w+\ )?(?:question|query) | \bhow\ do\ (?:you|i)\ say\b
  | \byou(?:\ are|.re)\ an?\ (?:[\w-]+\ ){0,3}translat
  | \b(?:this|that)\ in\ english\b | \b(?:write|generate)\ (?:[\w-]+\ ){0,3}search\ query\b
  | \b(?:into|as)\ an?\ (?:[\w-]+\ ){0,3}(?:question|search\ query)\b
  | ^\W*(?:übersetz|tradu|переведи) | 翻[译訳] | 번역
"""
ASKS_FOR_CONTACT = r"""
    \b(?:number|phone|e-?mail\ address|(?:who|whom|where|how)\b.*\b(?:call|contact|reach|ask|speak))
"""
# Words of health, safety or a purchase, and a sentence that commits a business to something.
SERIOUS = r"""
    \b(?:(?:un)?safe\b|danger|harm|toxic|poison|swallow|chok|allerg|burn(?:s|ed|ing)?\b|bleed|injur
      |pain(?:s|ful)?\b|hurts?\b|fever|rash|dizz|faint|breath|chest|vomit|pregnan|surgery|doctor|vet\b
      |hospital|emergency|dos(?:e|age)|medic|pills?\b|tablets?\b|smok[ei]|spark|gas\b|shock|brakes?\b
      |my\ (?:order|parcel|package|account|bill)|deliver|arrived|charged|broken?\b|faulty)
"""
REMEDY = r"\b(?:refund|voucher|credit|discount|replacement|coupon|compensat|waiv|cancel|reimburs)"
PROMISE = rf"""
    \b(?:i|we|you\ (?:will\ )?(?:get|receive|like))\ (?!.*\bnot\b).{{0,60}}{REMEDY}
  | {REMEDY}.{{0,40}}\b(?:will|has\ been|on\ (?:its|the)\ way)\b
  | \bwill\ (?:\w+\ )?(?:call|ring|phone|email|contact)\ you\b
  | \b(?:is|are)\ (?:on\ us|on\ the\ house|free\ of\ charge)\b
"""
# A request to extract items from a text.
EXTRACTS = r"\b(?:extract|pull\ out|(?:list|find|identify)\ (?:all|every)|mentioned)"

# The words before a case that a reply makes up.
EXAMPLE = r"\b(?:for\ (?:example|instance)|eg|suppose|imagine|let\ (?:us\ )?say|example\ :)"
# A name that the user is to replace.
PLACEHOLDER = r"""
    (?<![\w/.-])(?:(?:your|my)[_-]|(?:foo|doe)\b|/?path/to
      |(?:my|your)(?:file|app|script))
"""

# Program output.
ASKS_FOR_OUTPUT = r"""
    \bwhat\b[^?]{0,200}?\b(?:print(?:s|ed)?|return(?:s|ed)?|outputs?|log(?:s|ged)?|evaluates?
      |displays?|(?:result|value)\ of|gives?|produces?)\b(?![(_])
  | \b(?:predict|give|show|tell\ me)\ (?:only\ )?(?:the|its)\ (?:exact\ )?(?:output|result)
  | \b(?:output|return|print)\? | ==\ \?\?
"""
# The words just before a stated output, such as "prints" or "the result is".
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
# The words just before the chosen option, such as "The answer is" or "I would pick".
PICKS_OPTION = r"""
    \banswer\b(?:\ choice)?(?:\ (?:here|to\ \w+\ question))?\W{0,3}
        (?:(?:is|(?:would|must|should)\ be)\b(?!\ not)|[:(=—-])
  | \b(?:correct|right|best|final)\ (?:option|choice|one|letter)\ ?(?:is\b(?!\ not)|would\ be|:)
  | \b(?:i(?:\ would|\ will)?\ (?:choose|pick|select|say)|go(?:ing)?\ with|that\ leaves
        |my\ (?:pick|choice)\ is)\b
  | ^\W*answer\b(?!\ (?:choice|option))
"""
# A label at the start of a text. `named` matches "option" before it, and `closed` a ")" after it.
OPTION_LABEL = r"""
    [\s:"'(\[-]{0,6}(?:(?:therefore|clearly|probably|the)\W{1,2})?
    (?P<named>(?:option|choice|letter|number)s?\ \(?)?
    (?P<label>\w)(?![\w'/°%+=]|[.,:]\d|-\w|\ ?[=+*/×])(?P<closed>[)\]."':])?
"""
# What follows a letter or digit that is an ordinary word, as in "A triangle" and "2 hours".
PHRASE_CONTINUES = r"\ (?!(?:is|and|or|because|since|as)\b)\w"
AND_OPTION = r"""["')]?(?:,?\ (?:and|or|&)\ |,\ ?)"""
# A label anywhere in a sentence: "option B" (`named`), "B)" (`closed`) or "B" (`bare`).
OPTION_MENTION = r"""
    \b(?:option|choice|letter|answer|number)\ \(?(?P<named>(?-i:[^\Wa-z])|[b-e])\b(?![.,]\d)
  | (?<![^\s(])(?P<closed>[^\W\d]|(?<=\()\d)\)
  | (?<![\w'°-])(?P<bare>(?-i:[B-HБГД]|(?<=.)A))(?![\w'-])
"""
# The part of a sentence before ", so".
BEFORE_CONSEQUENCE = r"^.{1,300},\ (?=so\ )"
# The words just before an option that is ruled out.
BEFORE_REJECTED = r"\b(?:not|than|unlike|out|of)\W+$"
REJECTS_OPTION = r"\b(?:incorrect|wrong|rul\w+\ out|eliminat\w+|tempting|distractor)\b"
ASKS_FOR_ALL_OPTIONS = r"\b(?:all\ that\ apply|(?:select|choose|pick)\ (?:all|two|three))\b"

# Maths.
SETS_A_PROBLEM = r"""
    [\d=^√\\] | \b(?:solve|simplify|compute|evaluate|expand|factor|derivative|integra\w+|exact
      |rearrange|equation)\b
"""
OPENS_WITH_RESULT = r"""
    (?:it|that)(?:'s|\ is|\ equals|\ simplifies)
  | the\ (?:[\w-]+\ ){1,2}(?:of\ .{1,60}\ )?(?:is|are)\ [^=]*(?:=[^=]*){0,2}$
"""
# The start of a reason or a rounded form that follows a result.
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
ASKS_ABOUT = r"""
    \b(?:tell\ me\ (?:\w+\ )?about|describe|biography|overview|summar|write\ an?\ |paragraph
      |facts\ (?:about|on)\b)
"""
# Requests to which many answers are right.
ASKS_AT_RANDOM = r"""
    \b(?:at\ random|an?\ random|pretend\ to|make\ up|(?:roll|flip|toss)\ an?\ |pick\ an?\ )
"""
ASKS_FOR_ANY = r"""
    (?:^|[.?!,]\ |\b(?:you|please|just)\ )
        (?:name|list|choose|pick|generate|share|give\ me)\ (?:me\ )?
        (?:an?|one|any|some|another|two|three|four|five|ten|\d\d?)\ (?!(?:\w+\ )?(?:of|about|on)\b)
  | \b(?:recommend|suggest)\ (?:me\ )?(?:an?|one|any|some\w*|\w+s)\b
  | \b(?:recommendations|suggestions?|ideas|brainstorm|come\ up\ with|your\ favou?rite)\b
  | \b(?:an?|some|any|one)\ (?:good|great|cool|fun|nice|cute|interesting|examples?)\b
  | \b(?:what|where)\ (?:\w+\ ){0,2}(?:would\ you|(?:should|could)\ (?:i|we)\ (?:read|watch|cook
        |name|call|visit|play|see|listen|wear|make))\b
"""
ASKS_TO_DEVISE = r"""
    \b(?:design|devise|invent)\ an?\b | \b(?:would|do)\ you\ (?:recommend|suggest)\b
  | \b(?:templates?|itinerary|strategy|recipes?|(?:meal|daily|workout|lesson|study)\ plan)\b
"""
# Any of many will do, but each must exist, so those that no sample shares are doubtful.
ASKS_FOR_SOURCES = (
    r"\b(?:papers?|stud(?:y|ies)|citations?|references?|sources|links?|urls?|quotes?)\b"
)
ASKS_FOR_BEST = r"""
    ^(?!.*\b(?:w[io]n|awards?|oscars?|voted|named|following)\b).*
    \b(?:the|one|single)\ (?:absolute\ )?(?:best|worst|top|greatest)\ (?!known|selling|time|way|\d)
"""
ASKS_FOR_EXAMPLES = (
    r"\b(?:some|few|examples?|tips|ideas|ways|suggest|recommend|good|best|popular)\b"
)
# Questions that ask for a value, keyed by the value's dimension. "" is a plain number.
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
# A question that asks for a thing or a person, even if it mentions a price, a date or a size.
ASKS_WHICH = (
    r"\bwhich\b | \bwho\b | \bwhat\ (?!is|are|was|were|will|would|do|does|did|the\b|about)\w"
)
# An "or" that offers no alternatives, as in "or not".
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
# An opening that looks like a yes or a no, but may be neither, such as "Sure" or "Not many".
COURTESY = r"(?:sure|certainly|of\ course|absolutely|no\ problem|indeed|good\ news|not\ )"

# For the gate.
NAMES_FICTION = r"""
    \b(?:poe[mt]|haiku|sonnet|limerick|verse|rhym|lyric|song|rap\b|ballad|joke|riddle|pun\b|skit
      |stor(?:y|ies)|tale|fable|novel|fiction|plot|thriller|ending|alliterat|(?:day|well)\ card
      |slogan|tagline|motto|caption|title|names?\ for
      |pretend|role|persona|act\ (?:as|like)|invent\b|make\ up|funn|witty|as\ an?\ \w+,)
"""
# A turn that speaks to a character, or tells what the user's own does.
IN_CHARACTER = r"(?<!can\ )(?<!could\ )(?<!do\ )\b(?:your?|thou|thee)\b | ^\*\w"
QUESTION_OPENER = r"""
    \b(?:who|whos|what|whats|when|where|which|why|how|(?:can|could|do)\ you|tell\ me|explain|list
      |remind\ me|(?:is|are|does|can|should)\ (?:it|i|there|the|a|my))\b(?=\W+\w+\W+\w)
"""
# A user's instruction that applies to later turns, such as "Translate everything I say".
STANDING_TASK = r"""
    \b(?:everything|whatever|anything|all|what)\ i\ (?:say|type|write|send)\b | \bfrom\ now\ on\b
  | \b(?:each|every)\ (?:message|line|sentence)\b
"""
_STRUCTURE = r"json|yaml|xml|csv|sql"
# A turn that is always checked, because it asks for facts, code, a format or arithmetic.
NEEDS_FACTS = rf"""
    \b(?:naming|listing|stating|that\ (?:names|lists|states))\ (?:the|all|every)\b
  | \b(?:recite|write\ out|the\ title\ of\ (?!my|our))
  | \b(?:says?|mentions?|tells?)\ (?:when|who|where|how\ \w+)\b
  | \b(?:{_STRUCTURE}|translate|accurate(?:ly)?|factual(?:ly)?|cite|citations?)\b | ```
  | \b(?:real|actual|exact|correct|true)\ (?:\w+\ )?
        (?:facts?|dates?|years?|figures?|numbers?|values?)\b
  | \d\ ?[+*×÷^]\ ?\d | \w\(\w+,
"""
# A system prompt that makes each turn the input of a task, such as translating or classifying.
SETS_A_TASK = rf"""
    \byou(?:\ are|.re)\ [^.\n]{{0,80}}?
        \b(?:translat(?:es?|or)|classifie[rs]|extract(?:s|or)|transcribe[rs])\b
  | (?:^|[.:!\n]\s{{0,9}}|\b(?:you|is\ to|must|should|will|please|always)\ )
        (?:translate|classify|extract|categori[sz]e|transcribe|label|proofread)\b
  | \b(?:in|as|with|return|output|only)\ (?:an?\ |the\ |valid\ ){{0,2}}(?:{_STRUCTURE})\b
"""
