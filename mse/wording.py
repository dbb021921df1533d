"""Numbers, lists and options as a sentence needs them, rounded alike on every machine."""

import math
from collections.abc import Callable, Iterable
from contextvars import ContextVar

# The browser page has controls in place of options. While it works, this holds its function that names them.
NAME_CONTROL: ContextVar[Callable[[str, object], str] | None] = ContextVar("name_control", default=None)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items with commas, and count those past the first few.

    >>> listing("abcd", most=2)
    'a, b and 2 more'
    """
    texts = [str(item) for item in items]
    if len(texts) <= most:
        return ", ".join(texts)
    return f"{', '.join(texts[:most])} and {len(texts) - most:,} more"


def joined(items: Iterable[object]) -> str:
    """Join items as a sentence does.

    >>> joined("ABC")
    'A, B and C'
    """
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def plural(number: int, one: str, many: str | None = None) -> str:
    """Write a number with its noun.

    >>> plural(1, "row"), plural(1200, "person", "people")
    ('1 row', '1,200 people')
    """
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def option(name: str, value: object = None) -> str:
    """Name an option for users of the command and of Python alike, or its control for users of the browser page.

    >>> option("header_row"), option("count", False)
    ('--header-row (header_row= in Python)', '--no-count (count=False in Python)')
    """
    name_control = NAME_CONTROL.get()
    if name_control is not None:
        return name_control(name, value)
    flag = name.replace("_", "-")
    if value is None:
        return f"--{flag} ({name}= in Python)"
    words = f"no-{flag}" if value is False else flag if value is True else f"{flag} {value}"
    return f"--{words} ({name}={value!r} in Python)"


def printable(text: object) -> str:
    """Escape the control characters in a user's label, which could break a row or steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def valid_text(text: str) -> str:
    r"""Escape the bytes of a file name or an argument that are not UTF-8, so that the text can be written.

    >>> print(valid_text("polic\udceda"))
    polic\xeda
    """
    try:
        return text.encode(errors="surrogateescape").decode(errors="backslashreplace")
    except UnicodeEncodeError:
        return text.encode(errors="backslashreplace").decode()


def people(value: float) -> str:
    """Write a number of people.

    >>> people(1234.6), people(math.inf), people(math.nan)
    ('1,235', 'infinite', '-')
    """
    return f"{nearest(value):,}" if math.isfinite(value) else number(value)


def number(value: float, decimals: int = 1) -> str:
    """Write a number with a fixed count of decimals."""
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    return f"{value:z,.{decimals}f}"


def limits(lower: float, upper: float) -> str:
    """Write an interval, rounded outward to whole people.

    >>> limits(181.9, 1331.1), limits(100.0, math.inf), limits(math.nan, math.inf)
    ('181 to 1,332', '100 or more', '-')
    """
    if math.isnan(lower) or math.isnan(upper) or math.isinf(lower):
        return "-"
    low = f"{down(lower):,}"
    return f"{low} or more" if math.isinf(upper) else f"{low} to {up(upper):,}"


def percent(level: float) -> str:
    """Write a confidence level: 0.95 is 95%."""
    return f"{100 * level:.10g}%"


def share(value: float) -> str:
    """Write a share in whole per cents, but never as none or all if it is not.

    >>> share(0.123), share(0.001), share(0.999), share(1)
    ('12%', '<1%', '>99%', '100%')
    """
    if 0 < value <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= value < 1 else f"{value:.0%}"


def p_value(p: float) -> str:
    """Write a p-value."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def nearest(value: float) -> int:
    """Round a half upward, so that the seen and the rounded unseen add up to the rounded total.

    >>> nearest(442.5), nearest(443.5 - 1e-11), nearest(443.4999)
    (443, 444, 443)
    """
    return down(value + 0.5)


def down(value: float) -> int:
    """Round down, but not for a shortfall that is mere round-off."""
    return math.floor(value + _slack(value))


def up(value: float) -> int:
    """Round up, but not for an excess that is mere round-off."""
    return -down(-value)


def _slack(value: float) -> float:
    # Closed-form estimates are often exactly a whole number or a half. A solver lands just above or just below,
    # depending on the processor, and that must not decide what is printed.
    return min(1e-9 * abs(value), 1e-3)
