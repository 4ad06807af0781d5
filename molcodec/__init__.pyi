from codegen import *  # noqa: F403
from pysim import *  # noqa: F403
