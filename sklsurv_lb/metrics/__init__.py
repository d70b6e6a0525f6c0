"""Scores for held-out rows that are as biased as the training rows.

The population scores assume length-biased sampling. The others condition on entry, and so hold
for any distribution of entry.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
