"""Operation counts, from the emitted C itself: it is parsed, given counters, compiled and run."""

import re
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

from pycparser import c_ast, c_generator, c_parser

from codegen.emit.codec_source import Files
from codegen.emit.resources import render
from codegen.run.build_directory import BuildDirectory
from codegen.run.firmware import Call, Firmware
from codegen.run.targets.host import HOST
from codegen.run.targets.host_compiler import host_compiler
from codegen.run.targets.tools import run_tool
from pysim.codes.code import Code

# The parser needs to know which names are types, and no more.
_TYPES = [
    "size_t",
    "bool",
    *(f"{u}int{bits}_t" for u in ("", "u") for bits in (8, 16, 32, 64, "max")),
]
_READS, _LOGIC, _BRANCHES = range(3)


class Operations(NamedTuple):
    reads: int
    logic: int
    branches: int


def _is_constant(node: Any) -> bool:
    if isinstance(node, c_ast.Cast | c_ast.UnaryOp):
        return _is_constant(node.expr)
    if isinstance(node, c_ast.BinaryOp):
        return _is_constant(node.left) and _is_constant(node.right)
    return isinstance(node, c_ast.Constant)


def _tallied(kind: int, expression: Any) -> Any:
    tally = c_ast.FuncCall(c_ast.ID("tally"), c_ast.ExprList([c_ast.Constant("int", str(kind))]))
    return c_ast.ExprList([tally, expression])


def _instrument(node: Any, tables: set[str]) -> Any:
    """The node, with a counter increment before each operation on a non-constant."""
    if _is_constant(node) or isinstance(node, c_ast.ArrayDecl):
        return node
    for label, child in node.children():
        field, _, index = label.rstrip("]").partition("[")
        if index:
            getattr(node, field)[int(index)] = _instrument(child, tables)
        else:
            setattr(node, field, _instrument(child, tables))
    if getattr(node, "cond", None) is not None:
        node.cond = _tallied(_BRANCHES, node.cond)
    if isinstance(node, c_ast.ArrayRef) and getattr(node.name, "name", None) in tables:
        return _tallied(_READS, node)
    if isinstance(node, c_ast.BinaryOp | c_ast.UnaryOp | c_ast.Assignment):
        if node.op in ("&&", "||"):
            return _tallied(_BRANCHES, node)
        if node.op != "=" and not (isinstance(node, c_ast.UnaryOp) and node.op in "*&"):
            return _tallied(_LOGIC, node)
    return node


def counted_source(code: Code, files: Files) -> str:
    text = files[f"{code.name}.h"] + files[f"{code.name}.c"]
    text = re.sub(r"^#include .*", "", text, flags=re.MULTILINE)
    text = run_tool([*host_compiler(), "-E", "-P", "-x", "c", "-"], stdin=text)
    # Tables hold no operations, and the large ones would take seconds to parse.
    table = re.compile(r"static const \w+\s+(\w+)\[\d+\] = \{[^}]*\};")
    tables = {match[1]: match[0] for match in table.finditer(text)}
    prelude = "".join(f"typedef int {name};" for name in _TYPES)
    tree = c_parser.CParser().parse(prelude + table.sub("", text))
    tree.ext = [
        _instrument(node, set(tables)) if isinstance(node, c_ast.FuncDef) else node
        for node in tree.ext[len(_TYPES) :]
    ]
    program = c_generator.CGenerator().visit(tree)
    return render("harness/counted.c", tables=tables.values(), program=program)


class OperationCounter(BuildDirectory):
    def __init__(self, code: Code, files: Files, is_checked: bool = False) -> None:
        source = f"{code.name}.c"
        super().__init__(HOST, files | {source: counted_source(code, files)})
        driver = Firmware.driver(self, code, is_checked)
        driver += render("harness/counted_driver.c")
        self._machine = self.load([source], driver, trusted=True)

    def count(self, calls: Sequence[Call]) -> Operations:
        """The operations of the calls together."""
        for call in calls:
            self._machine.run(*call)
        return Operations(*struct.unpack("<3Q", self._machine.run("driveTallies", bytes(24), 1)))
