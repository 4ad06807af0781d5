"""The best code and receiver that fit a chip: searched, sized as machine code, and simulated."""

import json
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from codegen.costs.budget import Budget, sensor_size
from codegen.jobs.baselines import baseline_codes, gain_over_uncoded
from codegen.jobs.finalists import find_finalists
from codegen.run.targets import find_target
from pysim.channel.arrivals import ARRIVALS
from pysim.channel.caveats import fairness_caveats, one_of_each_kind
from pysim.channel.channel import Channel
from pysim.channel.channel_file import ChannelLike, channel_table, load_channel
from pysim.codes.code import Code
from pysim.codes.names import check_name
from pysim.rates.engines import fastest_modem
from pysim.rates.points import WARNING_SEPARATOR, Point
from pysim.rates.race import race
from pysim.rates.results.result_file import Row
from pysim.rates.scoring import error_rates
from pysim.receivers import KINDS, find_kind, kind_of
from pysim.receivers.mismatch import with_gain
from pysim.search import annealing
from pysim.spec import spec_table
from pysim.support.arguments import flag, function, real_number, refusal, text, whole_number
from pysim.support.errors import choose, unwarned, warn
from pysim.support.progress import Progress, no_progress, part_of

# At an effort of 1, with Gaussian arrivals. The race's bits are shared among the finalists.
_RACE_BITS, _WINNER_BITS, _BASELINE_BITS = 3e8, 1e8, 1.5e7
_LEAST_BITS = 10_000
_ENOUGH_ERRORS = 500
_MOST_EFFORT = 1000
# Each row is scored again with the molecules scaled by these, and its receiver left as it is.
_RELEASES = {"fewer": 0.8, "more": 1.2}
_RELEASE_FIELDS = ("ber", "ci_low", "ci_high", "upper_bound")


class Design(NamedTuple):
    code: Code
    """The winner, with its receiver's settings fixed."""
    rows: list[Row]
    """The winner and then the baselines on fresh data, with `flash_bytes` and `state_bytes`.

    `fewer_ber` and `more_ber` are with 20% fewer and more molecules. Each has its `ci_low`,
    `ci_high` and `upper_bound` under the same prefix. `gain` is over the best uncoded receiver.
    """


@dataclass(frozen=True)
class _Requirements:
    """What the user asked for."""

    channel: Channel
    fair: bool
    budget: Budget
    min_rate: float
    kinds: Sequence[str]
    effort: float

    @property
    def searched_kinds(self) -> Sequence[str]:
        return [kind for kind in self.kinds if find_kind(kind).is_searched_by_default] or self.kinds

    def allows(self, code: Code) -> bool:
        return (
            kind_of(code).name in self.kinds
            and annealing.is_fast_enough(code.k, code.n, self.min_rate)
            and self.budget.fits(code)
        )

    def bit_budget(self, bits: float, code: Code) -> int:
        """The bits to simulate: scaled by the effort, and fewer where simulation is slow."""
        used = self.channel.for_code(code, self.fair)
        slowness = ARRIVALS[used.arrivals].effort(used) * max(code.n / code.k / 3, 1)
        return max(int(bits * self.effort / slowness), _LEAST_BITS)

    def _error_rate(
        self, code: Code, channel: Channel, seed: int, bits: float, progress: Progress = no_progress
    ) -> Row:
        with unwarned():
            [row] = error_rates(
                code,
                channel,
                fair=self.fair,
                max_bits=self.bit_budget(bits, code),
                max_errors=_ENOUGH_ERRORS,
                seed=seed,
                progress=progress,
            )
        return row

    def score(self, code: Code, seed: int, bits: float, progress: Progress = no_progress) -> Row:
        row = self._error_rate(code, self.channel, seed, bits, progress)
        about = {"n": code.n, "k": code.k, "target": self.budget.target.name}
        size = sensor_size(code, self.budget.target)._asdict()
        return row | about | size | {"eligible": self.allows(code)}

    def other_releases(self, code: Code, seed: int) -> Row:
        """The fields for each of `_RELEASES`. The sensor's noise stays as it is."""
        fields: Row = {}
        for prefix, factor in _RELEASES.items():
            channel = with_gain(self.channel, factor)
            row = self._error_rate(code, channel, seed, _BASELINE_BITS)
            fields |= {f"{prefix}_{key}": row[key] for key in _RELEASE_FIELDS}
        return fields


