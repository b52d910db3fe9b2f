"""Word tables for Russian, Ukrainian, Polish and Czech."""

from rds_guard.scoring.languages import Language

RUSSIAN = Language(
    "Russian",
    letters="ыэёяюь",
    stemmer="russian",
    decimal_comma=True,
    inflects_names=True,
    rewrites=(("ё", "е"), (r"(?<=\d)-(?:го|м|й|е|я|х|ом)\b", "")),
    glossary="""
    today: сегодня; tomorrow: завтра; yesterday: вчера;
    in: в во на при у; with: с со; to: к ко до; of: о об; from: из от; for: для за; by: по через;
    and: и; or: или либо; but: но а однако хотя; because: потому_что так_как поскольку из-за;
    if: если; that: чтобы котор*; you: вы вам вас ваш* ты тебе; i: я мы;
    it: он она оно они его ее их ему ей им это этот эта эти этого этой этом то свой своей своих;
    is: есть является являются составля* находится равно равна равен будет быть;
    was: был была было были стал стала; can: можно может могут можете; must: нужно надо следует;
    very: очень также тоже уже еще только же бы так все всех кажд* именно; -: году г;
    not: не ни никогда нельзя ничего невозможно; without: без; also: не_только; no: нет;
    yes: да конечно верно; unfortunately: к_сожалению извините увы; whether: ли;
    answer: ответ результат итог итого; option: вариант; true: правильн* верный;
    therefore: таким_образом следовательно итак значит поэтому; who: кто кем кого кому чей;
    when: когда каком_году какого_числа; where: где куда откуда; why: почему зачем; how: как;
    what: что чем чему како* кака* каки* какую как_зовут как_звали как_называ*; 70: семьдесят;
    80: восемьдесят; 90: девяносто; how many: скольк* насколько; about: около примерно приблизит*;
    than: вместо в_отличие; probably: вероятно возможно наверное;
    i do not know: не_знаю мне_неизвестно; i am not sure: не_уверен не_уверена;
    i can not: не_могу у_меня_нет не_располагаю; recommend: рекоменду* советую обратитесь;
    more: больше более выше; less: меньше менее ниже; before: перед раньше; after: после позже;
    increase: увеличива* повыша* растет; decrease: уменьша* снижа* понижа* падает; true: правда;
    false: ложь неверно; prohibited: запрещ*; one: один одна одно; two: два две двух;
    three: три трех; four: четыре четырех; five: пять пяти; six: шесть шести; seven: семь семи;
    eight: восемь восьми; nine: девять девяти; 10: десять десяти; 11: одиннадцат*; 12: двенадцат*;
    13: тринадцат*; 14: четырнадцат*; 15: пятнадцат*; twenty: двадцат*; thirty: тридцат*;
    forty: сорок; fifty: пятьдесят; sixty: шестьдесят; hundred: сто; thousand: тысяч* тыс;
    million: миллион* млн; billion: миллиард* млрд; January: январ*; February: феврал*;
    March: март марта марте; April: апрел*; May: май мая мае; June: июн*; July: июл*;
    August: август августа августе; September: сентябр*; October: октябр*; November: ноябр*;
    December: декабр*; monday: понедельник*; tuesday: вторник*; wednesday: среду средам;
    thursday: четверг*; friday: пятниц*; saturday: суббот*; sunday: воскресень*; percent: процент*;
    dollar: доллар*; euro: евро; minute: минут* мин; hour: час часа часов; day: день дня дней суток;
    week: недел*; month: месяц*; year: лет; meter: м метр метра метров; km: км километр*;
    kg: кг килограмм*; gram: грамм*; liter: литр*; degree: градус*; -: года год;
    know: информаци* данных сведений; i do not know: затрудняюсь; 16: шестнадцат*; 17: семнадцат*;
    18: восемнадцат*; 19: девятнадцат*; 200: двести; 300: триста; 400: четыреста; 500: пятьсот;
    price: цена стоимость; -: рубл*
    """,
)

UKRAINIAN = Language(
    "Ukrainian",
    letters="іїєяюь",
    stemmer="ukrainian",
    decimal_comma=True,
    inflects_names=True,
    glossary="""
    today: сьогодні; tomorrow: завтра; yesterday: вчора учора; monday: понеділ*;
    tuesday: вівтор*; wednesday: середу середа; thursday: четвер*; friday: п'ятниц*;
    saturday: субот*; sunday: неділю неділя;
    in: в у на при; with: з із зі; to: до; of: про; from: від; for: для за; by: по через;
    and: і й та; or: або; but: але а проте однак; because: бо тому_що оскільки; if: якщо; that: щоб;
    it: він вона воно вони його її їх це цей ця ці; you: ви вам; is: є становить буде;
    was: був була було були; can: можна може; must: треба потрібно; very: дуже також вже ще лише;
    not: не ніколи немає; without: без; no: ні; yes: так звісно; unfortunately: на_жаль;
    whether: чи; answer: відповідь результат; true: правильн*; therefore: отже тому; who: хто ким;
    when: коли якому_році; where: де; why: чому; how: як; what: що який яка яке які;
    how many: скільк*; about: близько приблизно; more: більше; less: менше; -: році року рік;
    i do not know: не_знаю; i can not: не_можу не_маю; 2: два дві; 3: три; 4: чотири; 5: п'ять;
    6: шість; 7: сім; 8: вісім; 9: дев'ять; 10: десять; thousand: тисяч*; million: мільйон* млн;
    January: січн*; February: лютого; March: березн*; April: квітн*; May: травн*; June: червн*;
    July: липн*; August: серпн*; September: вересн*; October: жовтн*; November: листопад*;
    December: грудн*; minute: хвилин*; hour: годин*; day: день дні днів; meter: м метр*; km: км;
    know: інформаці*
    """,
)

