"""The words of brokers' exports. Headers are folded, and a bar starts a tier that counts less."""

import re

from lotwise._files.headers import HEADERS as COMMON

HEADERS = {
    "symbol": COMMON["symbol"].replace(
        "| code |",
        "銘柄コードティッカー ティッカー tradingsymbol symbolcusip symbolisin symboolisin "
        "securitysymbol equitysymbol instrumentsymbol financialinstrument 종목코드 "
        "| code epic asxcode tidm kortnamn slice |",
    )
    + " | isin cusip wkn sedol securityid | 銘柄",
    "name": COMMON["name"]
    + " investmentname securitydescription equitydescription fundname holdingname 銘柄名称 "
    "ファンド名 종목명 | product produkt produit producto prodotto investment bezeichnung namn "
    "navn naam 銘柄",
    # The holding after today's trades comes before the balance that they started from.
    "shares": "参考持股 实际数量 当前持仓 当前拥股 当前拥股数 实际持仓 今余额 | "
    + COMMON["shares"]
    + " | unitsheld quantityheld ownedquantity totalquantity currentquantity numberofshares "
    "noofshares sharesunits sharesowned sharequantity sharecount qtyheld netqty openquantity "
    "持有数量 持有數量 持有股数 库存数量 庫存股數 保有数量 保有口数 보유수량 aantal anzahl stück "
    "stückzahl bestand quantité cantidad quantità quantidade antal antall volym "
    "| quantityavailable | amount",
    "price": "markprice mark latestprice unitprice currentshareprice pricepershare 当前价格 "
    "参考市价 最新价格 현재가 "
    + COMMON["price"]
    + " mktprice closing slotkoers schlusskurs kurs aktuellerkurs koers cours clôture precio "
    "prezzo preço senastekurs sistekurs nav 基準価額 | previousclosingprice previousclose",
    "value": "marketvalue mktval mktvalue currentvalue curval positionvalue presentvalue "
    "endingvalue currentmarketvalue holdingvalue 市值 最新市值 参考市值 证券市值 股票市值 持仓市值 "
    "當前市值 評価額 時価評価額 평가금액 marknadsvärde markedsverdi marktwert kurswert "
    "| value totalvalue valuation waarde wert valeur valor valore värde verdi | equity netliq "
    "| amount",
    "local_value": "localvalue lokalewaarde wertinlokalerwährung valorlocal valorelocale "
    "外貨建評価額",
    "currency": "marketpricecurrency " + COMMON["currency"] + " currencyprimary",
    "value_currency": "marketvaluecurrency valuecurrency",
    "rate": "fxratetobase",
    "multiplier": "multiplier mult contractsize",
    "available": "可用股份 可用余额 可用数量 可卖数量 可卖股数 可用股数 股份可用 可賣數量 可用數量 "
    "availablequantity availableqty availabletosell sellablequantity | available sellable "
    "free 可用 可卖",
    "locked": "locked lockedshares 冻结数量 売却注文中",
    "pledged": "quantitypledged",
    "account": "accountnumber accountno accountid clientaccountid accountnum kontonummer "
    "| account accountnamenumber | accountname",
    "account_name": "accountname accountalias accountnickname",
    "kind": "securitytype assettype assetclass assetcategory instrumenttype producttype sectype "
    "種別 | type typ",
    "side": "positiondirection longshort side direction",
    "trade": "transactiontype",
    "detail": "datadiscriminator levelofdetail",
    "acquired": "dateacquired acquired acquisitiondate opendate purchasedate",
}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


# These head a value only where the numbers bear it out.
VAGUE_VALUES = _words("equity amount")
# Headers of a table of trades or payments, which says nothing of what is held today.
HISTORY = _words(
    "transactiontype transcode transaction transactiondescription action buysell activitytype "
    "proceeds netamount principalamount settlementdate settledate tprice tradeprice executionprice "
    "orderid tradeid tradetype 买卖标志 买卖方向 业务名称 发生金额 成交编号 成交价格 成交均价 "
    "売買区分 受渡日 受渡金額"
)
DATES = _words(
    "date time datetime tradedate rundate activitydate processdate transactiondate datum "
    "成交日期 成交时间 发生日期 交收日期 約定日"
)
# The first cell of a row that only frames the sections of a file.
FRAMES = _words("BOF BOA BOS EOS EOA EOF")
# Where every section is tagged, only these hold positions.
POSITION_SECTION = _pattern(r"^(?:POST |(?:long |short )?(?:open )?positions?$|holdings$)")

