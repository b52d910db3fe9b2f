"""Word tables for Arabic, Hindi, Turkish, Indonesian, Vietnamese and Thai."""

from rds_guard.scoring.languages import Language

ARABIC = Language(
    "Arabic",
    letters="ةىأإ",
    stemmer="arabic",
    has_case=False,
    inflects_names=True,
    rewrites=(("[\u064b-\u0652\u0640]", ""), ("[أإآ]", "ا"), (r"\bو(?=\w{3,4}[وي]ن\b)", "و ")),
    glossary="""
    today: اليوم; tomorrow: غدا; yesterday: امس; monday: الاثنين; tuesday: الثلاثاء;
    wednesday: الاربعاء; thursday: الخميس; friday: الجمعة; saturday: السبت; sunday: الاحد;
    in: في على عند; from: من منذ; to: الى حتى; of: عن; with: مع ب; and: و; or: او ام; if: اذا;
    but: لكن ولكن بل; because: لان لانه لانها بسبب; that: ان انه انها الذي التي حيث كما;
    it: هذا هذه ذلك تلك له لها به بها فيه فيها;
    is: هو هي وهو وهي يكون تكون يبلغ تبلغ يوجد توجد يعد تعد; was: كان كانت تم قد وقد;
    can: يمكن يمكنك تستطيع يجوز; must: يجب; very: جدا ايضا فقط كل بين; -: عام سنة;
    not: لا ليس ليست لم لن غير ولا فلا; without: بدون دون; no: كلا; yes: نعم اجل بالطبع;
    unfortunately: للاسف عذرا اسف; whether: هل; answer: الاجابة الجواب النتيجة الناتج;
    option: الخيار; true: الصحيح*; therefore: اذن لذلك لذا بالتالي وبالتالي;
    who: من_هو من_هي من_الذي; when: متى اي_عام اي_سنة; where: اين; why: لماذا; how: كيف;
    what: ما ماذا اي; how many: كم بكم; about: حوالي نحو تقريبا; probably: ربما;
    i do not know: لا_اعرف لا_اعلم لا_ادري; i am not sure: لست_متاكدا;
    i can not: لا_استطيع لا_يمكنني ليس_لدي لا_املك; recommend: انصح*; more: اكثر اكبر;
    less: اقل اصغر; before: قبل; after: بعد; increase: يزيد تزيد يرتفع ترتفع;
    decrease: يقل تقل ينخفض تنخفض; prohibited: ممنوع يمنع; 1: واحد واحدة; 2: اثنان اثنين;
    3: ثلاث ثلاثة; 4: اربع اربعة; 5: خمس خمسة; 6: ست ستة; 7: سبع سبعة; 8: ثماني ثمانية; 9: تسع تسعة;
    10: عشر عشرة; 20: عشرون عشرين; 30: ثلاثون ثلاثين; 40: اربعون اربعين; 50: خمسون خمسين;
    60: ستون ستين; hundred: مئة مائة; thousand: الف الاف; million: مليون ملايين; billion: مليار;
    January: يناير; February: فبراير; March: مارس; April: ابريل; May: مايو; June: يونيو;
    July: يوليو; August: اغسطس; September: سبتمبر; October: اكتوبر; November: نوفمبر;
    December: ديسمبر; dollar: دولار*; minute: دقيقة دقائق; hour: ساعة ساعات; day: يوم يوما ايام;
    week: اسبوع اسابيع; month: شهر شهرا اشهر; year: سنوات; meter: متر مترا امتار; km: كيلومتر*;
    know: معلومات فكرة; false: خطا خاطئ*; 200: مئتان مئتين; 300: ثلاثمائة; 500: خمسمائة
    """,
)

