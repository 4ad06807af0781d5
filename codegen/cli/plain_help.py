"""Help without the Python types, such as <list[str]>, that typer puts beside arguments."""

from functools import partial
from typing import Any

from typer.core import TyperArgument, TyperCommand


def _record(argument: TyperArgument, context: Any) -> tuple[str, str]:
    return argument.metavar or "", argument.help or ""


class PlainCommand(TyperCommand):
    def _arguments(self) -> list[TyperArgument]:
        return [each for each in self.params if isinstance(each, TyperArgument)]

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(argument.metavar or "" for argument in self._arguments())]

    def get_help(self, ctx: Any) -> str:
        for argument in self._arguments():
            argument.get_help_record = partial(_record, argument)  # type: ignore[method-assign]
        return super().get_help(ctx)
