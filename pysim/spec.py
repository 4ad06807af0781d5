"""Spec files: to a `Code`, and back."""

import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pysim.channel.channel import Channel
from pysim.channel.channel_file import channel_record
from pysim.codes.code import Code, Pairs
from pysim.codes.families import FAMILIES
from pysim.codes.names import check_name, name_from
from pysim.codes.rules import RuleDecoder
from pysim.codes.spec_tables import code_from_tables
from pysim.receivers import DEFAULT_KIND, KINDS, fit_receiver, keys_of, kind_of, receiver_keys
from pysim.support import tomlfile
from pysim.support.arguments import PathLike, one_or_many, plain
from pysim.support.bits import pattern
from pysim.support.errors import InputError, choose
from pysim.support.tomlfile import Keys, Table, validate

CodeLike = PathLike | Mapping[str, Any] | Code
Codes = CodeLike | Iterable[CodeLike]

PAPER_CODES = ("isi_mitigating", "isi_free", "repetition3")
_BUILTIN = Path(__file__).parent / "codes" / "builtin"
_MOST_OPEN_WORDS_SHOWN = 256


class _Common(Keys):
    name: str
    description: str = ""
    receiver: Table = {}  # noqa: RUF012 (pydantic copies defaults)
    channel: Table = {}  # noqa: RUF012


class _Tables(Keys):
    encode: Table
    decode: Table = {}  # noqa: RUF012


def builtin_codes() -> list[str]:
    """The built-in codes, which `load_code` knows without a file.

    Returns:
        Their names, in alphabetical order.

    Example:
        >>> "hamming74" in builtin_codes()
        True
    """
    return tomlfile.stored_names(_BUILTIN)


def load_code(code: CodeLike) -> Code:
    """Load a code, and check its spec.

    Args:
        code: A built-in name (see `builtin_codes`), the path of a spec file, or a dict of a
            spec's keys. A `Code` is returned as it is.

    Returns:
        The code. If its spec gives no name, it takes the file's, or "custom" for a dict.

    Raises:
        InputError: There is no such code, or its spec is invalid. The message names the key.

    Example:
        >>> code = load_code("isi_mitigating")
        >>> code.n, code.k
        (4, 2)
        >>> load_code({"encode": {"0": "00", "1": "10"}}).n
        2
    """
    if isinstance(code, Code):
        return code
    if isinstance(code, Mapping):
        table = {"name": "custom", **tomlfile.top_table(code, "the code")}
        return code_from_table(table, "the code")
    path = tomlfile.locate(code, _BUILTIN, "code")
    table = {"name": name_from(path.stem), **tomlfile.read_table(path)}
    origin = path.stem if path.parent == _BUILTIN else path.name
    return replace(code_from_table(table, str(path)), origin=origin)


def code_list(codes: Codes) -> list[Code]:
    if not (given := one_or_many(codes)):
        raise InputError("codes: there are none. Give at least one.")
    return [load_code(code) for code in given]


def code_from_table(table: Table, source: str) -> Code:
    shared = _Common.model_fields
    common = validate(_Common, {k: v for k, v in table.items() if k in shared}, source)
    name = check_name(common.name.strip(), f"{source}: name")
    rest = {key: value for key, value in table.items() if key not in shared}
    if "family" in rest:
        family = choose(f"{source}: family", str(rest.pop("family")), FAMILIES)
        keys = validate(FAMILIES[family], rest, source, also=shared)
        try:
            code = keys.build(name)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        code = replace(code, family=(("family", family), *keys))
    else:
        tables = validate(_Tables, rest, source, also=[*shared, "family"])
        code = code_from_tables(name, tables.encode, tables.decode, source)
    record = channel_record(common.channel, f"{source}: channel") if common.channel else ()
    code = replace(code, description=common.description, designed_for=record)
    return with_receiver(code, common.receiver, source)


def with_receiver(code: Code, table: Table, source: str) -> Code:
    """The code with another [receiver] table."""
    keys = receiver_keys(table, source)
    keys.check(code, source)
    fixed: Pairs = tuple((key, value) for key, value in keys if value is not None)
    return replace(code, receiver=fixed if table else ())


