"""The names in the text of a formula. It imports nothing slow, because the command's options do."""

import re

# A name in backticks or in Q("..."); text or a dotted function, which name none; or else a
# word, with the sign of any call or option after it.
_NAME = re.compile(
    r"""`([^`]*)`|Q\(['"](.*?)['"]\)|'[^']*'|"[^"]*"|\b(?:np|contr|as)\.[\w.]+|\bis\.na(?=\s*\()"""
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
    "lambda",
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
    # Among breaks, Inf is a number. Elsewhere it may be a column.
    formula = re.sub(r"(\bc\(|\[)[^()\[\]`]*", lambda m: re.sub(r"\bInf\b", "0", m[0]), formula)
    lambdas = [
        (match[1], range(match.start(), _end_of_call(formula, match.end())))
        for match in re.finditer(r"\blambda (\w+)", formula)
    ]
    names = []
    for match in _NAME.finditer(formula):
        quoted, in_q, word, sign = match.groups("")
        if sign:  # a method belongs to a column, and a function or an option to none
            word = "" if "=" in sign else word.rpartition(".")[0].removesuffix(".str")
        is_bound = any(word == name and match.start() in body for name, body in lambdas)
        names.append(quoted or in_q or ("" if word in _NOT_COLUMNS or is_bound else word))
    return [name for name in dict.fromkeys(names) if name]


def _end_of_call(formula: str, start: int) -> int:
    """Return the place of the bracket that closes the call around ``start``."""
    depth = 1
    for match in re.finditer(r"""`[^`]*`|'[^']*'|"[^"]*"|[()]""", formula[start:]):
        depth += (match[0] == "(") - (match[0] == ")")
        if not depth:
            return start + match.start()
    return len(formula)