# Labels of figures outside the tables of positions, from the best down.
CASH_LABELS = (
    _words(
        "amountavailabletoinvest availabletoinvest cashavailabletoinvest cashavailabletotrade "
        "cashavailable availablecash 可用 可用资金 可用金额 可用余额"
    ),
    _words("endingcash"),
    _words("totalcash cashbalance 资金余额 預り金 现金余额"),
    _words("cash 现金 現金 余额"),
)
# These are followed by their parts or changes, so more figures in the row leave no doubt.
TOTAL_FIRST = _words("endingcash 預り金")
WORTH_LABELS = _words(
    "stockvalue presentvalue totalmarketvalue 参考市值 总市值 股票市值 評価額合計"
)
BASE_CURRENCY_LABELS = _words("basecurrency accountcurrency")
IN_BASE_CURRENCY = _words("basecurrencysummary basesummary")
SUMMARY = _words("netaccountvalue totalassets endingmktvalue 总资产 評価損益合計 含み損益").union(
    *CASH_LABELS, WORTH_LABELS
)

TOTAL = _pattern(r"^(?:sub[- ]?|grand )?totals?\b|\b(?:sub)?totals?:?$|[合小总總][计計]")
RATES = _pattern(r"(?:exchange|fx) rates?|為替|汇率|匯率")
PENDING = _pattern(r"^(?:pending|unsettled)\b")
CASH = _pattern(
    r"^\W*(?:(?:total|free|available|settled|uninvested|core|[A-Z]{3}|us dollars?)[ _])?cash"
    r"(?:\W*$|\s*(?:&|and|\+|\()|[ _](?:balance|account|available|sweep|fund|[A-Z]{3}$))"
    r"|^(?:现金|現金|可用资金|资金余额|預り金|liquidität|barbestand|contant|espèces)"
)
# At a price of 1, or with no price.
MONEY_MARKET = _pattern(
    r"money m(?:ar)?ke?t|cash reserves|\bsweep\b|\bfdic\b|bank deposit|settlement fund"
    r"|^(?-i:[A-Z]{3}XX)\b|\w\*\*(?:\s|$)"
)
CASH_KIND = _pattern(r"^cash\b|money market|^core\b")
DERIVATIVE_KIND = _pattern(
    r"^(?:equity |stock |index |equity and index |futures? )?options?\b(?! income| strateg)"
    r"|^(?:futures?|cfds?|opt|fut|fop)$|期权|期權|期货|先物|オプション"
)
OPTION_SYMBOL = _pattern(
    r"\d{6}[CP]\d|\d.*\s(?:call|put|[CP])$|\s(?:call|put)\s.*\d|\d\s[CP]\d|^[-+.]\w+\d[CP]\d"
)
BOND_KIND = _pattern(r"\bbonds?\b|fixed income|treasur|\bbills?\b|\bcds?\b|债券|債券")
BOND_NAME = _pattern(r"\d ?%|\b(?:due|cpn|mtd|matur\w+|t-?bill)\b")
# A CUSIP or an ISIN, where a share would have a ticker.
IDENTIFIER = re.compile(r"\d{3}[0-9A-Z]{5}\d|[A-Z]{2}[0-9A-Z]{9}\d")
SHORT = _pattern(r"^(?:short|空头?|沽空|売建)$")
SALE = _pattern(r"sell|sold|short|cover")
SECTION = _pattern(
    r"\b(?:stocks?|shares|equit(?:y|ies)|etfs?|etps?|funds?|bonds?|options?|futures|fixed income"
    r"|cash|core account|securities|holdings|positions|other)\b|株式|投資信託|債券|股票|基金|债券"
)
# Each finds an account's name in a title.
ACCOUNT_TITLES = (
    _pattern(r"^positions for (?!all.accounts)(?:account )?(.+?) as of"),
    _pattern(r"^account(?: number| no\.?| id| name)? ?[:#] ?(\S.{0,60})$"),
    _pattern(r"^(.{0,40}(?:[X*.•]{2,}-?|…|\D -|account #?)[A-Z]?\d{3,}\)?)$"),
    re.compile(r"^([A-Z]{1,3}\d{7,}|[A-Z]?\d{2,4}-\d{5,}(?:-\d+)?)$"),
)
ACCOUNT_KIND = re.compile(
    r"\b(?:IRA|Roth|401\(?[kK]|ISA|SIPP|TFSA|RRSP|HSA|Individual|Joint|Brokerage|Taxable)\b"
)
