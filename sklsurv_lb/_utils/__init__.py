"""Private utilities: the wording of notices, compiling, optional imports and old pickles."""
