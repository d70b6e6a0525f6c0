"""The names in the text of a formula. It imports nothing slow, because the command's options do."""

import re

# A name in backticks or in Q("..."), or a word that is not text, a function, a module or an option.
_NAME = re.compile(
    r"""`([^`]*)`|Q\(['"](.*?)['"]\)|'[^']*'|"[^"]*"|\b(?:np|contr)\.\w+"""
    r"|(?<![.\w])([^\W\d][\w.]*+)(?!\s*\(|\s*=[^=])"
)


def names_in(formula: str) -> list[str]:
    """Return what a formula may be reading as columns, each once.

    Examples
    --------
    >>> names_in("age * ph.ecog + cr(np.log(`wt loss`), df=3) + C(site, contr.sum)")
    ['age', 'ph.ecog', 'wt loss', 'site']
    """
    names = ("".join(groups) for groups in _NAME.findall(formula))
    return [name for name in dict.fromkeys(names) if name not in ("", "True", "False", "None")]
