"""The names in the text of a formula. It imports nothing slow, because the command's options do."""

import re

# A name in backticks or in Q("..."); text, a module or a lambda, which name none; or else a word,
# with the sign of any call or option after it.
_NAME = re.compile(
    r"""`([^`]*)`|Q\(['"](.*?)['"]\)|'[^']*'|"[^"]*"|\b(?:np|contr|as)\.[\w.]+|\blambda \w+"""
    r"|(?<![.\w])([^\W\d][\w.]*+)(\s*\(|\s*=(?!=))?"
)
_NOT_COLUMNS = {
    "",
    "True",
    "False",
    "None",
    "TRUE",
    "FALSE",
    "and",
    "or",
    "not",
    "in",
    "if",
    "else",
}


def names_in(formula: str) -> list[str]:
    """Return what a formula may be reading as columns, each once.

    Examples
    --------
    >>> names_in("age * ph.ecog + cr(np.log(`wt loss`), df=3) + C(site, contr.sum)")
    ['age', 'ph.ecog', 'wt loss', 'site']
    >>> names_in("dose.clip(0, 9) + {(age > 60).astype(int) if site.str.startswith('a') else 0}")
    ['dose', 'age', 'site']
    """
    formula = re.sub(r"astype\(\w+\)", "astype()", formula)
    bound = re.findall(r"\blambda (\w+)", formula)
    names = []
    for quoted, in_q, word, sign in _NAME.findall(formula):
        if sign:  # a method belongs to a column, and a function or an option to none
            word = word.rpartition(".")[0].removesuffix(".str")
        names.append(quoted or in_q or ("" if word in _NOT_COLUMNS or word in bound else word))
    return [name for name in dict.fromkeys(names) if name]
