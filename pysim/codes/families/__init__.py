"""Families of codes: a few keys in a spec stand in for its tables. Imports `codes`."""

from pysim.codes.families.base import Family
from pysim.codes.families.convolutional import Convolutional
from pysim.codes.families.isi_mitigating import IsiMitigating
from pysim.codes.families.linear import Linear
from pysim.codes.families.ppm import Ppm
from pysim.codes.families.repetition import Repetition
from pysim.codes.families.rlim import Rlim

FAMILIES: dict[str, type[Family]] = {
    "convolutional": Convolutional,
    "isi_mitigating": IsiMitigating,
    "linear": Linear,
    "ppm": Ppm,
    "repetition": Repetition,
    "rlim": Rlim,
}
