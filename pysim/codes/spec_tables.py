"""The [encode] and [decode] tables of a spec, read and checked."""

import re
from typing import Any

import numpy as np

from pysim.codes.code import MAX_K, MAX_TABLE_N, Code
from pysim.codes.rules import Rule, RuleDecoder
from pysim.support.bits import pattern
from pysim.support.errors import InputError, shown, suggest
from pysim.support.tomlfile import Keys, Table, validate

MAX_STATES = 256
MAX_ENTRIES = 1 << 16
MAX_RULE_MATCHES = 1 << 22


class _Step(Keys):
    word: Any
    next: str | int


def read_bits(value: object, place: str, width: int | None = None, symbols: str = "01") -> str:
    """A string of bits, less the spaces or underscores that group them."""
    if not isinstance(value, str):
        raise InputError(
            f"{place}: {shown(value)} is not in quotes, so leading zeros could be lost. "
            'Write the bits as text, like "0100".'
        )
    bits = re.sub(r"[\s_]", "", value.lower()).removeprefix("0b")
    if not bits or set(bits) - set(symbols):
        raise InputError(f"{place}: {shown(value)} is not bits. Use only {', '.join(symbols)}.")
    if width is not None and len(bits) != width:
        raise InputError(
            f"{place}: {shown(value)} has {len(bits)} bits where the code has {width}. "
            "Give them all one length."
        )
    return bits


def code_from_tables(name: str, encode: Table, decode: Table, source: str) -> Code:
    has_state = any(isinstance(value, dict) for value in encode.values())
    states = tuple(encode) if has_state else ()
    sections = {f"encode.{state}": encode[state] for state in states} or {"encode": encode}
    _check_size(sections, source)
    reader = _EncodeReader(source, states)
    rows = [reader.section(title, table) for title, table in sections.items()]
    assert reader.n and reader.k
    owners = {word: message for word, (message, _) in reader.owners.items()}
    rules = _read_rules(decode, owners, reader.n, reader.k, source)
    codebook = tuple(sorted((message, word) for word, message in owners.items()))
    return Code(
        name,
        reader.n,
        reader.k,
        words=tuple(tuple(word for word, _ in row) for row in rows),
        decoder=RuleDecoder(reader.n, codebook, rules),
        states=states,
        successors=tuple(tuple(after for _, after in row) for row in rows) if states else (),
    )


def _check_size(sections: Table, source: str) -> None:
    for title, table in sections.items():
        if not isinstance(table, dict) or not table:
            raise InputError(
                f"{source}: {title}: should be a table of messages and their codewords. Write "
                '[encode] with lines like 01 = "0100", or [encode.STATE] for every state.'
            )
    if len(sections) > MAX_STATES or sum(map(len, sections.values())) > MAX_ENTRIES:
        raise InputError(
            f"{source}: encode: past the limit of {MAX_STATES} states or {MAX_ENTRIES} entries. "
            "Use a smaller code or a family."
        )


class _EncodeReader:
    """Takes n and k from the first entry, and checks the others against them."""

    def __init__(self, source: str, states: tuple[str, ...]) -> None:
        self.source = source
        self.states = states
        self.n: int | None = None
        self.k: int | None = None
        self.owners: dict[int, tuple[int, str]] = {}

    def section(self, title: str, table: Table) -> list[tuple[int, int]]:
        """The (codeword, next state) for each message."""
        row: dict[int, tuple[int, int]] = {}
        for key, value in table.items():
            entry = f"{title}.{key[:70]}"
            message = self._message(key, entry)
            if message in row:
                raise InputError(f"{self.source}: {entry}: message given twice. Remove one.")
            word, after = self._step(value, entry) if self.states else (value, 0)
            row[message] = self._word(word, message, entry), after
        assert self.k
        for message in range(1 << self.k):
            if message not in row:
                raise InputError(
                    f"{self.source}: {title}: message {pattern(message, self.k)} is missing. "
                    f"Give a codeword for all {1 << self.k} messages."
                )
        return [row[message] for message in sorted(row)]

    def _message(self, key: str, entry: str) -> int:
        bits = read_bits(key, f"{self.source}: {entry}", self.k)
        self.k = len(bits)
        if self.k > MAX_K:
            raise InputError(f"{self.source}: {entry}: the limit is k = {MAX_K}. Use fewer bits.")
        return int(bits, 2)

    def _step(self, value: object, entry: str) -> tuple[object, int]:
        if not isinstance(value, dict):
            raise InputError(
                f"{self.source}: {entry}: an encoder with state needs the next state too. "
                'Write { word = "...", next = "..." }.'
            )
        step = validate(_Step, value, self.source, f"{entry}.")
        if (after := str(step.next)) not in self.states:
            raise InputError(
                f"{self.source}: {entry}.next: unknown state {shown(after)}. "
                + suggest(after, self.states)
            )
        return step.word, self.states.index(after)

    def _word(self, value: object, message: int, entry: str) -> int:
        bits = read_bits(value, f"{self.source}: {entry}", self.n)
        self.n = len(bits)
        if self.n > MAX_TABLE_N:
            raise InputError(
                f"{self.source}: {entry}: n = {self.n} is past the limit of {MAX_TABLE_N} for "
                "lookup tables. Use shorter codewords or a family."
            )
        owner, first = self.owners.setdefault(int(bits, 2), (message, entry))
        if owner != message:
            raise InputError(
                f"{self.source}: {entry}: codeword {bits} is already that of {first}, so no "
                "decoder could tell them apart. Change one."
            )
        return int(bits, 2)


def _read_rules(
    table: Table, owners: dict[int, int], n: int, k: int, source: str
) -> tuple[Rule, ...]:
    rules = []
    for key, value in table.items():
        place = f"{source}: decode.{key[:70]}"
        rules.append(Rule(read_bits(key, place, n, "01x"), int(read_bits(value, place, k), 2)))
    if sum(1 << rule.pattern.count("x") for rule in rules) > MAX_RULE_MATCHES:
        raise InputError(
            f"{source}: decode: the rules match more than {MAX_RULE_MATCHES} words in all. "
            "Remove those that overlap."
        )
    claimed = np.full(1 << n, -1)
    claimed[list(owners)] = list(owners.values())
    for rule in rules:
        words = rule.words()
        for word in np.compress((claimed[words] >= 0) & (claimed[words] != rule.message), words):
            other = "the clean codeword of"
            if word not in owners:
                earlier = next(earlier for earlier in rules if word in earlier.words())
                other = f"which decode.{earlier.pattern} gives to"
            raise InputError(
                f"{source}: decode.{rule.pattern}: matches {pattern(word, n)}, {other} message "
                f"{pattern(claimed[word], k)}. Narrow or remove the rule."
            )
        claimed[words] = rule.message
    return tuple(rules)
