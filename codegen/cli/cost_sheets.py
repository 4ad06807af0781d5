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


def cost_sheets(rows: Rows) -> list[Sheet]:
    totals = [row for row in rows if row["function"] == "total"]
    functions = [row for row in rows if row not in totals]
    target = rows[0]["target"] + " (emulated)" * rows[0]["emulated"]
    complexity = [
        {
            "code": row["code"],
            "time": f"O({number(row['time_per_bit'])}L)",
            "space": f"O({number(row['space_per_bit'])}L)",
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
