"""What headers and labels mean. Case, accents, spacing and units make no difference."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from firmtwin.feeds.files.grid import Cell, cell_text

FIGURE_ROLES = ("sales", "price", "production", "stock", "unit_cost")
DRIVER = "drivers."
"""Starts the name of a driver among the figures, and the header of one in JSON."""
PERIOD_PARTS = ("year", "quarter", "month", "week", "day", "hour")
PERIOD_ROLES = ("period", "date", *PERIOD_PARTS)

_SYNONYMS = {
    "period": "period periode periodo round step time timeperiod periodid fiscalperiod "
    "reportingperiod zeitraum yearmonth yearweek yearquarter 期间 период",
    "date": "date datum fecha data datetime timestamp ds weekending weekended weekend weekstart "
    "weekstarting weekbeginning weekcommencing weekof monthend monthending monthstart periodend "
    "periodending periodstart 日期 日付 дата",
    "year": "year yr jahr annee ano anno jaar fiscalyear fy cropyear marketyear 年 год",
    "quarter": "quarter qtr quartal trimestre",
    "month": "month mon monat mois mes mese maand 月 месяц",
    "week": "week wk isoweek calendarweek fiscalweek woche kw kalenderwoche semaine semana "
    "settimana неделя",
    "day": "day tag jour dia giorno dag",
    "hour": "hour hr stunde heure hora uhrzeit",
    "firm": "firm company brand competitor producer manufacturer maker seller supplier vendor "
    "business player firma unternehmen marke hersteller anbieter entreprise societe marque empresa "
    "marca azienda bedrijf merk 公司 会社 фирма компания",
    # These name the firm only in a file that has none of the above.
    "entity": "entity name country product item sku store shop retailer outlet plant region "
    "organisation organization land pays pais produkt produit producto artikel",
    "sales": "sales sale sold shipments shipped absatz absatzmenge menge verkauf verkaufe verkauft "
    "verkaufsmenge stuckzahl ventes quantite quantitevendue ventas cantidad unidades "
    "unidadesvendidas vendas quantidade vendite quantita verkoop aantal 销量 数量 販売数 продажи",
    "price": "price prices preis stuckpreis einzelpreis verkaufspreis marktpreis prix prixunitaire "
    "precio preciounitario preco prezzo prijs asp salesprice saleprice 价格 価格 単価 цена",
    "production": "production produced output made manufactured produktion produktionsmenge "
    "produccion producao produzione productie 产量 производство",
    "stock": "stock stocks inventory inventories onhand stockonhand inventoryonhand instock "
    "stocklevel inventorylevel stockcount bestand lager lagerbestand inventario existencias "
    "estoque scorte voorraad 库存 在庫 запас",
    "unit_cost": "cost costs unitcost costprice purchaseprice marginalcost variablecost "
    "kosten stuckkosten cout coutunitaire coste costo costeunitario costounitario custo kostprijs "
    "成本 себестоимость",
}
# These give way to a column that a word above names. A new word belongs here, so that it cannot
# change how a file that already has such a column is read.
_RARER = {
    "date": "orderdate invoicedate saledate salesdate transactiondate belegdatum rechnungsdatum "
    "datedevente fechadeventa fkdat tarih",
    "sales": "stuck verkauftemenge qte qtevendue cantidadvendida quantidadevendida qtd antal ilosc "
    "количество uds qta qtde miktar adet mnozstvi",
    "price": "precounitario cena pris soldfor 单价 puht pvp vk vknetto vkbrutto nettovk bruttovk "
    "valorunitario prezzounitario prijsperstuk apris cenanetto fiyat birimfiyat",
    "stock": "soh qoh currentstock currentinventory availablestock stockavailable stockbalance "
    "qtyavailable availableqty quantityavailable availablequantity endbestand",
}
CURRENCIES = frozenset(
    "usd eur gbp jpy chf cad aud nzd cny rmb inr brl mxn sek nok dkk pln czk huf zar rub krw sgd "  # noqa: SIM905
    "hkd euro euros dollar dollars kr zl kc rs fr".split()
)
_COUNTS = frozenset(["units", "qty", "quantity", "quantities", "volume", "vol", "pcs", "pieces"])
UNITS = _COUNTS | frozenset(
    "unit each ea pc stk stuck kg kgs lb lbs oz ton tons tonne tonnes mt bbl barrel barrels bag "  # noqa: SIM905
    "bags case cases box boxes items litre litres liter liters gal gallon gallons kwh mwh gwh "
    "m3 hl nos".split()
)
_COUNTED = frozenset(
    "sold menge quantite qte cantidad unidades quantidade quantita aantal".split()  # noqa: SIM905
)
_SCALES = frozenset(
    ["000", "000s", "1000", "1000s", "thousand", "thousands", "million", "millions"]
)
_QUALIFIERS = frozenset(
    "net gross actual avg average mean daily weekly monthly quarterly annual yearly market selling "  # noqa: SIM905
    "closing ending end of the no nr num number id code name total sum".split()
)
_MEASURES = frozenset(
    ["revenue", "revenues", "turnover", "umsatz", "profit", "margin", "share", "percent", "pct"]
)
# These rule out a firm only as the last word: Discount Tire is one, and "Acme discount" is not.
_NOT_FIRMS = frozenset(
    "growth change discount promo promotion forecast budget target demand capacity customers tax "  # noqa: SIM905
    "vat temperature holiday amount value cost costs cogs note notes comment comments".split()
)
# "Qty ordered" and "Qty delivered" are not two firms.
_STAGES = frozenset(
    ["ordered", "delivered", "invoiced", "billed", "purchased", "received", "returned", "refunded"]
)
_INDEXES = frozenset(
    "index idx id no nr row rowid rownumber rownum rowno rownames level0 sno srno slno "  # noqa: SIM905
    "lfdnr".split()
)
_NOT_PRICES = frozenset(
    "change index growth forecast low high max min elasticity log ln lag diff percent pct total "  # noqa: SIM905
    "ratio rank extended".split()
)
_TOTALS = "total totals totale totaal totaux subtotal summe gesamt insgesamt 合计 合計 итого"
_SUMMARIES = (
    "sum average avg mean median min max count rows records ytd mittelwert moyenne promedio"
)

_USUAL_ROLES = {word: role for role, words in _SYNONYMS.items() for word in words.split()}
_ROLES = _USUAL_ROLES | {word: role for role, words in _RARER.items() for word in words.split()}
_WORD = re.compile(r"[^\W_]+")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z])")
BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LONGEST_HEADER = 300


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """Plain lower-case words. Any currency sign is "usd", and % is "percent"."""
    spaced = unicodedata.normalize("NFKD", _CAMEL.sub(" ", text[:_LONGEST_HEADER]))
    if spaced.isascii():
        return tuple(_WORD.findall(spaced.replace("$", " usd ").replace("%", " percent ").lower()))
    signs = {"Sc": " usd ", "Mn": ""}
    plain = "".join(signs.get(unicodedata.category(c), c) for c in spaced).replace("%", " percent ")
    return tuple(_WORD.findall(unicodedata.normalize("NFC", plain).casefold()))


@lru_cache(maxsize=4096)
def role_of(header: str) -> str | None:
    """The field or the part of a period that a header names; "revenue" for sales in money."""
    header = re.sub("#$", " no", header[:_LONGEST_HEADER])
    every = words_of(header)
    if "percent" in every or (every[1:] == ("in",) and every[0] in _COUNTS):  # Goods received.
        return None
    words = words_of(BRACKETS.sub(" ", header))
    role = _role(words, _USUAL_ROLES) or _role(words, _ROLES)
    is_numbered = role == "stock" or words[:1] == ("sale",)
    codes = ("id", "code", "name", *(("no", "nr", "number") if is_numbered else ()))
    if role in FIGURE_ROLES and words[-1] in codes:  # A stock code is no stock, nor "Sale #" sales.
        return None
    if role in ("sales", "production", "stock") and not CURRENCIES.isdisjoint(every):
        return "revenue" if role == "sales" else None
    return None if role in ("price", "unit_cost") and "total" in every else role


@lru_cache(maxsize=4096)
def is_rare(header: str) -> bool:
    """Whether a header has its role from one of the rarer words."""
    words = words_of(BRACKETS.sub(" ", header[:_LONGEST_HEADER]))
    return bool(role_of(header)) and (not _role(words, _USUAL_ROLES) or "nos" in words)


def _role(words: tuple[str, ...], roles: dict[str, str]) -> str | None:
    if role := roles.get("".join(words)):
        return role
    for joint in ("per", "in"):
        if joint in words[1:] and (joint == "per" or is_unit(words[words.index(joint, 1) + 1 :])):
            words = words[: words.index(joint, 1)]
    core = [w for w in words if not is_unit([w]) and w not in _QUALIFIERS]
    if not core:
        held = not {"closing", "ending"}.isdisjoint(words)
        return None if _COUNTS.isdisjoint(words) else "stock" if held else "sales"
    if len(core) == 2 and core[1] == "date":
        return "date"
    return roles.get("".join(core))


def count_roles(cells: Iterable[Cell]) -> int:
    """How many different things a row would name, were it the header."""
    texts = (cell for cell in cells if isinstance(cell, str) and not cell[:1].isdigit())
    return len({role_of(cell_text(text)) for text in texts} - {None})


def counts_units(header: str) -> bool:
    """Whether a header says that it counts things, as "Sales" alone does not."""
    return any(word in UNITS or word in _COUNTED for word in words_of(header))


def is_unit(words: Iterable[str]) -> bool:
    """Whether the words only give a unit, a currency or a scale."""
    return all(word in UNITS or word in CURRENCIES or word in _SCALES for word in words)


def mentions_price(header: str) -> bool:
    """Whether a header could be a price: "list price" could, and "price change" could not."""
    words = words_of(header)
    if role_of(header) is not None or not _NOT_PRICES.isdisjoint(words):
        return role_of(header) == "price"
    return any(part in word for word in words for part in ("price", "preis", "precio", "prix"))


def is_index(header: str) -> bool:
    """Whether a header is that of row numbers."""
    words = words_of(header)
    return not words or "".join(words) in _INDEXES or words[0] == "unnamed"


def is_row_number(header: str) -> bool:
    """Whether a header is one that a program gives to its own count of the rows."""
    return is_index(header) and words_of(header) not in (("id",), ("no",), ("nr",))


def could_name_a_firm(header: str) -> bool:
    """False for the other things that a table of sales tends to hold."""
    own = [word for word in words_of(BRACKETS.sub("", header)) if not is_unit([word])]
    is_measure = not _MEASURES.isdisjoint(words_of(header)) or not _NOT_FIRMS.isdisjoint(own[-1:])
    return not is_index(header) and not is_measure and " ".join(own) not in _STAGES


def mentions_total(label: str) -> bool:
    """Whether a label has a word such as "total" in it."""
    return any(word in _TOTALS.split() for word in words_of(label))


def may_be_total(label: str) -> bool:
    """Whether a label is a summary, or one such as "Total March"."""
    return is_summary(label) or mentions_total(label)


def is_summary(label: str) -> bool:
    """Whether a label is "Total", "Average" or the like, and names nothing else."""
    words = set(words_of(label))
    known = {*_TOTALS.split(), *_SUMMARIES.split(), "all", "overall", "world", "market", "industry"}
    fillers = {
        "grand",
        "sub",
        "firms",
        "companies",
        "brands",
        "countries",
        "general",
        "sales",
        "price",
    }
    return bool(words & known) and words <= known | fillers | _COUNTS