HINDI = Language(
    "Hindi",
    letters="ेी",
    stemmer="hindi",
    has_case=False,
    inflects_names=True,
    negation_follows=True,
    rewrites=(("\u093c", ""), ("ँ", "ं"), (r"^क्या(?= )", "whether")),
    glossary="""
    today: आज; monday: सोमवार; tuesday: मंगलवार; wednesday: बुधवार; thursday: गुरुवार;
    friday: शुक्रवार; saturday: शनिवार; sunday: रविवार;
    of: का की के; in: में पर; to: को तक; from: से; by: ने द्वारा; for: लिए; with: साथ;
    and: और तथा एवं; or: या अथवा; but: लेकिन परंतु मगर बल्कि; because: क्योंकि कारण; if: अगर यदि;
    a: एक; that: कि जो जिसे जिन्हें जिसमें;
    it: यह वह ये वे इस उस इसे उसे इसका इसकी इसके उसके उनका उनकी उन्हें उन्होंने; you: आप आपको आपके;
    is: है हैं हो होता होती होते होगा होगी जाता जाती जाते; can: सकता सकती सकते;
    was: था थी थे हुआ हुई हुए गया गई गए किया; must: चाहिए;
    very: बहुत भी ही तो कुल सबसे कर करते करता जी; -: सन वर्ष; not: नहीं न मत; without: बिना;
    yes: हां बिल्कुल; unfortunately: क्षमा माफ खेद; answer: उत्तर जवाब परिणाम; option: विकल्प;
    true: सही; therefore: इसलिए अतः इस_प्रकार; who: कौन किसने किसे; when: कब किस_वर्ष किस_साल;
    where: कहां; why: क्यों; how: कैसे; what: क्या किस कौन_सा कौन_सी कौन-सा कौन-सी; how many: कितन*;
    about: लगभग करीब; probably: शायद;
    i do not know: नहीं_पता पता_नहीं नहीं_जानता नहीं_मालूम जानकारी_नहीं; recommend: कृपया सलाह;
    more: अधिक ज्यादा; less: कम; before: पहले; after: बाद; increase: बढ*; decrease: घटत*; 2: दो;
    3: तीन; 4: चार; 5: पांच; 6: छह; 7: सात; 8: आठ; 9: नौ; 10: दस; 11: ग्यारह; 12: बारह; 15: पंद्रह;
    20: बीस; 30: तीस; hundred: सौ; thousand: हजार; lakh: लाख; crore: करोड; January: जनवरी;
    February: फरवरी; March: मार्च; April: अप्रैल; May: मई; June: जून; July: जुलाई; August: अगस्त;
    September: सितंबर; October: अक्टूबर; November: नवंबर; December: दिसंबर; percent: प्रतिशत;
    rupee: रुपय* रुपए; dollar: डॉलर; minute: मिनट; hour: घंट*; day: दिन दिनों; week: सप्ताह हफ्ते;
    month: महीन*; year: साल; meter: मीटर; km: किलोमीटर किमी; know: मालूम पता जानकारी; false: गलत;
    40: चालीस; 50: पचास; 60: साठ
    """,
)

