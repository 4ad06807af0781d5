"""Which names a code may have: each becomes a C prefix and a file name."""

import re

from pysim.support.errors import InputError, shown

MAX_LENGTH = 48

_KEYWORDS = """auto bool break case char class const continue default delete do double else enum
extern false float for goto if inline int long namespace new operator private public register
restrict return short signed sizeof static struct switch template this true typedef union unsigned
void volatile while"""
# NAME.h would hide these on an include path.
_HEADERS = """arduino assert ctype endian errno features inttypes limits math signal stdarg stdbool
stddef stdint stdio stdlib string time"""
# Windows cannot hold files of these names.
_DEVICES = "aux con nul prn " + " ".join(f"com{i} lpt{i}" for i in range(1, 10))
_RESERVED = frozenset(f"{_KEYWORDS} {_HEADERS} {_DEVICES}".split())


def check_name(name: str, place: str) -> str:
    if name.lower() in _RESERVED:
        raise InputError(
            f'{place}: {shown(name)} is reserved in C or as a file. Use "{name}_code".'
        )
    if not re.fullmatch(rf"[A-Za-z][A-Za-z0-9_]{{0,{MAX_LENGTH - 1}}}", name):
        raise InputError(
            f"{place}: {shown(name)} cannot be a C prefix. Use a letter and then letters, digits "
            f'or _, at most {MAX_LENGTH} in all, like "{name_from(name)}".'
        )
    return name


def name_from(text: str) -> str:
    """A valid name close to any text.

    >>> name_from("2nd try!"), name_from("int")
    ('code_2nd_try', 'code_int')
    """
    name = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")
    if not name[:1].isalpha() or name.lower() in _RESERVED:
        name = f"code_{name}"
    return name[:MAX_LENGTH].rstrip("_")
