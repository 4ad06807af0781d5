"""What the user asks of the generated C."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from pysim.channel.channel import MAX_READING, Channel
from pysim.channel.channel_file import ChannelLike, designed_channel, load_channel
from pysim.codes.code import Code
from pysim.support.arguments import flag, refusal, text, whole_number
from pysim.support.errors import InputError, choose


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `generate`, `verify`, `measure` and `build`; each is the flag of its name."""

    channel: ChannelLike | None = None
    """What the receiver is fitted to; if None, the one that the spec records, or else `paper`."""
    fair: bool = False
    receiver: str | None = None
    """A kind, like "feedback", in place of the spec's kind."""
    threshold: int | None = None
    target: str | None = None
    """The chip to choose forms for; None gives portable C, checked on the host."""
    optimize: str | None = None
    """"size" or "speed"; None is the smallest whose running time is independent of the data."""
    forms: Mapping[str, str] = field(default_factory=dict)
    """A form for any of the functions, in place of a search."""
    self_test: bool = False
    layout: str = "flat"
    link: bool = False
    samples: int = 8
    """In a slot, for the link's receiver."""
    falling: bool = False
    """Whether the link's readings fall with the concentration."""
    checked: bool = False
    expect_name: str | None = None

    def __post_init__(self) -> None:
        taken: dict[str, object] = {
            name: flag(f"--{name}", getattr(self, name))
            for name in ("fair", "self_test", "link", "falling", "checked")
        }
        taken["samples"] = whole_number("--samples", self.samples)
        if self.threshold is not None:
            taken["threshold"] = whole_number("--threshold", self.threshold, 1, MAX_READING)
        if self.channel is not None:
            load_channel(self.channel)
        for name in ("receiver", "target", "optimize", "layout", "expect_name"):
            if getattr(self, name) is not None:
                text(f"--{name}", getattr(self, name))
        if not isinstance(self.forms, Mapping) or not all(isinstance(f, str) for f in self.forms):
            raise refusal("--forms", self.forms, 'a dict, like {"encode": "array"}')
        if self.falling and not self.link:
            raise InputError("--falling is for the link's receiver. Add --link.")
        for name, value in taken.items():
            object.__setattr__(self, name, value)

    @classmethod
    def of(cls, given: "OptionsLike") -> "Options":
        if isinstance(given, Mapping):
            names = [each.name for each in fields(cls)]
            return cls(**{choose("options", key, names): value for key, value in given.items()})
        if given is not None and not isinstance(given, Options):
            raise refusal("options", given, "Options(...), or a dict of its keywords")
        return given or cls()

    def channel_for(self, code: Code) -> Channel:
        if self.channel is None and (recorded := designed_channel(code, self.fair)):
            return recorded
        return load_channel(self.channel or "paper").for_code(code, self.fair)

    def command(self, code: Code) -> str:
        """The command that writes the same files, when run in a folder with the user's own."""
        words = ["molcodec", "generate", _argument(code.origin or f"{code.name}.toml")]
        channel = load_channel(self.channel or "paper")
        is_named = channel.name != "paper" or (code.designed_for and self.channel is not None)
        flags = [
            ("--channel", is_named and _argument(channel.name)),
            *(("--set", edit) for edit in channel.edits),
            ("--fair", self.fair),
            ("--receiver", self.receiver),
            ("--threshold", self.threshold),
            ("--target", self.target),
            ("--optimize", self.optimize),
            ("--forms", ",".join(f"{function}={form}" for function, form in self.forms.items())),
            ("--checked", self.checked),
            ("--link", self.link),
            ("--samples", self.link and self.samples),
            ("--falling", self.falling),
            ("--self-test", self.self_test),
            ("--layout", self.layout != "flat" and self.layout),
        ]
        for name, value in flags:
            if value:
                words += [name] if value is True else [name, str(value)]
        return shlex.join([*words, "-o", "."])


OptionsLike = Options | Mapping[str, Any] | None


def _argument(file_name: str) -> str:
    return f"./{file_name}" if file_name.startswith("-") else file_name
