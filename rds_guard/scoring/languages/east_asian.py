"""Word tables and numerals for Chinese, Japanese and Korean."""

from rds_guard.scoring.languages import Language

DIGITS = dict(
    zip("〇零一二两兩三四五六七八九", (0, 0, 1, 2, 2, 2, 3, 4, 5, 6, 7, 8, 9), strict=True)
)
POWERS = {"十": 10, "百": 100, "千": 1000, "십": 10, "백": 100, "천": 1000}
MYRIADS = {"万": 10**4, "萬": 10**4, "만": 10**4, "亿": 10**8, "億": 10**8, "억": 10**8}
# Measure words. A lone numeral before any other letter is part of a word, not a number.
COUNTERS = (
    "个個位名人只条條本张張次天年月日岁歳歲元块塊円米种種颗顆根支枚匹台点時小分秒周週つ回倍度件"
)

CHINESE = Language(
    "Chinese",
    script="\u4e00-\u9fff",
    is_unspaced=True,
    has_case=False,
    rewrites=(
        (r"百分之 ?([\d.]+)", r"\1%"),
        (r"(?<!\d)(\d+) ?分之 ?(\d+)", r"\2/\1"),
        (r"(.)[不没]\1", r"\1吗"),  # A question of the form "is not is".
        (r"^(?:是|对|對|可以|能|会|有|需要)的?(?=[,。!])", "是的"),
    ),
    glossary="""
    today: 今天 今日; tomorrow: 明天 明日; yesterday: 昨天 昨日;
    of: 的 之; is: 是 为 為 就是 位于 位於 等于 叫 叫做 称为 名叫 属于; in: 在 于 於; by: 由 被;
    and: 和 与 與 以及 及 并且 而且; or: 或 或者 还是 還是; but: 但 但是 不过 不過 然而 而是 虽然;
    because: 因为 因為 由于 由於; if: 如果; it: 它 他 她 这 這 那 其 该 它们 他们; you: 你 您;
    i: 我; has: 有 共有 拥有; can: 可以 能 能够 会 會; must: 需要 应该 必须; to: 到 从 對 对 把 给;
    -: 了 也 都 就 很 非常 个 個 呢 啊 吧 着 所 们 一个 一种 一位 一共 总共 请问 不仅 不僅 不错 无论
    主要 通常; different: 不同; not: 不 没 没有 沒有 不是 并非 并不 无法 無法 未 无需 别; no: 否;
    yes: 是的 没错 当然; unfortunately: 抱歉 对不起 很遗憾; whether: 吗 嗎 是否 能否;
    answer: 答案 回答 结果 結果 答 故选 选择; option: 选项 選項; true: 正确 正確;
    therefore: 所以 因此 综上 总之 那么; who: 谁 誰 哪位;
    when: 什么时候 什麼時候 何时 哪年 哪一年 哪天 哪一天; where: 哪里 哪裡 哪儿;
    why: 为什么 為什麼 为何; how: 怎么 怎麼 如何 怎样; what: 什么 什麼 哪 哪个 哪些;
    how many: 多少 几 幾 多高 多长 多大 多远 多久 多深 多重; about: 约 約 大约 大約 大概 左右;
    probably: 可能 也许; i do not know: 不知道 不清楚;
    i am not sure: 不确定 不確定 不太确定 无法确定; i can not: 我无法 我無法 我不能 我没有;
    recommend: 建议 建議; more: 更多 更高 更大; less: 更少 更低 更小; before: 之前; after: 之后;
    increase: 增加 上升 升高 提高; decrease: 减少 下降 降低; prohibited: 禁止; monday: 星期一 周一;
    tuesday: 星期二 周二; wednesday: 星期三 周三; thursday: 星期四 周四; friday: 星期五 周五;
    saturday: 星期六 周六; sunday: 星期日 星期天 周日; dollar: 美元; minute: 分钟 分鐘;
    hour: 小时 小時; month: 个月; km: 公里 千米; kg: 公斤 千克; cm: 厘米; celsius: 摄氏度;
    m/s: 米/秒 米每秒; know: 清楚 了解 相关信息; false: 错误 錯誤 错的
    """,
    counted="day: 天 日; meter: 米; week: 周; gram: 克; liter: 升; second: 秒; -: 年",
)

