"""Whether a code and its receiver fit a chip's budget, as machine code."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from codegen.emit.codec_source import portable_codec
from codegen.run.build_directory import BuildDirectory
from codegen.run.errors import TooLargeError
from codegen.run.targets.base import Target
from pysim.channel.channel_file import load_channel
from pysim.codes.code import Code
from pysim.receivers import fit_receiver
from pysim.support.errors import InputError


class Size(NamedTuple):
    flash_bytes: int
    state_bytes: int


@lru_cache(maxsize=256)
def sensor_size(code: Code, target: Target) -> Size:
    """Of encode and the code's fixed receiver as plain `generate` writes them, linked together."""
    name, files = code.name, portable_codec(code, fit_receiver(code, load_channel())).files()
    files[f"{name}.c"] += f"{name}_rx {name}_state_size;\n"
    with BuildDirectory(target, files) as build_dir:
        roots = [f"{name}_{root}" for root in ("encode", "rx_init", "rx_push", "state_size")]
        image = build_dir.footprint([f"{name}.c"], roots)
    if not image:
        raise InputError("--target: sizes cannot be measured on this host. Name a chip.")
    return Size(image.flash, image.ram)


@dataclass(frozen=True)
class Budget:
    target: Target
    flash: int
    ram: int

    def fits(self, code: Code) -> bool:
        try:
            size = sensor_size(code, self.target)
        except TooLargeError:
            return False
        return size.flash_bytes <= self.flash and size.state_bytes <= self.ram

    def require_one_of(self, smallest: Iterable[Code]) -> None:
        codes = list(smallest)
        if not any(map(self.fits, codes)):
            least = min(sensor_size(code, self.target) for code in codes)
            raise InputError(
                f"Nothing fits {self.flash} bytes of flash and {self.ram} of RAM on "
                f"{self.target.name}. The least that would do is --flash {least.flash_bytes} "
                f"--ram {least.state_bytes}."
            )
