"""Buffer functions with no tables of their own, which call the symbol functions."""

from codegen.emit.forms.base import BUFFER_FUNCTIONS, Form, Part
from pysim.codes.code import Code


def has_whole_symbols(code: Code) -> bool:
    """Whether k divides 8, and a 32-bit accumulator holds a word plus a partial byte."""
    return 8 % code.k == 0 and code.n <= 25


def _symbols(code: Code, function: str) -> Part | None:
    return Part("buffer/symbols.c") if has_whole_symbols(code) else None


def _compact(code: Code, function: str) -> Part | None:
    return Part("buffer/compact.c") if has_whole_symbols(code) else None


def _bitwise(code: Code, function: str) -> Part:
    return Part(f"buffer/bitwise_{function}.c")


SYMBOLS = Form("symbols", BUFFER_FUNCTIONS, _symbols, portable=True)
BITWISE = Form("bitwise", BUFFER_FUNCTIONS, _bitwise, portable=True)
COMPACT = Form("compact", BUFFER_FUNCTIONS, _compact)
