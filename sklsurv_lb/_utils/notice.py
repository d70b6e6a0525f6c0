"""`Notice`, which holds what an error or a warning means, and its wording for each audience."""

import shlex
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, Context
from typing import Any

# What the command calls those arguments of the library that are not flags of the same name.
_COMMAND_WORDS = {
    "X": "the table of covariates",
    "y": "the outcome",
    "groups": "--group",
    "sample_weight": "--weights",
}


@dataclass(frozen=True)
class Remedy:
    """One thing that the user can do about a notice.

    A remedy with no ``argument``, ``flag`` or ``use`` is a change to the data, and is offered to
    everybody. Any other is offered in Python if it has an ``argument`` or a ``use``, and by the
    command if it has a ``flag``.

    Attributes
    ----------
    text : str
        A sentence, in which ``{setting}`` stands for the argument or flag with its value,
        ``{use}`` for the alternatives, and any other field for a fact of the notice.
    argument : str or None
        The Python argument that applies the remedy.
    flag : str or None
        The flag of the command that applies it.
    value : object
        The value to give that argument or flag, or None if the user must choose one.
    use : tuple of str
        The classes or functions to use.

    See Also
    --------
    Notice : What an error or a warning means, as data.

    Examples
    --------
    >>> from sklsurv_lb import Remedy
    >>> remedy = Remedy("Try {setting}.", argument="start", flag="--start", value=12)
    >>> remedy.setting(command=False), remedy.setting(command=True)
    ('start=12', '--start 12')
    """

    text: str
    argument: str | None = None
    flag: str | None = None
    value: Any = None
    use: tuple[str, ...] = ()

    def is_offered(self, *, command: bool) -> bool:
        """Say whether a user of the command, or else of Python, can apply this remedy.

        Parameters
        ----------
        command : bool
            True for a user of the command, and False for a Python programmer.

        Returns
        -------
        bool
            Whether the remedy is offered to that user.
        """
        in_python = self.argument is not None or bool(self.use)
        in_command = self.flag is not None
        if not in_python and not in_command:
            return True
        return in_command if command else in_python

    def setting(self, *, command: bool) -> str:
        """Write the argument or flag with its value, as ``start=12`` or ``--start 12``.

        Parameters
        ----------
        command : bool
            True for a user of the command, and False for a Python programmer.

        Returns
        -------
        str
            The setting, as it would be typed.
        """
        if self.value is None:
            return f"{self.flag}" if command else f"{self.argument}="
        if isinstance(self.value, float):
            # With fewer digits, a suggested time could fall on the wrong side of an event.
            rounded_up = Context(12, ROUND_CEILING).create_decimal(f"{self.value:.15g}")
            is_long = len(rounded_up.normalize().as_tuple().digits) > 6
            if is_long and self.argument in ("start", "given"):
                rounded_up = Context(4, ROUND_CEILING).create_decimal(rounded_up)  # later is safe
            value = f"{float(rounded_up):.12g}"
        elif isinstance(self.value, str):
            value = shlex.quote(self.value) if command else f'"{self.value}"'
        elif self.value is True and command:
            return f"{self.flag}"
        else:
            value = str(self.value)
        return f"{self.flag} {value}" if command else f"{self.argument}={value}"


@dataclass(frozen=True)
class Lines:
    """Places in a user's file, numbered as the user would find them. It prints as ``lines 4, 9``.

    Attributes
    ----------
    numbers : tuple of int
    noun : {"line", "row"}
        A text file has lines. A workbook or a data frame has rows.
    """

    numbers: tuple[int, ...]
    noun: str

    def __str__(self) -> str:
        return name_rows(self.numbers, self.noun)