def design(
    channel: ChannelLike,
    *,
    fair: bool = False,
    flash: int = 512,
    ram: int = 32,
    min_rate: float = 1 / 3,
    receiver: str | None = None,
    target: str = "cortex-m0plus",
    name: str = "designed",
    seed: int = 0,
    effort: float = 1.0,
    progress: Progress = no_progress,
) -> Design:
    """Search for the code and receiver with the lowest BER that fit a chip.

    Simulated annealing proposes codebooks. The best are compiled for the target, and those that
    fit are simulated against each other and the baselines. By default it takes a few minutes.

    Args:
        channel: As `load_channel` takes it.
        fair: Scale each code's slot and release to the data rate and the molecules per bit of
            uncoded bits.
        flash: The most bytes of flash for `encode`, `rx_init` and `rx_push` together.
        ram: The most bytes of receiver state.
        min_rate: The least code rate k/n: over 0, and up to 1.
        receiver: Allow only this kind, like "threshold". By default the search tries the
            threshold and feedback receivers.
        target: The chip whose machine code is measured, like "attiny85". Not "host".
        name: The winner's name, which prefixes its C names.
        seed: The same seed gives the same design.
        effort: Scales the length of the search and the simulations: over 0, and up to 1000.
        progress: Called with the share of the work that is done, from 0 to 1, and a label.

    Returns:
        The named tuple `(code, rows)`. `code` is the winner, with its receiver fixed; save it
        with `format_spec`. `rows` are those of `error_rates` for the winner and then each
        baseline. They add `flash_bytes`, `state_bytes`, `eligible` (within the limits), `gain`
        over the best uncoded receiver, and `fewer_ber` and `more_ber` for ±20% molecules.

    Raises:
        InputError: An argument is invalid, the target's compiler is missing, or nothing fits.
            The last of these gives the least budgets that would do.

    Example:
        Even a small search compiles every baseline, and takes some seconds:

        >>> code, rows = design("long_tail", min_rate=1, effort=0.001)  # doctest: +SKIP
        >>> code.k == code.n, rows[0]["flash_bytes"] <= 512  # doctest: +SKIP
        (True, True)

        The arguments are checked before any work:

        >>> design("long_tail", min_rate=2)  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        pysim.support.errors.InputError: --min-rate: ...
    """
    name, seed = check_name(text("--name", name), "--name"), whole_number("--seed", seed)
    if not 0 < real_number("--min-rate", min_rate) <= 1:
        raise refusal("--min-rate", min_rate, "a rate over 0 and up to 1")
    if not 0 < real_number("--effort", effort) <= _MOST_EFFORT:
        raise refusal("--effort", effort, f"a number over 0 and up to {_MOST_EFFORT}")
    kinds = list(KINDS) if receiver is None else [choose("--receiver", receiver, KINDS)]
    budget = Budget(find_target(target), whole_number("--flash", flash), whole_number("--ram", ram))
    asked = _Requirements(
        load_channel(channel), flag("--fair", fair), budget, min_rate, kinds, effort
    )

    finalists = _search(asked, seed, part_of(function("progress", progress), 0, 0.4))
    baselines = baseline_codes(asked.channel, asked.fair)
    rivals = [code for code in baselines if kind_of(code).name in asked.searched_kinds]
    # Where the search has found a baseline again, it runs once, under the baseline's name.
    entrants = {(c.words, c.receiver): c for c in [*finalists, *filter(asked.allows, rivals)]}
    ranking = _race(asked, list(entrants.values()), 2 * seed + 1, part_of(progress, 0.4, 0.7))
    return _report(asked, ranking, baselines, name, 2 * seed + 2, part_of(progress, 0.7, 1))


def _search(asked: _Requirements, seed: int, progress: Progress) -> list[Code]:
    budget, rng = asked.budget, random.Random(seed)
    scorers = annealing.shapes(
        asked.channel, asked.fair, asked.searched_kinds, asked.min_rate, budget.flash, budget.ram
    )
    uncoded = [scorer for scorer in scorers if scorer.n == 1]
    budget.require_one_of([*annealing.fitted_codes(scorer, [0, 1])][-1] for scorer in uncoded)
    surveyed = annealing.survey(scorers, rng, asked.effort, part_of(progress, 0, 0.6))
    return find_finalists(surveyed, budget, rng, asked.effort, part_of(progress, 0.6, 1))


def _race(asked: _Requirements, codes: list[Code], seed: int, progress: Progress) -> list[Code]:
    """Those that the simulations could not rule out, best first."""
    channel, bits = asked.channel, asked.bit_budget(_RACE_BITS, codes[0])
    points = [
        Point(code, channel, channel, asked.fair, None, seed, bits, None, fastest_modem)
        for code in codes
    ]
    return [codes[index] for index in race(points, bits, progress).ranking]


def _report(
    asked: _Requirements,
    ranking: list[Code],
    baselines: list[Code],
    name: str,
    seed: int,
    progress: Progress,
) -> Design:
    """Scores on fresh data. An eligible baseline that does better there becomes the winner."""
    leader = ranking[0]
    rows = {leader: asked.score(leader, seed, _WINNER_BITS, part_of(progress, 0, 0.4))}
    for index, code in enumerate(baselines):
        progress(0.4 + 0.3 * index / len(baselines), f"scoring {code.name}")
        rows[code] = rows.get(code) or asked.score(code, seed, _BASELINE_BITS)
        if rows[code]["eligible"] and rows[code]["ber"] < rows[leader]["ber"]:
            rows[code] = asked.score(code, seed, _WINNER_BITS)  # on as much data as the leader
    best = min((code for code in rows if rows[code]["eligible"]), key=lambda c: rows[c]["ber"])
    for index, code in enumerate(shown := dict.fromkeys([best, *baselines])):
        progress(0.7 + 0.3 * index / len(shown), f"scoring {code.name} with other releases")
        rows[code] |= asked.other_releases(code, seed)

    channel = asked.channel
    about = f"Designed for {' '.join([channel.name, *channel.edits])}"
    winner = replace(
        best,
        name=name,
        origin="",
        description=about + ", at fair rate and cost" * asked.fair,
        designed_for=(*channel_table(channel).items(), ("fair", asked.fair)),
    )
    # The gain is over the baselines, so it matters if they are not treated fairly.
    caveats = one_of_each_kind(
        *(fairness_caveats(c, channel, channel.for_code(c, asked.fair)) for c in baselines),
        filter(None, rows[best]["warnings"].split(WARNING_SEPARATOR)),
    )
    if rivals := [code for code in ranking if code != best]:
        shapes = dict.fromkeys(f"({code.n},{code.k})" for code in rivals)
        caveats.append(
            f"close finalists: the simulations did not separate the winner from "
            f"{', '.join(shapes)}. A higher --effort simulates for longer."
        )
    for caveat in caveats:
        warn(caveat)
    row = rows[best] | {"code": name, "spec": json.dumps(spec_table(winner))}
    row["warnings"] = WARNING_SEPARATOR.join(caveats)
    others = [rows[code] for code in baselines]
    return Design(winner, [each | gain_over_uncoded(each, others) for each in (row, *others)])
