"""Families of codes: a few keys in a spec stand in for its tables."""

from pysim.families.base import Family
from pysim.families.isi_mitigating import IsiMitigating
from pysim.families.linear import Linear
from pysim.families.repetition import Repetition
from pysim.families.rlim import Rlim

FAMILIES: dict[str, type[Family]] = {
    "isi_mitigating": IsiMitigating,
    "linear": Linear,
    "repetition": Repetition,
    "rlim": Rlim,
}