def override_receiver(code: Code, kind: str | None = None, threshold: int | None = None) -> Code:
    """The code with another kind of receiver, or a fixed threshold, where either is given."""
    table: Table = {}
    kind = kind if kind is None else choose("--receiver", kind, KINDS)
    if kind and kind != kind_of(code).name:
        table = {"kind": kind}
    if threshold is not None:
        table = {"kind": kind or DEFAULT_KIND, "threshold": plain(threshold)}
    return with_receiver(code, table, code.name) if table else code


def with_open_receiver(code: Code) -> Code:
    """The code with the kind and size of its receiver, and every setting left to be fitted."""
    keys = keys_of(code)
    fixed = keys.implied_keys(code) | dict(code.receiver)
    if taps := keys.fixed_taps():
        fixed["history"] = len(taps.counts)
    kept = ("kind", *kind_of(code).shape_keys)
    return with_receiver(code, {key: fixed[key] for key in kept if key in fixed}, code.name)


def with_fitted_receiver(code: Code, channel: Channel) -> Code:
    """The code with every setting of its receiver fixed, those left open to suit the channel."""
    return with_receiver(code, fit_receiver(code, channel).table(), code.name)


def spec_table(code: Code) -> Table:
    table: Table = {"name": code.name}
    if code.description:
        table["description"] = code.description
    if code.family:
        table.update(code.family)
    else:
        rows = [_encode_rows(code, state) for state in range(len(code.words))]
        table["encode"] = dict(zip(code.states, rows, strict=True)) if code.states else rows[0]
        assert isinstance(code.decoder, RuleDecoder)
        if rules := code.decoder.rules:
            table["decode"] = {rule.pattern: pattern(rule.message, code.k) for rule in rules}
    if code.designed_for:
        table["channel"] = dict(code.designed_for)
    if code.receiver:
        table["receiver"] = dict(code.receiver)
    return table


def _encode_rows(code: Code, state: int) -> Table:
    rows: Table = {}
    for message, word in enumerate(code.words[state]):
        key = pattern(message, code.k)
        rows[key] = pattern(word, code.n)
        if code.states:
            rows[key] = {"word": rows[key], "next": code.states[code.successors[state][message]]}
    return rows


def format_spec(code: CodeLike) -> str:
    """Write a code as the text of a spec file.

    Args:
        code: Anything that `load_code` takes.

    Returns:
        TOML that loads as the same code, with its receiver and channel if it has them. Comments
        list a small family's codewords, or the received words that no decode rule covers.

    Raises:
        InputError: The code cannot be loaded.

    Example:
        >>> import tomllib
        >>> from molcodec import load_code
        >>> spec = tomllib.loads(format_spec("hamming74"))
        >>> spec["family"], load_code(spec).n
        ('linear', 7)
    """
    code = load_code(code)
    text = tomlfile.dump({"format": tomlfile.FORMAT, **spec_table(code)})
    notes = _codeword_notes(code) if code.family else _open_word_notes(code)
    return "\n".join([text, *(f"# {line}" for line in notes)]).rstrip() + "\n"


def _codeword_notes(code: Code) -> list[str]:
    if code.k > 4:
        return []
    pairs = [f"{pattern(message, code.k)} -> {pattern(w, code.n)}" for message, w in code.codebook]
    return ["Codewords:", *pairs]


def _open_word_notes(code: Code) -> list[str]:
    assert isinstance(code.decoder, RuleDecoder)
    words = np.flatnonzero(code.decoder.stated() < 0)
    if not len(words):
        return []
    listed = words[:_MOST_OPEN_WORDS_SHOWN]
    pairs = [
        f"{pattern(word, code.n)}->{pattern(message, code.k)}"
        for word, message in zip(listed, code.decoder.decode(listed), strict=True)
    ]
    rest = [f"and {len(words) - len(listed)} more"] if len(words) > len(listed) else []
    title = f"Open words ({len(words)}) go to the nearest codeword, ties to the lowest message:"
    return [title, *textwrap.wrap("  ".join(pairs), 76, break_on_hyphens=False), *rest]