@dataclass(frozen=True)
class Notice:
    """What an error or a warning means, as data. Each one of the library has it as ``.notice``.

    Programs should read the ``code`` and the ``facts``, which are stable. The wording is not.

    Attributes
    ----------
    code : str
        The kind of problem, such as ``"curve_collapses"``.
    text : str
        The statement of the problem, with a field in braces for each fact.
    facts : dict
        The figures and names that the statement quotes.
    rows : tuple of int
        The positions of the rows at fault, counting from 0.
    remedies : tuple of Remedy
        What the user can do.
    lines : Lines or None
        Where the rows at fault are in the file, if they were read by `analyze` or `read_table`.
    context : tuple of Notice
        Which part of a larger job met the problem, such as the fit for one cause; outermost first.

    See Also
    --------
    Remedy : One thing that the user can do.

    Examples
    --------
    >>> from sklsurv_lb import DataError, make_target
    >>> try:
    ...     make_target(time=[5, 2], entry=[1, 3])
    ... except DataError as error:
    ...     print(error.notice.code, error.notice.rows)
    time_before_entry (1,)
    """

    code: str
    text: str
    facts: Mapping[str, Any] = field(default_factory=dict, hash=False)
    rows: tuple[int, ...] = ()
    remedies: tuple[Remedy, ...] = field(default=(), hash=False)
    lines: Lines | None = None
    context: tuple["Notice", ...] = field(default=(), hash=False)

    def within(self, part: "Notice") -> "Notice":
        """Return the same notice, as met in one ``part`` of a larger job.

        Parameters
        ----------
        part : Notice
            The part of the job, such as the fit for one cause.

        Returns
        -------
        Notice
            A copy with ``part`` at the head of its ``context``.
        """
        return replace(self, context=(part, *self.context))

    def for_python(self, rows: str | None = None) -> str:
        """Word the notice for a Python programmer, with remedies as arguments and classes.

        Parameters
        ----------
        rows : str, optional
            What to call the rows at fault. By default they are listed by position.

        Returns
        -------
        str
            The statement of the problem, and then its remedies.
        """
        return self._worded(rows, command=False)

    def for_command(self, rows: str | None = None) -> str:
        """Word the notice for a user of the command, with only the remedies that it offers.

        Parameters
        ----------
        rows : str, optional
            What to call the rows at fault, such as ``"lines 4, 9"`` of a file.

        Returns
        -------
        str
            The statement of the problem, and then its remedies.
        """
        return self._worded(rows, command=True)

    def advice(self, *, command: bool = False) -> list[str]:
        """Return a sentence for each remedy that Python, or else the command, offers.

        Parameters
        ----------
        command : bool, default=False
            True for a user of the command, and False for a Python programmer.

        Returns
        -------
        list of str
            The sentences, in the order of ``remedies``.
        """
        return self._sentences(None, command)[1:]

    def __str__(self) -> str:
        return self.for_python()

    def _worded(self, rows: str | None, command: bool) -> str:
        headings = [part._worded(rows, command) for part in self.context]
        return " ".join([*headings, *self._sentences(rows, command)])

    def _sentences(self, rows: str | None, command: bool) -> list[str]:
        """Return the statement, followed by the remedies on offer."""
        if rows is None and self.lines is not None:
            rows = str(self.lines)
        if rows is None:
            rows = f"{name_rows(self.rows)} (counting from 0)" if self.rows else "some rows"
        formatter = _Formatter(rows, command)
        fields = {**self.facts, "rows": rows, "arg": _ArgumentNames(command)}
        statement = formatter.vformat(self.text, (), fields)
        if command and self.text.startswith("{arg."):
            statement = statement[0].upper() + statement[1:]
        sentences = [statement]
        for remedy in self.remedies:
            if remedy.is_offered(command=command):
                fields["setting"] = remedy.setting(command=command)
                fields["use"] = list_all(remedy.use, "or")
                sentences.append(formatter.vformat(remedy.text, (), fields))
        return sentences


class _ArgumentNames:
    """Fills ``{arg.start}`` with ``start`` for Python, and with ``--start`` for the command."""

    def __init__(self, command: bool) -> None:
        self._command = command

    def __getattr__(self, name: str) -> str:
        if not self._command:
            return name
        return _COMMAND_WORDS.get(name, "--" + name.replace("_", "-"))


class _Formatter(string.Formatter):
    """Python's formatting, with the extra formats that `messages` describes."""

    def __init__(self, rows: str, command: bool) -> None:
        self._rows = rows
        self._command = command

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Notice):
            return value._worded(None if value.lines else self._rows, self._command)
        name, _, option = format_spec.partition(":")
        if name == "each":
            return " ".join(self.format_field(item, "") for item in value)
        if name == "list":
            return list_some(list(value), int(option or 5))
        if name == "quoted":
            return list_some([repr(item) for item in value], int(option or 5))
        if name == "named":
            return name_rows([repr(item) for item in value], option)
        if name == "count":
            return f"{value:,} {option}" if value == 1 else f"{value:,} {option}s"
        if name in ("and", "or"):
            return list_all(list(value), name)
        if name == "arg":
            return getattr(_ArgumentNames(self._command), value)
        if name == "p":
            return p_text(value)
        return format(value, format_spec)


def list_some(items: Sequence[Any], limit: int = 5) -> str:
    """Join the first few items and count the rest."""
    shown = ", ".join(str(item) for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def list_all(items: Sequence[Any], conjunction: str) -> str:
    """Write ``a``, ``a or b`` or ``a, b or c``."""
    words = [str(item) for item in items]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def name_rows(rows: Sequence[Any], noun: str = "row") -> str:
    """Write ``row 3`` or ``rows 3, 7``."""
    plural = noun if len(rows) == 1 else f"{noun}s"
    return f"{plural} {list_some(rows)}"


def p_text(p_value: float) -> str:
    """Write a p-value for a message."""
    return "p < 1e-99" if p_value < 1e-99 else f"p = {p_value:.2g}"
