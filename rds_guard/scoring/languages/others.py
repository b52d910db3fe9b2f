"""A few words of the other languages that chatbots are most often used in."""

from rds_guard.scoring.languages import spellings, words

# Grammar. None of these is an English word that could carry an answer.
FILLER = words("""
    el la los las un una unos unas del al y es fue en por para que se su sus lo como más muy está
    le les une des du de et est à au aux dans sur pour qui il elle ce cette sa ses été était avec
    der das den dem ein eine einer einen und ist sind wurde im von vom zu zum zur mit für auf sie
    os um uma da dos na em é foi são com pelo pela ao di della dei nel nella è che gli sono stato
    het een van werd zijn te op ve bir bu ile için yang dari ini itu adalah pada oleh jest się
    в во на и с со к по из о от для это был была было были он она оно они его её является году
    في من على إلى هي هو عن أن का की के में है हैं था थी को से और ने यह
    的 是 了 在 和 于 为 の は が を に で と す ま し た て い る
""")
YES = words("sí si oui ja sim sì да tak evet ya نعم हाँ हां 네 예")
NO = words("non nein não nee нет nie hayır tidak لا नहीं 아니요 아니오")
NEGATIONS = words("""
    nicht kein keine keinen nie niemals pas jamais aucun aucune não nunca niet geen не нет нельзя
    değil yok tidak bukan không ليس لا नहीं 不 没
""")

MONTHS = spellings("""
    january enero janvier januar janeiro gennaio января, february febrero février februar
    fevereiro febbraio февраля, march marzo märz março марта, april abril avril aprile апреля,
    may mayo mai maio maggio мая, june junio juin juni junho giugno июня, july julio juillet juli
    julho luglio июля, august agosto août августа, september septiembre septembre setembro
    settembre сентября, october octubre octobre oktober outubro ottobre октября, november
    noviembre novembre novembro ноября, december diciembre décembre dezember dezembro dicembre
    декабря
""")
SMALL_NUMBERS = {
    word: int(value)
    for word, value in spellings("""
        2 deux zwei dois duas два две, 3 tres trois drei três tre три, 4 cuatro quatre vier quatro
        quattro четыре, 5 cinco cinq fünf cinque пять, 6 seis sechs шесть, 7 siete sieben sete
        sette семь, 8 ocho huit acht oito восемь, 9 nueve neuf neun nove девять, 10 diez dix zehn
        dez dieci десять
    """).items()
    if word != value
}
SCALES = {
    word: int(value)
    for word, value in spellings("""
        1000 тысяч тыс, 10000 万, 1000000 millones millón millionen milhões milioni млн миллионов,
        100000000 亿 億, 1000000000 milliards milliarden млрд
    """).items()
    if word != value
}

# The patterns below are verbose, and ignore case.
ASKS_WHEN = r"""
    \b(?:cuándo|qué\ año|quand|quelle\ année|wann|welchem\ jahr|quando|que\ ano|che\ anno|когда
      |каком\ году|kiedy|którym\ roku|wanneer|welk\ jaar|ne\ zaman|hangi\ yıl|kapan|متى)\b
  | कब | 哪一?年 | 什么时候 | 何时 | いつ | 何年 | 언제 | 몇\ ?년
"""
ASKS_QUANTITY = r"""
    \b(?:cuánt[oa]s?|combien|wie\ ?(?:viele?|hoch|lange?|alt|tief|weit)|quant[oaie]s?|сколько
      |ile|hoeveel|kaç|berapa|bao\ nhiêu|كم)\b
  | कितन | 多少 | 多[高长大远久深] | 几 | いくつ | いくら | 何[人個歳度メ] | 몇 | 얼마
"""
OFFERS_OPTIONS = (
    r"\ (?:ou|oder|oppure|или|czy|أم|atau)\ | ¿.*\ o\ | 还是 | どっち | どちら | 아니면"
)
REFUSAL = r"""
    ^\W*(?:(?:lo\ siento|désolée?|desculpe|извините)\W+)?
    (?:no\ (?:lo\ )?sé|je\ ne\ sais\ pas|(?:das\ weiß\ ich|ich\ weiß\ (?:es\ )?)\ ?nicht
      |(?:eu\ )?não\ sei|non\ (?:lo\ )?so|(?:я\ )?не\ знаю|我?不知道|わかりません|모르겠습니다)\W*$
"""
