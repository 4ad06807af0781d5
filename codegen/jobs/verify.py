"""Compiled C against the model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from codegen.checks.codec_checks import Checks, Coverage
from codegen.checks.link_checks import check_link
from codegen.emit.codec_source import Files, recorded
from codegen.emit.forms import FUNCTIONS
from codegen.emit.link_source import recorded_link
from codegen.jobs.options import Options, OptionsLike
from codegen.jobs.plan import Plan, load_codes, plan
from codegen.run.errors import FirmwareError, MismatchError
from codegen.run.firmware import Firmware
from codegen.run.link_firmware import LinkFirmware
from codegen.run.targets import find_target
from codegen.run.workbench import Workbench
from pysim.codes.code import Code
from pysim.link.link_receiver import Link
from pysim.receivers import fit_receiver
from pysim.receivers.base import Receiver
from pysim.spec import Codes, override_receiver, with_receiver
from pysim.support.arguments import PathLike, path_of
from pysim.support.errors import InputError
from pysim.support.files import read_text
from pysim.support.tomlfile import MAX_BYTES


@dataclass(frozen=True)
class Verdict:
    """What `verify` found for one code."""

    code: str
    target: str
    coverage: tuple[Coverage, ...]
    """The checks that passed: what, how many cases, and whether those were all there are."""
    failure: str | None = None

    @property
    def ok(self) -> bool:
        return self.failure is None

    @property
    def cases(self) -> int:
        return sum(covered.cases for covered in self.coverage)

    def row(self) -> dict[str, object]:
        def listed(exhaustive: bool) -> str:
            chosen = (c for c in self.coverage if c.exhaustive == exhaustive)
            return ", ".join(f"{covered.what} ({covered.cases:,})" for covered in chosen)

        return {
            "code": self.code,
            "target": self.target,
            "ok": self.ok,
            "cases": self.cases,
            "emulated": find_target(self.target).is_emulated,
            "exhaustive": listed(True),
            "sampled": listed(False),
            "failure": self.failure,
        }


def verify(
    codes: Codes, options: OptionsLike = None, source: PathLike | None = None
) -> list[Verdict]:
    """Check fresh C, or NAME.c and NAME.h in the folder `source`, against the model."""
    options = Options.of(options)
    if source is None:
        return [verify_plan(plan(code, options)) for code in load_codes(codes)]
    return [_verify_folder(code, options, path_of("source", source)) for code in load_codes(codes)]


def verify_plan(chosen: Plan) -> Verdict:
    codec = chosen.codec
    return _verdict(codec.code, codec.receiver, chosen.link, chosen.options, chosen.files())


def _verify_folder(code: Code, options: Options, folder: Path) -> Verdict:
    places = [folder, folder / "src", folder / code.name / "src"]
    folder = next((place for place in places if (place / f"{code.name}.h").is_file()), folder)
    header = folder / f"{code.name}.h"
    for path in (header, header.with_suffix(".c")):
        if not path.is_file():
            raise InputError(f"{path}: no such file. Point --source at the folder that holds it.")
    code = override_receiver(code, options.receiver, options.threshold)
    fitted = recorded("Receiver", read_text(header, MAX_BYTES), str(header))
    # The header's settings stand in for a fit; whatever the spec or an option fixes comes first.
    if fitted and not options.channel and not options.fair:
        fixed = dict(code.receiver)
        if fixed.get("kind", fitted.get("kind")) == fitted.get("kind"):
            code = with_receiver(code, fitted | fixed, str(header))
    link, link_header = None, folder / f"{code.name}_link.h"
    if options.link or link_header.is_file():
        options = replace(options, link=True)
        link = recorded_link(read_text(link_header, MAX_BYTES), str(link_header))
    return _verdict(code, fit_receiver(code, options.channel_for(code)), link, options, folder)


def _verdict(
    code: Code, receiver: Receiver, link: Link | None, options: Options, files: Files | Path
) -> Verdict:
    target, channel = find_target(options.target), options.channel_for(code)
    coverage: list[Coverage] = []
    stage = ""

    def run(bench: Workbench) -> Iterator[Coverage]:
        nonlocal stage
        checks = Checks(Firmware(bench, code), target.is_emulated)
        for function in ("constants", *FUNCTIONS):
            stage = f"{function}: "
            yield from checks.of_function(function)()
        stage = "receiver: "
        yield from checks.stream(receiver, channel)
        if options.link:
            stage = "link: "
            yield from check_link(
                LinkFirmware(bench, code, has_model=bool(link)), code, link, channel
            )

    failure = None
    with Workbench(target, files) as bench:
        try:
            for covered in run(bench):
                coverage.append(covered)
        except MismatchError as error:
            failure = str(error)
        except FirmwareError as error:
            failure = f"{stage}{error}"
    return Verdict(code.name, target.name, tuple(coverage), failure)
