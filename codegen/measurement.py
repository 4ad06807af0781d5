"""What the C costs: the paper's complexity, operations, memory and time."""

from collections.abc import Sequence

from codegen import metering
from codegen.firmware import Firmware
from codegen.forms import FUNCTIONS
from codegen.operations import OperationCounter
from codegen.options import Options
from codegen.planning import Plan, load_codes, plan
from codegen.targets import find_target
from codegen.targets.base import Emulator
from codegen.workbench import Workbench
from codegen.workloads import workload
from pysim.errors import choose
from pysim.spec import Codes

Row = dict[str, object]

MEASURED = (*FUNCTIONS, "rx_init", "rx_push")
TOTAL = "total"
_FIELDS = """code target function form time_per_bit space_per_bit reads_per_bit logic_per_bit
branches_per_bit table_bytes state_bytes flash_bytes ram_bytes stack_bytes instructions_min
instructions_max cycles_min cycles_max payload_bytes constant_time emulated"""


def measure(
    codes: Codes, options: Options | None = None, functions: Sequence[str] = ()
) -> list[Row]:
    """A row for each function, or each of those named, and a total for them linked together."""
    chosen = [choose("--function", function, MEASURED) for function in functions]
    plans = [plan(code, options or Options()) for code in load_codes(codes)]
    return [row for each in plans for row in measure_plan(each, chosen)]


def measure_plan(chosen: Plan, functions: Sequence[str] = ()) -> list[Row]:
    code, target = chosen.codec.code, find_target(chosen.options.target)
    functions = [function for function in MEASURED if function in (functions or MEASURED)]
    files, rows = chosen.codec.files(), []
    common: Row = dict.fromkeys(_FIELDS.split()) | {
        "code": code.name,
        "target": target.name,
        "time_per_bit": code.time_per_bit,
        "space_per_bit": code.space_per_bit,
        "emulated": target.is_emulated,
    }
    with Workbench(target, files) as bench, OperationCounter(code, files) as counter:
        firmware = Firmware(bench, code, trusted=not target.is_emulated)
        for function in functions:
            work = workload(code, chosen.codec.receiver, function, firmware.buffer_room)
            counted = metering.count(counter, work)
            row = (
                common
                | _memory(bench, firmware, [function])
                | {
                    "function": function,
                    "form": chosen.forms.get(function, chosen.codec.receiver.kind),
                    "payload_bytes": work.payload_bytes,
                    "constant_time": counted.is_steady,
                }
            )
            row |= {f"{kind}_per_bit": n / work.bits for kind, n in counted.worst._asdict().items()}
            if isinstance(firmware.machine, Emulator):
                row |= _times(metering.emulate(firmware.machine, f"{code.name}_{function}", work))
            rows.append(row)
        stacks = [stack for row in rows if isinstance(stack := row["stack_bytes"], int)]
        total = {"function": TOTAL, "stack_bytes": max(stacks, default=None)}
        return [*rows, common | _memory(bench, firmware, functions) | total]


def _memory(bench: Workbench, firmware: Firmware, functions: Sequence[str]) -> Row:
    code = firmware.code
    state = firmware.rx_size * any(function.startswith("rx_") for function in functions)
    row: Row = {"state_bytes": state + bool(code.states and "encode" in functions)}
    if image := bench.footprint([f"{code.name}.c"], [f"{code.name}_{f}" for f in functions]):
        row |= {
            "flash_bytes": image.flash,
            "ram_bytes": image.ram,
            "table_bytes": image.table_bytes,
        }
    return row


def _times(timing: metering.Emulated) -> Row:
    instructions = [cost.instructions for cost in timing.calls]
    cycles = [cost.cycles for cost in timing.calls if cost.cycles]
    return {
        "stack_bytes": max(cost.stack for cost in timing.calls),
        "instructions_min": min(instructions),
        "instructions_max": max(instructions),
        "cycles_min": min(cycles, default=None),
        "cycles_max": max(cycles, default=None),
        "constant_time": timing.is_steady,
    }


def over_budget(rows: Sequence[Row], flash: int | None, ram: int | None) -> list[str]:
    """A line for each total past a budget. RAM is static RAM, state and peak stack together."""
    budgets = (
        ("flash", flash, ["flash_bytes"]),
        ("RAM", ram, ["ram_bytes", "state_bytes", "stack_bytes"]),
    )
    faults = []
    for row in (row for row in rows if row["function"] == TOTAL):
        for what, limit, fields in budgets:
            used = sum(size for field in fields if isinstance(size := row[field], int))
            if limit is not None and row[fields[0]] is None:
                faults.append(f"{row['code']}: its {what} cannot be measured on this host.")
            elif limit is not None and used > limit:
                faults.append(
                    f"{row['code']}: {used} bytes of {what} on {row['target']} is over the "
                    f"budget of {limit}."
                )
    return faults
