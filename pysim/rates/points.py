"""One point of an error-rate curve: a code on a channel, and how to score it."""

import hashlib
import json
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from importlib.metadata import version

import numpy as np

from pysim.channel.channel import Channel
from pysim.channel.channel_file import channel_table
from pysim.codes.code import Code
from pysim.rates.counts import Counts
from pysim.rates.result_file import FIELDS, FORMAT, Row
from pysim.rates.simulation import Engine, Simulation
from pysim.receivers import fit_receiver
from pysim.receivers.exact import Analysis, NotExactError
from pysim.receivers.threshold import ThresholdReceiver
from pysim.spec import spec_table


@dataclass(frozen=True)
class Point:
    code: Code
    channel: Channel
    fit_channel: Channel
    fair: bool
    method: str | None
    seed: int
    max_bits: int
    max_errors: int | None
    engine: Engine

    @cached_property
    def key(self) -> str:
        """Equal for points with equal results."""
        channels = [channel_table(channel) for channel in (self.channel, self.fit_channel)]
        how = [self.fair, self.method, self.seed, self.max_bits, self.max_errors]
        content = json.dumps([spec_table(self.code), *channels, *how])
        return hashlib.sha256(content.encode()).hexdigest()[:20].translate(_LETTERS)

    @cached_property
    def used_channel(self) -> Channel:
        return self.channel.for_code(self.code, self.fair)

    def analysis(self) -> Analysis | None:
        """The exact analysis, unless the point is to be simulated."""
        if self.method == "simulate":
            return None
        try:
            if dict(self.code.receiver).get("kind", "threshold") != "threshold":
                raise NotExactError(self.code, "it needs the threshold receiver")
            return Analysis(self.code, self.used_channel)
        except NotExactError:
            if self.method == "exact":
                raise
            return None

    def prepare(self) -> tuple[Row, Simulation | None]:
        """The row, whole if it is exact, and otherwise the simulation that will fill it in."""
        analysis = self.analysis()
        receiver = fit_receiver(self.code, self.fit_channel.for_code(self.code, self.fair))
        fixed = replace(self.code, receiver=tuple(receiver.table().items()))
        row: Row = dict.fromkeys(FIELDS) | channel_table(self.channel)
        row |= {
            "code": self.code.name,
            "receiver": receiver.kind,
            "threshold": receiver.table().get("threshold"),
            "channel": self.channel.name,
            "taps": self.channel.taps and " ".join(map(str, self.channel.taps)),
            "fair": self.fair,
            "spec": json.dumps(spec_table(fixed)),
            "molcodec": version("molcodec"),
            "numpy": np.__version__,
            "point": self.key,
            "format": FORMAT,
        }
        if analysis:
            assert isinstance(receiver, ThresholdReceiver)
            rates = asdict(analysis.rates(receiver.threshold))
            return row | rates | {"method": "exact", "upper_bound": False, "complete": True}, None
        limits = {"seed": self.seed, "max_bits": self.max_bits, "max_errors": self.max_errors}
        row |= limits | {"method": "simulate", "engine": self.engine(self.code, receiver).name}
        channel = self.used_channel
        return row, Simulation(
            self.code, channel, receiver, self.seed, self.max_bits, self.max_errors, self.engine
        )


# A key of letters alone is never taken for a number by a spreadsheet.
_LETTERS = str.maketrans("0123456789", "ghijklmnop")


def counted_fields(simulation: Simulation, counts: Counts) -> Row:
    code = simulation.code
    low, high = counts.interval(code.k)
    return asdict(counts) | {
        "confusion": " ".join(map(str, counts.confusion)) or None,
        "ber": counts.ber,
        "wer": counts.word_errors * code.k / counts.bits,
        "achievable_rate": counts.achievable_rate(code),
        "ci_low": low,
        "ci_high": high,
        "upper_bound": counts.errors == 0,
        "complete": simulation.progress(counts) == 1,
    }


def counts_in(row: Row) -> Counts:
    stored = {field.name: row[field.name] for field in fields(Counts)}
    stored["confusion"] = tuple(map(int, (row["confusion"] or "").split()))
    return Counts(**stored)
