"""Word tables for Spanish, Portuguese, French and Italian."""

from rds_guard.scoring.languages import Language

SPANISH = Language(
    "Spanish",
    letters="ñ",
    stemmer="spanish",
    decimal_comma=True,
    glossary="""
    today: hoy; tomorrow: mañana; yesterday: ayer; morning: la_mañana esta_mañana;
    the: el la los las lo; a: un una unos unas; of: de del; to: a al hacia; in: en; with: con;
    for: para; by: por; from: desde; and: y e; or: o u; but: pero sino aunque sin_embargo;
    because: porque ya_que debido_a; if: si; that: que cuando donde como cual quien;
    it: se le les él ella ellos ellas esto eso este esta ese esa su sus; you: tú usted te tu tus;
    is: es son está están ser estar hay sea; was: fue fueron era eran sido estaba;
    has: ha han tiene tienen tienes había; can: puede pueden puedes podrás; must: debe debes deben;
    very: muy también ya solo así entre sobre cada todo todos toda todas hace llama trata año;
    not: no nunca jamás tampoco ni ningún ninguna nada; without: sin; also: no_solo;
    yes: sí claro por_supuesto así_es efectivamente; unfortunately: lamentablemente lo_siento;
    answer: respuesta resultado solución; option: opción; true: correcta correcto;
    therefore: por_lo_tanto por_tanto entonces así_que en_total en_conclusión; who: quién quiénes;
    when: cuándo qué_año qué_fecha; where: dónde; why: por_qué; how: cómo;
    what: qué cuál cuáles cómo_se_llama*; how many: cuánt*;
    about: aproximadamente alrededor_de cerca_de; than: en_lugar_de en_vez_de a_diferencia_de;
    probably: probablemente quizás creo_que; i do not know: no_sé no_lo_sé desconozco;
    i am not sure: no_estoy_seguro no_estoy_segura; i can not: no_puedo no_tengo no_dispongo;
    recommend: recomiendo consult* sugiero; more: más mayor; less: menos menor; before: antes;
    after: después; increase: aumenta* sube; decrease: disminuye* reduce baja; true: verdadero;
    false: falso; prohibited: prohibid*; 2: dos; 3: tres; 4: cuatro; 5: cinco; 6: seis; 7: siete;
    8: ocho; 9: nueve; 10: diez; 11: once; 12: doce; 13: trece; 14: catorce; 15: quince;
    16: dieciséis; 18: dieciocho; 24: veinticuatro; one: uno; twenty: veinte; thirty: treinta;
    forty: cuarenta; fifty: cincuenta; sixty: sesenta; 70: setenta; 80: ochenta; 90: noventa;
    17: diecisiete; 19: diecinueve; 25: veinticinco; hundred: cien ciento; thousand: mil;
    million: millón millones; billion: mil_millones; January: enero; February: febrero;
    March: marzo; April: abril; May: mayo; June: junio; July: julio; August: agosto;
    September: septiembre; October: octubre; November: noviembre; December: diciembre;
    monday: lunes; tuesday: martes; wednesday: miércoles; thursday: jueves; friday: viernes;
    saturday: sábado*; sunday: domingo*; percent: por_ciento; dollar: dólar*; minute: minuto*;
    hour: hora horas; day: día días; week: semana semanas; month: mes meses; year: años;
    meter: metro metros; km: kilómetro*; gram: gramo*; liter: litro*; degree: grado*;
    know: idea información datos; false: incorrect*; 21: veintiún veintiuno; 22: veintidós;
    23: veintitrés; 200: doscient*; 300: trescient*; 400: cuatrocient*; 500: quinient*;
    kg: kilo kilos; price: precio
    """,
)

