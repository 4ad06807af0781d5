"""What the user asks of the generated C."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pysim.channel.channel import Channel
from pysim.channel.channel_file import load_channel
from pysim.codes.code import Code


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `generate`, `verify`, `measure` and `build`; each is the flag of its name."""

    channel: str | Path | Channel | None = None
    """What the receiver is fitted to; `paper` if None."""
    fair: bool = False
    receiver: str | None = None
    """"threshold" or "feedback", in place of the spec's kind."""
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

    def channel_for(self, code: Code) -> Channel:
        return load_channel(self.channel or "paper").for_code(code, self.fair)

    def command(self, code: Code) -> str:
        """The command that writes the same files, when run in a folder with the user's own."""
        words = ["molcodec", "generate", _argument(code.origin or f"{code.name}.toml")]
        channel = load_channel(self.channel or "paper")
        flags = [
            ("--channel", channel.name != "paper" and _argument(channel.name)),
            *(("--set", edit) for edit in channel.edits),
            ("--fair", self.fair),
            ("--receiver", self.receiver),
            ("--threshold", self.threshold),
            ("--target", self.target),
            ("--optimize", self.optimize),
            ("--forms", ",".join(f"{function}={form}" for function, form in self.forms.items())),
            ("--link", self.link),
            ("--samples", self.link and self.samples),
            ("--self-test", self.self_test),
            ("--layout", self.layout != "flat" and self.layout),
        ]
        for flag, value in flags:
            if value:
                words += [flag] if value is True else [flag, str(value)]
        return shlex.join([*words, "-o", "."])


def _argument(file_name: str) -> str:
    return f"./{file_name}" if file_name.startswith("-") else file_name
