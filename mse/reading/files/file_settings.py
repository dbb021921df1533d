"""What the user said about the form of a file, and how messages point to those options."""

import codecs
from dataclasses import dataclass

from mse.arguments import whole_number
from mse.errors import MSEError

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass
class Settings:
    """How to read a file; ``None`` leaves a matter to be detected. ``expected`` names help to find the header."""

    sheets: tuple[str | int, ...] = ()
    header_row: int | None = None
    encoding: str | None = None
    separator: str | None = None
    expected: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.header_row is not None:
            self.header_row = whole_number("The header row", self.header_row, least=0)
        if self.separator is not None:
            self.separator = _SEPARATORS.get(str(self.separator).lower(), str(self.separator))
            if len(self.separator.encode(errors="replace")) != 1 or self.separator in '"\r\n\0':
                raise MSEError(f"The separator is {self.separator!r}; give one character such as ';', or tab or space.")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
                self.encoding = codecs.lookup(self.encoding).name
            except (LookupError, TypeError, ValueError) as error:
                raise MSEError(
                    f"Unknown encoding {self.encoding!r}. Usual ones are utf-8, utf-16, cp1252 and cp1250."
                ) from error