JAPANESE = Language(
    "Japanese",
    script="\u3040-\u30ff",
    is_unspaced=True,
    has_case=False,
    negation_follows=True,
    rewrites=((r"(?<!\d)(\d+)分の(\d+)", r"\2/\1"), ("・", " ")),
    glossary="""
    today: 今日 本日; tomorrow: 明日 あした; yesterday: 昨日;
    of: の; is: は です でした である だ になります となります; in: に で; and: と および;
    or: または; but: しかし ただし ですが ますが けど; because: ため ので なぜなら;
    by: によって により; can: できます 可能; must: なければなりません なければいけません 必要;
    also: だけでなく; not: ません ない なかった 不可 不可能 不要; not ,: ではなく じゃなく;
    no: いいえ; yes: はい ええ もちろん;
    unfortunately: 残念ながら 申し訳ありません 申し訳ございません すみません;
    answer: 答え 回答 解答 正解 結果 答; option: 選択肢;
    therefore: したがって 従って よって つまり ゆえに; who: 誰 だれ; when: いつ 何年; where: どこ;
    why: なぜ どうして; how: どうやって どのように どう; what: 何 なに どの どれ どちら どんな;
    how many: いくつ いくら 何人 何個 何歳 何度 何本 何回 何枚 何日 何分 何時間 何円 何メートル
    どのくらい どれくらい; about: 約 およそ; probably: おそらく たぶん かもしれません;
    i do not know: わかりません 分かりません 知りません 存じません 分かりかねます わかりかねます;
    i can not: お答えできません 持ち合わせて; recommend: おすすめ お勧め ご確認;
    increase: 増加 上昇 上がり 上がる 増え; decrease: 減少 低下 下がり 下がる 減り;
    prohibited: 禁止; monday: 月曜日; tuesday: 火曜日; wednesday: 水曜日; thursday: 木曜日;
    friday: 金曜日; saturday: 土曜日; sunday: 日曜日; percent: パーセント; dollar: ドル; hour: 時間;
    month: か月 ヶ月; week: 週間; km: キロメートル; meter: メートル; gram: グラム; liter: リットル;
    know: 存じ 情報; false: 間違 誤り
    """,
    counted="day: 日間 日; minute: 分間 分; yen: 円; second: 秒; -: 年",
)

KOREAN = Language(
    "Korean",
    script="\uac00-\ud7a3",
    has_case=False,
    negation_follows=True,
    endings="""
    이었습니다 였습니다 되었습니다 했습니다 입니다 합니다 됩니다 습니다 이에요 인가요 이라고 에서는
    으로는 하나요 예요 해요 돼요 어요 아요 나요 에서 에게 으로 까지 부터 에는 이며 이고 이다 이나
    하는 하여 해서 하고 되어 되는 보다 라고 은 는 이 가 을 를 의 에 로 와 과 도 만 인 한 된 다 요
    """,
    glossary="""
    today: 오늘* 금일; tomorrow: 내일*; yesterday: 어제*;
    and: 그리고 및; or: 또는 아니면; but: 하지만 그러나 다만; because: 때문* 왜냐하면;
    is: 입니다 이에요 예요; it: 그 이 그것* 이것* 것* 수; has: 있*;
    very: 매우 아주 바로 총 모두 가장 또한;
    not: 않* 없* 안 못 못합* 못해* 아닙니다 아니에요 아니다 불가* 마세요; not ,: 아니라 아닌;
    no: 아니요 아니오 아뇨; yes: 네 예 맞습니다 맞아요 물론*;
    unfortunately: 죄송* 아쉽게도 안타깝게도; answer: 답 답은 정답* 결과는 답변;
    therefore: 따라서 그러므로 그래서 결국; who: 누구* 누가; when: 언제* 몇_년*; where: 어디*;
    why: 왜; how: 어떻게; what: 무엇* 무슨 뭐* 어느 어떤; how many: 몇* 얼마*; about: 약 대략 정도*;
    probably: 아마*; i do not know: 모르겠* 모릅니다 몰라요; i can not: 알_수_없*;
    recommend: 권합* 추천* 문의*; more: 더; less: 덜; increase: 증가* 상승*; decrease: 감소* 하락*;
    prohibited: 금지*; 2: 두 둘; 3: 세 셋; 4: 넷; 5: 다섯*; 6: 여섯*; 7: 일곱*; 8: 여덟*; 9: 아홉*;
    monday: 월요일*; tuesday: 화요일*; wednesday: 수요일*; thursday: 목요일*; friday: 금요일*;
    saturday: 토요일*; sunday: 일요일*; dollar: 달러*; hour: 시간*; month: 개월*; meter: 미터*;
    km: 킬로미터*; know: 정보* 알지; false: 틀렸* 틀린
    """,
    counted="day: 일*; minute: 분*; week: 주*; -: 년* 에",
)
