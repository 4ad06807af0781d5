"""From a code to C, and from the C to a verdict and its costs.

The names in `__init__.pyi` are the public API; each loads on first use, to keep commands quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
