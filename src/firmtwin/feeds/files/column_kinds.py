"""What the further columns of a long table are: names, order numbers, takings and settings.

In a wide table the same words may name firms, so they are kept apart from `vocabulary`.
"""

import re
from functools import lru_cache

from firmtwin.feeds.files.vocabulary import BRACKETS, CURRENCIES, role_of, words_of

JOINT = " / "
"""Between the parts of a name from several columns."""
NAME_KINDS = (
    *("firm", "company", "product", "code", "heading", "vendor", "entity"),
    *("description", "group", "place", "text"),
)
"""The kinds that can name what is advised on, the most trusted first."""

_CODE = "(id|code|no|nr|nbr|num|number|nummer|key|sk|ref|reference)"
_THING = (
    "(product|(line|menu)?item|article|artikel|articulo|produkt|produit|producto|produto|prodotto"
    "|material|articolo|prod|towar|urun|商品|товар|номенклатура)"
)
_COUNT = "(qty|quantity|units|cnt|count)"
_TIME = "(in)?(days?|weeks?|months?|periods?)?"
_KINDS = {
    "firm": "firm",
    "code": f"(unique|series)id|({_THING}|variant|seller)?sku{_CODE}?|upc|ean|gtin|asin|barcode"
    f"|plu|matnr|(inventory)?({_THING}|part|stock|style|variant){_CODE}"
    f"|(codice|codigo|code|ref){_THING}|商品コード",
    "product": f"({_THING}|productservice|commodity|series|goods|stockitem)"
    "(name|title|detail|fullname|名|名称|adi)?",
    "description": f"({_THING}|line|memo)?desc(ription)?|memo|(artikel)?bezeichnung|designation"
    "|libelle|descripcion|descrizione|descricao|omschrijving|benamning",
    "vendor": f"{_THING}?(vendor|supplier)(name|{_CODE})?",
    "group": f"{_THING}(type|line)|{_THING}?(sub)?(cat|category|family|dept|department|group)"
    f"(name|{_CODE})?",
    "place": "(store|shop|branch|outlet|location|warehouse|depot|site|plant|retailer|region|country"
    f"|state|city|geo|(sales)?channel|filiale|land|pays|pais)(name|location|{_CODE})?",
    "order": "(amazon|sales)?(order|invoice|receipt|transaction|trans|txn|ticket|bill|billing|check"
    f"|document|doc|sale|basket|beleg|rechnungs?|bon)(line|item)?{_CODE}"
    "|receipt|invoice|ticket|num|billingdocument|vbeln",
    "customer": f"(customer|cust|client|buyer|kunden?|soldto|cashier)(name|party|email|{_CODE})?"
    f"|(contact|billing)name|payment(method|type|mode)|(member|user){_CODE}|kunag|kunnr",
    "status": "(order|financial|transaction|document|event|entry|line|invoice)?(status|type)"
    "|movement(type)?",
    "mark": "(is)?(cancell?ed(at|on)?|void(ed)?|deleted|storno|storniert|annule|anulad[oa])"
    "|is(return|refund)|(is)?(returned|refunded)",
    "moment": "(created|ordered|sold|placed|purchased|processed)(at|on)(utc)?|created"
    "|(order|sale|transaction|purchase)(date)?time(stamp)?",
    "quantity": f"({_THING}|line|transaction|order|ordered|invoiced?|billed|billing|shipped)"
    f"({_COUNT}|menge)(day)?|({_COUNT}|items)(ordered|invoiced|billed|shipped|purchased|out)"
    "|[a-z]+ssold|anzahl|fkimg|kwmeng",
    "value": "y|(obs)?value|(order|total)?demand|count|(num|number)?(of)?orders"
    "|consumption|usage|amount|out|issued|d[ie]spatched",
    "price": "unitamount|(item|selling|unit)?rate",
    "revenue": "(sumof)?(net|netto|gross|brutto|total|line|row|item|sales?|product|ext|extended)*"
    "(revenues?|turnover|takings|umsatz|amount|amt|total|subtotal|gesamtpreis|betrag|erlose?"
    "|importe|montant|chiffredaffaires|omzet|bedrag)(netto|brutto|ht|ttc|(ex|in)cl(vat|tax|btw))?"
    "|(total|extended|ext|line)price|(net|sales|line)value|(ordered)?productsales|money|netwr"
    "|ingresos|fatturato|imponibile|faturamento|receita|valortotal|ca(ht|ttc)|possales",
    "traffic": "(total|num|number)?(of)?(transactions|visitors|visits|sessions|footfall|guests)",
    "on_order": f"({_COUNT}|stock)?(onorder|intransit|onpo|openpo|incoming|inbound){_COUNT}?",
    "lead_time": f"(supplier|production)?(leadtime|lieferzeit){_TIME}|leaddays",
    "min_lot": f"moq|min(imum)?(order{_COUNT}?|lot(size)?|batch(size)?)",
    "lot_size": "(lot|batch)size|ordermultiple|casepack",
    "shelf_life": f"shelflife{_TIME}",
    "service_level": "(target)?servicelevel(percent|pct)?",
}
_PATTERNS = {kind: re.compile(pattern) for kind, pattern in _KINDS.items()}
_LATER = re.compile(
    "due|ship|deliver|paid|pay|fulfil|cancel|refund|update|modif|planned|expir|export|closed|birth"
    "|^sent"
)
_NOT_SELLING = re.compile(
    "manufactur|purchase|buy|cost|compare|competitor|rival|supplier|shipping|wrap"
)


@lru_cache(maxsize=4096)
def kind_of(header: str) -> str | None:
    """The kind of column that a header names, if it is one of those above."""
    words = words_of(BRACKETS.sub(" ", header[:200]).replace("#", " no "))
    joined = "".join(word for word in words if word not in CURRENCIES)
    if kind := next((k for k, pattern in _PATTERNS.items() if pattern.fullmatch(joined)), None):
        return kind
    return {"firm": "company", "entity": "entity", "revenue": "revenue"}.get(role_of(header) or "")


def is_code(header: str) -> bool:
    """Whether a column of names holds codes, such as "store id"."""
    return kind_of(header) == "code" or bool(re.fullmatch(_CODE, "".join(words_of(header)[-1:])))


def is_later_date(header: str) -> bool:
    """Whether a date is not that of the sale, but of its payment, delivery or the like."""
    return bool(_LATER.search("".join(words_of(header))))


def is_per_unit(header: str) -> bool:
    """Whether a header says that its money is for one unit."""
    return any(word in "".join(words_of(header)) for word in ("unit", "per", "stuck"))


def is_list_price(header: str) -> bool:
    """Whether a price is the one before discounts."""
    return not {"list", "base", "regular", "original", "standard"}.isdisjoint(words_of(header))


def is_other_price(header: str) -> bool:
    """Whether a price is not the one that the firm sold at."""
    return bool(_NOT_SELLING.search("".join(words_of(header))))