TURKISH = Language(
    "Turkish",
    letters="ğış",
    stemmer="turkish",
    decimal_comma=True,
    negation_follows=True,
    rewrites=(
        (r"(?<=\w)'\w+", ""),  # A name's or a number's endings come after an apostrophe.
        (r"(?<=\w{3})s[ıiuü]z(?:d[ıiuü]r)?\b", " değil"),
        (r"% ?(\d[\d.,]*)|\byüzde (\d[\d.,]*)", r"\1\2%"),
        (
            r"(?<=\w\w)m(?:[ae]z|[ıiuü]yor|[ae](?:d[ıi]|m[ıi]ş|y[ae]c[ae]k|m[ae][lk]|y[ıi]n))\w*",
            " değil",
        ),
    ),
    glossary="""
    today: bugün; tomorrow: yarın; yesterday: dün;
    a: bir; and: ve; with: ile; for: için; by: tarafından; or: veya ya_da yoksa; if: eğer ise;
    but: ama fakat ancak; because: çünkü nedeniyle; it: bu şu o bunu bunun onun; as: olarak gibi;
    is: olan olur olup var vardır bulunur; was: oldu olmuştur idi; must: gerekir;
    very: çok da de ki en her sadece toplam; -: yılında yılı tarihinde;
    not: değil* yok yoktur asla hiç; no: hayır; yes: evet tabii elbette;
    unfortunately: maalesef üzgünüm ne_yazık_ki;
    whether: mı mi mu mü mıdır midir mudur müdür miyim mıyım; answer: cevap yanıt sonuç;
    option: seçenek şık; true: doğru; therefore: yani dolayısıyla bu_nedenle sonuç_olarak;
    who: kim kimdir kimin; where: nere*; when: ne_zaman hangi_yıl hangi_yılda;
    why: neden niçin niye; how: nasıl; what: ne nedir hangi*; how many: kaç* ne_kadar ne_kadardır;
    about: yaklaşık; probably: muhtemelen belki; i do not know: bilgim_yok bil_değil;
    i am not sure: emin_değilim; recommend: öneririm; more: daha fazla; less: az; before: önce;
    after: sonra; increase: artar artırır yükselir; decrease: azalır azaltır düşer;
    prohibited: yasak*; two: iki; three: üç; four: dört; five: beş; six: altı; seven: yedi;
    eight: sekiz; nine: dokuz; 10: on; 11: on_bir; 12: on_iki; 14: on_dört; 15: on_beş;
    twenty: yirmi; thirty: otuz; forty: kırk; fifty: elli; 60: altmış; 70: yetmiş; 80: seksen;
    90: doksan; hundred: yüz; thousand: bin; million: milyon*; billion: milyar*; January: ocak;
    February: şubat; March: mart; April: nisan; May: mayıs; June: haziran; July: temmuz;
    August: ağustos; September: eylül; October: ekim; November: kasım; December: aralık;
    minute: dakika*; hour: saat*; day: gün gündür; week: hafta haftadır; month: ay aydır;
    year: yıl yıldır; meter: metre*; km: kilometre*; know: bilgi* fikrim bilmiyorum; false: yanlış;
    monday: pazartesi; tuesday: salı; wednesday: çarşamba; thursday: perşembe; friday: cuma;
    saturday: cumartesi; sunday: pazar; price: fiyat*; -: tl lira*
    """,
)

INDONESIAN = Language(
    "Indonesian",
    stemmer="indonesian",
    decimal_comma=True,
    glossary="""
    today: hari_ini; tomorrow: besok; yesterday: kemarin; monday: senin; tuesday: selasa;
    wednesday: rabu; thursday: kamis; friday: jumat; saturday: sabtu; sunday: hari_minggu;
    in: di pada dalam; to: ke kepada; from: dari sejak; for: untuk; by: oleh; with: dengan;
    and: dan serta; or: atau; but: tetapi tapi namun melainkan; because: karena sebab;
    if: jika kalau; that: yang bahwa; it: ini itu ia dia mereka tersebut; you: anda kamu;
    a: sebuah seorang; is: adalah ialah merupakan yaitu ada akan menjadi;
    has: memiliki punya telah sudah; can: bisa dapat boleh; must: harus perlu;
    very: sangat juga saja hanya setiap semua sebagai; not: tidak tak bukan belum jangan nggak;
    without: tanpa; yes: ya iya tentu benar betul; unfortunately: sayangnya maaf;
    whether: apakah bisakah bolehkah; option: pilihan; answer: jawaban jawabannya hasilnya jawab;
    therefore: jadi maka sehingga; who: siapa*; when: kapan tahun_berapa; where: di_mana;
    why: mengapa kenapa; how: bagaimana; what: apa mana; how many: berapa*;
    about: sekitar kira-kira; probably: mungkin; more: lebih; less: kurang;
    i do not know: tidak_tahu kurang_tahu; i am not sure: tidak_yakin;
    i can not: saya_tidak_bisa saya_tidak_dapat; before: sebelum; after: setelah;
    prohibited: dilarang; one: satu; two: dua; three: tiga; four: empat; five: lima; six: enam;
    seven: tujuh; eight: delapan; nine: sembilan; 10: sepuluh; 11: sebelas; 12: dua_belas;
    14: empat_belas; twenty: dua_puluh; thirty: tiga_puluh; hundred: ratus seratus;
    thousand: ribu seribu; million: juta; billion: miliar; January: januari; February: februari;
    March: maret; May: mei; June: juni; July: juli; August: agustus; October: oktober;
    December: desember; percent: persen; minute: menit; hour: jam; day: hari; week: minggu;
    month: bulan; year: tahun; -: rp tanggal; know: informasi; i: saya aku; false: salah;
    price: harga*; i do not know: saya_tidak_tahu; -: ir
    """,
)