PORTUGUESE = Language(
    "Portuguese",
    letters="ãõ",
    rewrites=((r"\bR\$", ""),),
    stemmer="portuguese",
    decimal_comma=True,
    glossary="""
    today: hoje; tomorrow: amanhã; yesterday: ontem;
    the: o a os as; a: um uma uns umas; of: de do da dos das; to: ao à aos às; with: com;
    in: em no na nos nas num numa; for: para pra; by: por pelo pela pelos pelas; from: desde;
    and: e; or: ou; but: mas porém embora no_entanto; because: porque pois já_que devido; if: se;
    that: que; it: ele ela eles elas isso isto este esta esse essa seu sua seus suas lhe; you: você;
    is: é são está estão ser estar há fica; was: foi foram era eram sido; has: tem têm possui;
    can: pode podem; must: deve devem precisa;
    very: muito também já só apenas assim entre sobre cada todo todos toda todas faz chama ano;
    not: não nunca jamais nem nenhum nenhuma nada; without: sem; also: não_só não_apenas;
    yes: sim claro com_certeza; unfortunately: infelizmente desculpe;
    answer: resposta resultado solução; option: opção alternativa letra; true: correta correto;
    therefore: portanto então logo no_total ao_todo; who: quem; when: quando que_ano; where: onde;
    why: por_que; how: como; how many: quant*; what: qual quais o_que quê como_se_chama*;
    about: aproximadamente cerca_de; than: em_vez_de ao_contrário; probably: provavelmente talvez;
    i do not know: não_sei; i am not sure: não_tenho_certeza não_tenho_a_certeza;
    i can not: não_posso não_tenho não_consigo; recommend: recomendo consult* sugiro;
    more: mais maior; less: menos menor; before: antes; after: depois após; increase: aumenta*;
    decrease: diminui* reduz; true: verdadeiro; false: falso; prohibited: proibid*; 2: dois duas;
    3: três; 4: quatro; 5: cinco; 6: seis; 7: sete; 8: oito; 9: nove; 10: dez; 11: onze; 12: doze;
    13: treze; 14: catorze quatorze; 15: quinze; 18: dezoito; twenty: vinte; thirty: trinta;
    forty: quarenta; fifty: cinquenta; sixty: sessenta; hundred: cem cento; 70: setenta;
    80: oitenta; 90: noventa; thousand: mil; million: milhão milhões; billion: bilhão bilhões;
    January: janeiro; February: fevereiro; March: março; April: abril; May: maio; June: junho;
    July: julho; August: agosto; September: setembro; October: outubro; November: novembro;
    December: dezembro; monday: segunda-feira; tuesday: terça-feira; wednesday: quarta-feira;
    thursday: quinta-feira; friday: sexta-feira; saturday: sábado*; sunday: domingo*;
    percent: por_cento; dollar: dólar*; minute: minuto*; hour: hora horas; day: dia dias;
    week: semana semanas; month: mês meses; year: anos; meter: metro metros; km: quilômetro*;
    gram: grama gramas; liter: litro*; degree: grau graus; know: ideia informaç* dados;
    false: errad* incorret*; 16: dezesseis; 17: dezessete; 19: dezenove; 200: duzent*;
    300: trezent*; 500: quinhent*; price: preço valor; -: reais
    """,
)

FRENCH = Language(
    "French",
    letters="êèûœ",
    stemmer="french",
    decimal_comma=True,
    glossary="""
    today: aujourd'hui; tomorrow: demain; yesterday: hier;
    the: le la les l'; a: un une; of: de du des d'; to: à au aux vers; in: en dans sur chez;
    with: avec; for: pour; by: par; from: depuis; and: et; or: ou; if: si;
    but: mais cependant pourtant bien_que; because: parce car puisque; that: que qu' dont lorsque;
    it: il elle ils elles on ce c' cet cette ces cela ça se s' son sa ses leur leurs lui y t;
    you: vous tu votre vos; i: je j'; is: est sont être soit agit; was: était étaient été fut;
    has: a ont avez avoir avait; can: peut peuvent pouvez peux; must: doit devez faut;
    very: très aussi bien déjà entre chaque tout tous toute toutes fait appelle année lieu;
    not: ne n' pas jamais aucun aucune ni rien; without: sans; also: non_seulement; no: non;
    yes: oui bien_sûr tout_à_fait absolument; unfortunately: malheureusement désolé*;
    answer: réponse résultat solution; true: bonne correcte;
    therefore: donc ainsi par_conséquent au_total alors; whether: est-ce_que est-ce_qu'; who: qui;
    when: quand quelle_année quelle_date; where: où; why: pourquoi; how: comment;
    what: quel quelle quels quelles quoi lequel laquelle qu'est-ce comment_s'appel*;
    how many: combien; about: environ près_de; than: plutôt_que au_lieu_de contrairement;
    probably: probablement; i do not know: je_ne_sais_pas je_l'ignore je_ne_connais_pas;
    i am not sure: je_ne_suis_pas; i can not: je_ne_peux_pas je_n'ai_pas je_ne_dispose_pas;
    recommend: recommande consult*; more: plus; less: moins; before: avant; after: après;
    increase: augment*; decrease: diminu* réduit baisse; true: vrai; false: faux;
    prohibited: interdit*; two: deux; three: trois; four: quatre; five: cinq; seven: sept;
    eight: huit; nine: neuf; 10: dix; 11: onze; 12: douze; 13: treize; 14: quatorze; 15: quinze;
    16: seize; 17: dix-sept; 18: dix-huit; 19: dix-neuf; twenty: vingt; thirty: trente;
    forty: quarante; fifty: cinquante; sixty: soixante; seventy: soixante-dix;
    eighty: quatre-vingts quatre-vingt; ninety: quatre-vingt-dix; hundred: cent cents;
    thousand: mille; million: millions; billion: milliard*; January: janvier; February: février;
    March: mars; April: avril; May: mai; June: juin; July: juillet; August: août;
    September: septembre; October: octobre; November: novembre; December: décembre; monday: lundi;
    tuesday: mardi; wednesday: mercredi; thursday: jeudi; friday: vendredi; saturday: samedi;
    sunday: dimanche; percent: pour_cent; hour: heure heures; day: jour jours; week: semaine*;
    month: mois; year: an ans; meter: mètre*; km: kilomètre*; gram: gramme*; degree: degré*;
    know: idée information informations; false: fausse incorrect*; price: prix
    """,
    rewrites=((r"\bn(?:e |')(?=(?:\w+ ){1,2}qu[e'])(?!\w+ pas)", ""),),  # "Ne ... que" is "only".
)

