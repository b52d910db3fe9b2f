"""Word tables for German and Dutch."""

from rds_guard.scoring.languages import Language

GERMAN = Language(
    "German",
    letters="ßä",
    stemmer="german",
    decimal_comma=True,
    capitalises_nouns=True,
    inflects_names=True,
    negation_follows=True,
    rewrites=(
        (r"\bein(?=und)", "eins"),
        (r"\b(\w{3,6})und(\w{3,5}[zß]ig)\b", r"\2 \1"),
        (r"(?<=[a-z])(hundert|tausend)", r" \1 "),
        (r"\b(zu|ab|ein|aus|an|auf)(?=[.,!]|$)", r"\1verb"),  # A separable verb's particle.
    ),
    glossary="""
    today: heute; tomorrow: morgen; yesterday: gestern; morning: guten_morgen am_morgen;
    the: der die das den dem des; a: ein eine einer einen einem eines; of: vom; by: von durch;
    to: zu zum zur an am; in: in im ins auf bei beim; with: mit; for: für um; from: aus seit ab;
    and: und sowie; or: oder; but: aber sondern jedoch obwohl allerdings; because: weil denn da;
    if: wenn falls; that: dass als ob; you: du dir dich dein deine ihnen ihre ihr; i: ich;
    it: es er sie man sich dies diese dieser dieses sein seine seiner dabei dafür damit;
    is: ist sind wird werden gibt liegt beträgt lautet heißt handelt; was: war waren wurde wurden;
    has: hat haben hatte hast; can: kann können kannst darf dürfen darfst; must: muss müssen soll*;
    very: sehr auch schon nur noch so zwischen über jede* alle dann jahr;
    not: nicht kein* nie niemals nichts weder; without: ohne; also: nicht_nur; no: nein;
    yes: ja doch klar natürlich genau; unfortunately: leider tut_mir_leid;
    answer: antwort ergebnis lösung endergebnis; true: richtig* korrekt*;
    therefore: also daher somit deshalb folglich insgesamt; who: wer wem wen wessen;
    when: wann welchem_jahr; where: wo woher wohin; why: warum wieso weshalb; how: wie;
    what: was welche* wofür womit woraus wodurch wie_heiß* wie_lautet; 70: siebzig; 80: achtzig;
    90: neunzig;
    how many: wie_viel wie_viele wieviel* wie_hoch wie_lang wie_lange wie_alt wie_tief wie_weit;
    about: etwa ungefähr rund circa ca; than: statt anstatt im_gegensatz; probably: wahrscheinlich;
    i do not know: weiß_ich_nicht ich_weiß_nicht ich_weiß_es_nicht weiß_ich_leider_nicht
    keine_ahnung; i am not sure: mir_nicht_sicher; recommend: empfehle wenden;
    i can not: ich_habe_keine habe_ich_keine ich_habe_leider_keine habe_ich_leider_keine
    kann_ich_nicht kann_ich_leider_nicht; more: mehr höher größer; less: weniger niedriger kleiner;
    before: vor; after: nach; increase: steigt erhöht; decrease: sinkt senkt verringert; true: wahr;
    false: falsch; prohibited: verboten; 1: eins; 2: zwei; 3: drei; 4: vier; 5: fünf; 6: sechs;
    7: sieben; 8: acht; 9: neun; 10: zehn; 11: elf; 12: zwölf; 13: dreizehn; 14: vierzehn;
    15: fünfzehn; 16: sechzehn; 18: achtzehn; 20: zwanzig; 30: dreißig; 40: vierzig; 50: fünfzig;
    60: sechzig; hundred: hundert; thousand: tausend; million: million* mio;
    billion: milliarde* mrd; January: januar; February: februar; March: märz; April: april;
    May: mai; June: juni; July: juli; August: august; September: september; October: oktober;
    November: november; December: dezember; monday: montag*; tuesday: dienstag*;
    wednesday: mittwoch*; thursday: donnerstag*; friday: freitag*; saturday: samstag*;
    sunday: sonntag*; percent: prozent; minute: minute*; hour: stunde*; day: tag tage tagen;
    week: woche wochen; month: monat monate monaten; year: jahre jahren; meter: meter metern;
    km: kilometer*; gram: gramm; liter: liter; degree: grad; euro: euro; dollar: dollar; -: uhr;
    know: weiß informationen angaben; 17: siebzehn; 19: neunzehn; price: preis
    """,
)

DUTCH = Language(
    "Dutch",
    stemmer="dutch",
    decimal_comma=True,
    negation_follows=True,
    glossary="""
    today: vandaag; tomorrow: morgen; yesterday: gisteren; monday: maandag; tuesday: dinsdag;
    wednesday: woensdag; thursday: donderdag; friday: vrijdag; saturday: zaterdag;
    sunday: zondag;
    the: de het; a: een; of: van; by: door; to: te naar aan tot; in: in op bij; with: met;
    for: voor om; from: uit sinds; and: en; or: of; but: maar echter hoewel; because: omdat want;
    if: als indien; that: dat die; it: hij zij ze dit deze er zich haar hun; you: je jij u uw;
    is: is zijn wordt worden ligt; was: was waren werd werden; has: heeft hebben had hebt;
    can: kan kun kunt kunnen mag; must: moet moeten; very: heel ook al nog zo dan elke alle;
    not: niet geen nooit niets; without: zonder; no: nee; yes: ja zeker; unfortunately: helaas;
    answer: antwoord resultaat; true: juiste; therefore: dus daarom in_totaal; who: wie;
    when: wanneer welk_jaar; where: waar; why: waarom; how: hoe; what: wat welk welke;
    how many: hoeveel hoe_hoog hoe_lang hoe_oud; about: ongeveer; more: meer; less: minder;
    i do not know: ik_weet_het_niet weet_ik_niet ik_weet_niet; i can not: ik_heb_geen; 1: één;
    2: twee; 3: drie; 4: vier; 5: vijf; 6: zes; 7: zeven; 8: acht; 9: negen; 10: tien; 11: elf;
    12: twaalf; 14: veertien; 20: twintig; 30: dertig; hundred: honderd; thousand: duizend;
    million: miljoen; billion: miljard; January: januari; February: februari; March: maart;
    May: mei; June: juni; July: juli; August: augustus; October: oktober; percent: procent;
    minute: minuten; hour: uur; day: dag dagen; week: weken; month: maanden; year: jaar;
    know: idee informatie; false: fout onjuist; 13: dertien; 15: vijftien; 40: veertig; 50: vijftig
    """,
)