POLISH = Language(
    "Polish",
    letters="łąężśńć",
    stemmer="polish",
    decimal_comma=True,
    inflects_names=True,
    glossary="""
    today: dziś dzisiaj; tomorrow: jutro; yesterday: wczoraj; monday: poniedział*;
    tuesday: wtor*; wednesday: środę środa środy; thursday: czwartek czwartku;
    friday: piątek piątku; saturday: sobot*; sunday: niedziel*;
    in: w we na przy; with: z ze; to: do; of: o; from: od; for: dla za; by: przez po; and: i oraz a;
    or: lub albo; but: ale lecz jednak choć; because: bo ponieważ gdyż; if: jeśli jeżeli;
    that: że aby żeby; it: on ona ono oni to ten ta te tego tej tym się jego jej;
    is: jest są być będzie wynosi; was: był była było były został*; has: ma mają;
    can: można może mogą możesz; must: trzeba należy musi; very: bardzo także też już tylko;
    not: nie nigdy ani; without: bez; yes: tak oczywiście; unfortunately: niestety; whether: czy;
    answer: odpowiedź wynik; true: poprawn*; therefore: zatem więc łącznie; who: kto kogo kim;
    when: kiedy którym_roku; where: gdzie; why: dlaczego; how: jak;
    what: co jaki* jaka któr* jak_nazywa*; how many: ile ilu; about: około; more: więcej;
    less: mniej; -: roku r; i do not know: nie_wiem; i can not: nie_mogę nie_mam; 2: dwa dwie;
    3: trzy; 4: cztery; 5: pięć; 6: sześć; 7: siedem; 8: osiem; 9: dziewięć; 10: dziesięć;
    thousand: tysiąc* tysięcy; million: milion* mln; January: styczni*; February: lutego lutym;
    March: marca marcu; April: kwietni*; May: maja maju; June: czerwc*; July: lipc*;
    August: sierpni*; September: wrześni*; October: październik*; November: listopad*;
    December: grudni*; minute: minut*; hour: godzin*; day: dzień dni; month: miesi*; year: lat lata;
    meter: metr*; know: informacji
    """,
)

CZECH = Language(
    "Czech",
    letters="řěů",
    stemmer="czech",
    decimal_comma=True,
    inflects_names=True,
    glossary="""
    today: dnes; tomorrow: zítra; yesterday: včera; monday: pondělí; tuesday: úterý;
    wednesday: středu středa; thursday: čtvrtek; friday: pátek; saturday: sobot*;
    sunday: neděl*;
    in: v ve na při u; with: s; to: do k ke; of: o; from: z ze od; for: pro za; by: po podle;
    and: a i; or: nebo či; but: ale však avšak ačkoli; because: protože; if: pokud jestli když;
    that: že aby jako což jenž; it: on ona to ten ta tento tato toto této se si jeho její své svou;
    is: je jsou být bude; was: byl byla bylo byli byly; has: má mají měl měla; can: může lze;
    must: musí; very: velmi také již už jen pouze během mezi; -: roce roku dne;
    not: není nejsou nebyl* nemá nemají nelze nemůže* nesmí nikdy; without: bez; no: ne; yes: ano;
    unfortunately: bohužel omlouvám_se je_mi_líto; answer: odpověď výsledek; true: správn*;
    therefore: tedy proto takže celkem; who: kdo koho komu kým; when: kdy kterém_roce jakém_roce;
    where: kde kam; why: proč; how: jak; what: co jak* kter* jak_se_jmen* jak_se_nazýv*;
    how many: kolik*; about: přibližně; probably: pravděpodobně; more: více; less: méně;
    i do not know: nevím neznám; i can not: nemohu nemůžu nemám nedokážu nejsem;
    recommend: doporuč*; 2: dva dvě; 3: tři; 4: čtyři; 5: pět; 6: šest; 7: sedm; 8: osm; 9: devět;
    10: deset; thousand: tisíc*; million: milion*; January: leden ledna lednu; February: únor*;
    March: březen březn*; April: duben dubna dubnu; May: květen května květnu;
    June: červen června červnu; July: červenec červenc*; August: srpen srpna srpnu; September: září;
    October: říjen říjn*; November: listopad*; December: prosinec prosinc*; minute: minut*;
    hour: hodin*; day: dní dnů dny; year: let; meter: metr metry metrů metru;
    know: informace informaci informací
    """,
)
