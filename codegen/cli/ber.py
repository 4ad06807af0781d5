"""`ber`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import pysim
from codegen.cli import flags
from codegen.cli.output import Rows, Sheet, print_results, progress_bar
from pysim.support.errors import choose


def ber_cell(row: Any) -> str:
    if row["upper_bound"]:
        return f"< {row['ci_high']:.1e}"
    return f"{row['ber']:.{4 if row['method'] == 'exact' else 2}e}"


def interval_cell(row: Any) -> str:
    return f"{row['ci_low']:.1e} to {row['ci_high']:.1e}" if row["errors"] else ""


def _sheets(rows: Rows, key: str | None) -> list[Sheet]:
    """One for each method, which the title names."""
    where = f"on {rows[0]['channel']}" + ", at equal rate and molecule cost" * rows[0]["fair"]
    sheets = []
    for method, title in (("exact", "Exact"), ("simulate", "Simulated")):
        is_exact = method == "exact"
        cells = [
            {
                "code": row["code"],
                key or "": f"{row[key]}".removesuffix(".0") if key else "",
                "threshold": str(row["threshold"] or row["receiver"]),
                "BER": ber_cell(row),
                "WER": f"{row['wer']:.4e}" * is_exact,
                "rate": f"{row['achievable_rate']:.6f}" * is_exact,
                "95% interval": interval_cell(row),
                "errors": "" if is_exact else str(row["errors"]),
                "bits": "" if is_exact else f"{row['bits']:.1e}",
            }
            for row in rows
            if row["method"] == method
        ]
        note = "< marks a 95% upper bound: no errors were seen."
        if cells:
            has_bound = any(cell["BER"].startswith("<") for cell in cells)
            sheets.append(Sheet(f"{title} error rates {where}", cells, note=note * has_bound))
    return sheets


def ber(
    codes: flags.Codes,
    *,
    channel: flags.Channel,
    sweep: Annotated[
        str | None, Option(metavar="KEY=START:STOP:STEP", help="Vary a channel key; or KEY=A,B,C.")
    ] = None,
    fair: flags.Fair = False,
    receiver: flags.Receiver = None,
    threshold: flags.Threshold = None,
    fit_channel: Annotated[
        str | None,
        Option(
            metavar="CHANNEL", help="Fit the receiver to this one, to see what a mismatch costs."
        ),
    ] = None,
    method: Annotated[
        str | None, Option(metavar="HOW", help="exact or simulate; by default exact where it fits.")
    ] = None,
    max_bits: Annotated[
        int | None, flags.count("Stop a point here. With neither limit: 1e7 bits or 1000 errors.")
    ] = None,
    max_errors: Annotated[int | None, flags.count("Or here. Alone, it allows 1e8 bits.")] = None,
    seed: flags.Seed = 0,
    engine: Annotated[
        str, Option(metavar="WHAT", help="reference, firmware (the compiled C) or auto.")
    ] = "auto",
    jobs: flags.Jobs = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this dask.distributed scheduler.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Keep results in a CSV, and resume from it."),
    ] = None,
    plot: flags.Plot = None,
    kind: flags.Format,
) -> None:
    """Compute error rates, exactly or by simulation."""
    from codegen.run.engines import ENGINES
    from pysim.rates.sweep import parse_sweep

    plots = flags.checked_plots(plot)
    swept, engine = parse_sweep(sweep) if sweep else None, choose("--engine", engine, ENGINES)
    with progress_bar("error rates") as progress:
        rows = pysim.error_rates(
            codes,
            channel.load(),
            sweep=swept,
            fair=fair,
            receiver=receiver,
            threshold=threshold,
            fit_channel=fit_channel,
            method=method or ("simulate" if engine == "firmware" else None),
            max_bits=max_bits,
            max_errors=max_errors,
            seed=seed,
            engine=ENGINES[engine],
            jobs=jobs,
            scheduler=scheduler,
            output=output,
            progress=progress,
        )
    key = swept[0] if swept else None
    print_results(kind, rows, _sheets(rows, key))
    for path in plots:
        pysim.plot_error_rates(rows, key, path)
