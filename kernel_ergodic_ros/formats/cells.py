"""Numbers as spreadsheets and locales spell them."""

import math
import re
from collections.abc import Iterable

_MISSING = {"", "na", "n/a", "#n/a", "null", "none"}
_PADDING = " \t\n\u00a0\ufeff\u200b\0\x1a"
_NUMBER = re.compile(r"'?[-+\u2212]?([.,]?\d[\d.,'\u00a0\u202f]*(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_GROUPED = {
    decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{group}' \u00a0\u202f]\d{{3}})+([{decimal}]\d*)?")
    for decimal, group in (".,", ",.")
}


def trimmed(cell: str) -> str:
    return cell.strip(_PADDING)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(trimmed(cell)))


def decimal_mark(cells: Iterable[str]) -> str:
    """Whichever of point and comma most of the numbers use."""
    votes = sum(
        (cell.rfind(",") > cell.rfind(".")) - (cell.rfind(".") > cell.rfind(","))
        for cell in cells
        if is_number(cell)
    )
    return "," if votes > 0 else "."


def number(cell: str, decimal: str) -> float:
    """The cell's value, or NaN if it is marked as missing. ValueError says why it is neither."""
    if not cell:
        return math.nan
    try:
        if decimal == ".":
            return float(cell)
        if "." not in cell:
            return float(cell.replace(",", "."))
    except ValueError:
        pass
    text = trimmed(cell).replace("\u2212", "-").lstrip("'")
    if text.lower() in _MISSING:
        return math.nan
    if _GROUPED[decimal].fullmatch(text):
        if re.fullmatch(r"[-+]?\d+[.,]\d{3}", text) and decimal not in text:
            raise ValueError(f"{text!r} is ambiguous, as the decimal mark is {decimal!r} elsewhere")
        text = re.sub(rf"[^-+\d{decimal}]", "", text)
    try:
        return float(text.replace(decimal, "."))
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a number") from None
