"""What a family provides."""

from abc import abstractmethod

from pysim.codes.code import Code
from pysim.support.tomlfile import Keys


class Family(Keys):
    """The family's keys in a spec, and the code that they stand for."""

    @abstractmethod
    def build(self, name: str) -> Code:
        """Raises InputError, naming the key, for a code that cannot exist."""