VIETNAMESE = Language(
    "Vietnamese",
    letters="ơưđạảếềệộ",
    decimal_comma=True,
    rewrites=(
        (r"\bkhông(?= ?\?)", "whether"),
        (r"(\d\d?) tháng (\d\d?),? năm (\d{4})", r"\3-\2-\1"),
    ),
    glossary="""
    today: hôm_nay; tomorrow: ngày_mai; yesterday: hôm_qua; monday: thứ_hai; tuesday: thứ_ba;
    wednesday: thứ_tư; thursday: thứ_năm; friday: thứ_sáu; saturday: thứ_bảy;
    sunday: chủ_nhật;
    of: của; in: ở tại trong vào trên; to: đến; from: từ; for: cho để; by: bởi do; with: với;
    and: và; or: hoặc hay; but: nhưng tuy_nhiên; because: vì; if: nếu; that: mà rằng; it: này đó nó;
    you: bạn; a: một các những; is: là được bị sẽ; was: đã; has: có; can: có_thể;
    must: phải cần nên; very: rất cũng chỉ; not: không chưa chẳng đừng; yes: vâng đúng;
    unfortunately: rất_tiếc xin_lỗi; answer: đáp_án đáp_số trả_lời kết_quả; therefore: vậy do_đó;
    who: ai; when: khi_nào năm_nào; where: đâu; why: tại_sao vì_sao; how: thế_nào; what: gì nào;
    how many: bao_nhiêu mấy bao_lâu; about: khoảng; i do not know: không_biết không_rõ;
    i am not sure: không_chắc; 2: hai; 3: ba; 4: bốn; 6: sáu; 7: bảy; 8: tám; 9: chín; 10: mười;
    thousand: nghìn ngàn; million: triệu; billion: tỷ; minute: phút; hour: giờ; day: ngày;
    meter: mét; -: năm
    """,
)

THAI = Language(
    "Thai",
    script="\u0e01-\u0e5b",
    is_unspaced=True,
    has_case=False,
    glossary="""
    today: วันนี้; tomorrow: พรุ่งนี้; yesterday: เมื่อวาน; monday: วันจันทร์;
    tuesday: วันอังคาร; wednesday: วันพุธ; thursday: วันพฤหัสบดี; friday: วันศุกร์;
    saturday: วันเสาร์; sunday: วันอาทิตย์;
    of: ของ; in: ใน ที่; is: คือ เป็น เท่ากับ; has: มี; and: และ; or: หรือ; but: แต่; by: โดย;
    because: เพราะ; can: ได้ สามารถ; -: ครับ ค่ะ คะ ทั้งหมด; not: ไม่ ไม่ใช่; yes: ใช่;
    whether: ไหม หรือไม่; answer: คำตอบ ตอบ; therefore: ดังนั้น; who: ใคร; when: เมื่อไร เมื่อไหร่ ปีใด;
    where: ที่ไหน; why: ทำไม; how: อย่างไร; what: อะไร; how many: กี่ เท่าไร เท่าไหร่ เท่าใด;
    about: ประมาณ; i do not know: ไม่ทราบ ไม่รู้ ไม่มีข้อมูล; i am not sure: ไม่แน่ใจ; 2: สอง; 3: สาม; 4: สี่;
    5: ห้า; 6: หก; 7: เจ็ด; 8: แปด; 9: เก้า; 10: สิบ; 20: ยี่สิบ; 30: สามสิบ; 40: สี่สิบ; 50: ห้าสิบ;
    prohibited: ห้าม
    """,
    counted="day: วัน; hour: ชั่วโมง; minute: นาที; meter: เมตร",
)
