"""NAME_link.h, NAME_link.c and the two example sketches."""

from dataclasses import asdict, astuple

import numpy as np

from codegen.emit.codec_source import Codec, Files, recorded, settings_lines
from codegen.emit.ctext import Table
from codegen.emit.splicing import splice, tracker_tables
from pysim.link.link import HUNTED_PATTERN, PREAMBLE, SHAPE_BINS, Link
from pysim.link.tracker import WINDOW, Tuning
from pysim.support.errors import InputError


def link_files(codec: Codec, link: Link) -> Files:
    tables = (
        Table("preamble", np.packbits(PREAMBLE).tolist(), 8, per_row=8),
        Table("shape", link.shape, 8, per_row=16, signed=True),
    )
    defines = {"HUNTED_PATTERN": HUNTED_PATTERN, "LEAST_MATCH": f"{link.least_match}u"}
    settings = settings_lines(asdict(link))
    generated = {
        "link_settings.h": codec.render("testbed/link_settings.h", link=link, settings=settings),
        "link_tables.h": tracker_tables(codec, link.tuning, defines, *tables),
    }
    banner = codec.render("banner")
    return {
        f"{codec.code.name}_link.{s}": banner + splice(codec, f"link.{s}", generated) for s in "hc"
    }


def sketches(codec: Codec) -> Files:
    paths = [f"examples/{name}/{name}.ino" for name in ("Transmitter", "Receiver")]
    return {path: splice(codec, path, {}) for path in paths}


def recorded_link(header: str, source: str) -> Link:
    """The settings in a generated link's header."""
    try:
        table = recorded("Link", header, source) or {}
        table["tuning"] = Tuning(**table["tuning"])
        link = Link(**table)
        tuning, nominal = link.tuning, Tuning.at(link.samples)
        np.array(tuning.rows, np.int8).reshape(7 << tuning.history, WINDOW + 1)
        np.array([*link.shape, link.least_match], np.int8).reshape(SHAPE_BINS + 1)
        np.array([*tuning.shifts, tuning.most_delay], np.uint16).reshape(4)
        if astuple(tuning)[:3] == astuple(nominal)[:3]:
            return link
    except (KeyError, TypeError, ValueError, ArithmeticError):
        pass
    raise InputError(f"{source}: its comment of link settings is missing or damaged. Restore it.")