ITALIAN = Language(
    "Italian",
    letters="ìò",
    rewrites=(
        (r"\b(vent)[i]?(?=uno|otto|due|tr|quattro|cinque|sei|sette|nove)", r"\1i "),
        (r"\b(\w{3,7}nt)a?(?=(?:uno|otto|due|tré|quattro|cinque|sei|sette|nove)\b)", r"\1a "),
        (r"(?<=[eoi])(cento|mila)\b", r" \1"),
        ("tré", "tre"),
    ),
    stemmer="italian",
    decimal_comma=True,
    glossary="""
    today: oggi; tomorrow: domani; yesterday: ieri;
    the: il lo la i gli le l'; a: un uno una un'; of: di d' del dello della dei degli delle dell';
    to: a ad al allo alla ai agli alle all';
    in: in nel nello nella nei negli nelle nell' su sul sulla; with: con; for: per;
    by: da dal dalla dai dall'; and: e ed; or: o oppure; if: se; but: ma però tuttavia bensì;
    because: poiché perciò siccome; that: che cui;
    it: si ci ne lui lei questo questa quello quella suo sua suoi sue loro c'; you: ti tu tuo tua;
    is: è sono essere viene tratta trova; was: era erano fu furono stato stata stati venne;
    has: ha hanno hai; can: può possono puoi; must: deve devi bisogna;
    very: molto anche già solo così tra fra ogni tutto tutti tutta tutte fa chiama anno;
    not: non mai né nessun nessuno nessuna niente; without: senza; also: non_solo; no: no;
    yes: sì certo certamente; unfortunately: purtroppo mi_dispiace;
    answer: risposta risultato soluzione; option: opzione; true: corretta corretto giusta;
    therefore: quindi dunque pertanto in_totale; who: chi; when: quando che_anno quale_anno;
    where: dove; why: perché; how: come; what: qual quale quali cosa cos' come_si_chiama*;
    how many: quant*; 70: settanta; 80: ottanta; 90: novanta; about: circa;
    than: invece_di anziché a_differenza; probably: probabilmente forse;
    i do not know: non_so non_lo_so non_conosco; i am not sure: non_sono_sicuro non_sono_sicura;
    i can not: non_posso non_ho non_dispongo; recommend: consiglio consult*; more: più maggiore;
    less: meno minore; before: prima_di; after: dopo; increase: aumenta*; decrease: diminui* riduce;
    true: vero; false: falso; prohibited: vietat*; 2: due; 3: tre; 4: quattro; 5: cinque; 6: sei;
    7: sette; 8: otto; 9: nove; 10: dieci; 11: undici; 12: dodici; 13: tredici; 14: quattordici;
    15: quindici; 18: diciotto; 20: venti; 24: ventiquattro; 30: trenta; 40: quaranta;
    50: cinquanta; 60: sessanta; hundred: cento; thousand: mille mila; million: milione milioni;
    billion: miliard*; January: gennaio; February: febbraio; March: marzo; April: aprile;
    May: maggio; June: giugno; July: luglio; August: agosto; September: settembre; October: ottobre;
    November: novembre; December: dicembre; monday: lunedì; tuesday: martedì; wednesday: mercoledì;
    thursday: giovedì; friday: venerdì; saturday: sabato; sunday: domenica; percent: per_cento;
    dollar: dollari; minute: minuti; hour: ora ore; day: giorno giorni; week: settiman*;
    month: mese mesi; year: anni; meter: metro metri; km: chilometr*; gram: grammi;
    liter: litro litri; degree: gradi; know: idea informazion*; false: sbagliat* errat*;
    i can not: non_sono_in_grado; 16: sedici; 17: diciassette; 19: diciannove; price: prezzo
    """,
)
