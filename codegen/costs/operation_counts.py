"""Operation counts, from the emitted C itself: it is parsed, given counters, compiled and run."""

import re
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pycparser import c_ast, c_generator, c_parser

from codegen.emit.codec_source import Files
from codegen.emit.resources import render
from codegen.run.api import api_functions
from codegen.run.build_directory import BuildDirectory
from codegen.run.errors import FirmwareError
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
_NO_EXTENSIONS = ("-D__attribute__(x)=", "-D__inline=inline", "-D__restrict=", "-D__extension__=")
_MAX_INCLUDE_DEPTH = 4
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


class NotPlainCError(Exception):
    """The user's C needs a header or an extension that the parser does not know."""


def _without_system_headers(name: str, files: Files, depth: int = 0) -> str:
    """The file with its own headers in place. Their guards are left to the preprocessor."""

    def included(directive: re.Match[str]) -> str:
        is_own = directive[1] in files and depth < _MAX_INCLUDE_DEPTH
        return _without_system_headers(directive[1], files, depth + 1) if is_own else ""

    return re.sub(
        r'^[ \t]*#[ \t]*include *[<"](.*?)[>"]', included, files[name], flags=re.MULTILINE
    )


def _constant_arrays(node: Any) -> Iterator[str]:
    is_array = isinstance(node, c_ast.Decl) and isinstance(node.type, c_ast.ArrayDecl)
    if is_array and "const" in node.quals and node.init:
        yield node.name
    for _, child in node.children():
        yield from _constant_arrays(child)


def counted_source(code: Code, files: Files, defines: Sequence[str] = ()) -> str:
    text = _without_system_headers(f"{code.name}.c", files)
    text = run_tool(
        [*host_compiler(), *_NO_EXTENSIONS, *defines, "-E", "-P", "-x", "c", "-"], stdin=text
    )
    # Tables hold no operations, and the large ones would take seconds to parse.
    table = re.compile(r"^static const u?int\d+_t\s+(\w+)\[\d+\] = \{[^}]*\};", re.MULTILINE)
    tables = {match[1]: match[0] for match in table.finditer(text)}
    prelude = "".join(f"typedef int {name};" for name in _TYPES)
    tree = c_parser.CParser().parse(prelude + table.sub("", text))
    names = {*tables, *_constant_arrays(tree)}
    tree.ext = [
        _instrument(node, names) if isinstance(node, c_ast.FuncDef) else node
        for node in tree.ext[len(_TYPES) :]
    ]
    program = c_generator.CGenerator().visit(tree)
    return render("harness/counted.c", tables=tables.values(), program=program)


class OperationCounter(BuildDirectory):
    def __init__(
        self,
        code: Code,
        files: Files | Path,
        is_checked: bool = False,
        functions: Sequence[str] = (),
        defines: Sequence[str] = (),
    ) -> None:
        """Given the user's folder, it raises NotPlainCError if their C cannot be counted."""
        source, is_users = f"{code.name}.c", isinstance(files, Path)
        if isinstance(files, Path):
            paths = [files / source, *files.glob("*.h")]
            files = {path.name: path.read_text("utf-8-sig", "replace") for path in paths}
        try:
            super().__init__(HOST, files | {source: counted_source(code, files, defines)})
            driver = Firmware.driver(self, code, functions or api_functions(is_checked))
            driver += render("harness/counted_driver.c")
            self._machine = self.load([source], driver, trusted=not is_users)
        except (c_parser.ParseError, FirmwareError) as error:
            if not is_users:
                raise
            raise NotPlainCError(
                "its operations were not counted, since it is not plain C99."
            ) from error

    def count(self, calls: Sequence[Call]) -> Operations:
        """The operations of the calls together."""
        for call in calls:
            self._machine.run(*call)
        return Operations(*struct.unpack("<3Q", self._machine.run("driveTallies", bytes(24), 1)))
