from .building import build as build
from .designing import design as design
from .engines import FirmwareModem as FirmwareModem
from .generation import generate as generate
from .measurement import measure as measure
from .options import Options as Options
from .verification import Verdict as Verdict
from .verification import verify as verify
