"""The rows of `measure` as tables that fit 80 columns."""

from itertools import groupby
from typing import Any

from codegen.cli.output import Rows, Sheet, number
from codegen.run.targets import find_target


def _span(row: Any, field: str) -> str:
    per = row["payload_bytes"] or 1
    ends = (row[f"{field}_{end}"] for end in ("min", "max"))
    return "-".join(dict.fromkeys(number(end / per) for end in ends if end is not None))


def _cells(rows: Rows, **columns: Any) -> list[dict[str, str]]:
    """Each column is a field's name or a function of the row; a code is named once."""
    cells = []
    for code, own in groupby(rows, lambda row: row["code"]):
        for index, row in enumerate(own):
            values = {
                heading.replace("_", " "): get(row) if callable(get) else number(row[get])
                for heading, get in columns.items()
            }
            cells.append({"code": "" if index else code, "function": row["function"], **values})
    return cells


def _place(rows: Rows) -> str:
    return str(rows[0]["target"] + " (emulated)" * rows[0]["emulated"])


def _order(row: Any, field: str) -> str:
    return f"O({number(row[field])}L)"


def summary_sheet(rows: Rows) -> Sheet:
    """A row for each code."""
    from codegen.jobs.measure import ram_bytes

    by_function = {(row["code"], row["function"]): row for row in rows}

    def operations(code: str, function: str) -> str:
        row = by_function[code, function]
        counts = [row[f"{kind}_per_bit"] for kind in ("reads", "logic", "branches")]
        return "" if None in counts else number(sum(counts))

    cells = [
        {
            "code": code,
            "rate,\nbits/slot": number(1 / row["space_per_bit"]),
            "paper's\ntime": _order(row, "time_per_bit"),
            "paper's\nspace": _order(row, "space_per_bit"),
            "encode,\nops/bit": operations(code, "encode"),
            "decode,\nops/bit": operations(code, "decode"),
            "flash,\nbytes": number(row["flash_bytes"]),
            "RAM,\nbytes": number(ram_bytes(dict(row))),
        }
        for (code, function), row in by_function.items()
        if function == "total"
    ]
    stack = " and its stack" if rows[0]["emulated"] else ", without its stack"
    title = f"Costs on {_place(rows)}. Bytes are for the whole codec{stack}."
    legend = "L: bits in the message. ops: table reads, logic and branches in the C, at worst."
    return Sheet(title, cells, note=legend)


def cost_sheets(rows: Rows) -> list[Sheet]:
    totals = [row for row in rows if row["function"] == "total"]
    functions = [row for row in rows if row not in totals]
    target = _place(rows)
    complexity = [
        {
            "code": row["code"],
            "time": _order(row, "time_per_bit"),
            "space": _order(row, "space_per_bit"),
        }
        for row in totals
    ]
    work = _cells(
        [
            row
            for row in functions
            if row["function"] != "rx_init" and row["logic_per_bit"] is not None
        ],
        form=lambda row: row["form"],
        reads="reads_per_bit",
        logic="logic_per_bit",
        branches="branches_per_bit",
    )
    memory = _cells(
        rows,
        flash="flash_bytes",
        tables="table_bytes",
        static_RAM="ram_bytes",
        state="state_bytes",
        stack="stack_bytes",
    )
    varying = [f"{r['code']}_{r['function']}" for r in functions if r["constant_time"] is False]
    timing = f"Running time depends on the data in: {', '.join(varying)}." if varying else ""
    sheets = [
        Sheet("The paper's complexity (Table IV), for L message bits", complexity),
        Sheet("Operations in the emitted C, for each message bit, at worst", work, 3),
        Sheet(f"Bytes on {target}: each function linked alone, and all together", memory, 2),
    ]
    if rows[0]["emulated"]:
        times = _cells(
            functions,
            instructions=lambda row: _span(row, "instructions"),
            cycles=lambda row: _span(row, "cycles"),
        )
        sheets.append(Sheet(f"Time on {target}: for a call, or a buffer's payload byte", times, 2))
    sheets = [sheet for sheet in sheets if sheet.rows]
    note = f"{find_target(rows[0]['target']).timing_note} {timing}".strip()
    note = f"{note} Compiler: {rows[0]['compiler']}".strip()
    return [*sheets[:-1], sheets[-1]._replace(note=note)]
