"""Messages on standard error, in the command line's own terms."""

import re
import sys
from collections.abc import Callable

_KEYWORDS = (
    "alpha|alternative|block|block_step|by|calibration|cluster|decimal|encoding|estimator|family|"
    "freq_weights|groups|header_line|instruments|link|method|missing|n_jobs|n_resamples|na_values|names|"
    "offset|paired|q|rng|sep|sheet|shuffle|skip_lines|subset|text|thousands|weights"
)
_METHOD_OPTIONS = ["bartlett", "form", "power"]
_QUOTED = r"(?<!\w)'[^']*'" + '|"[^"]*"'


def _flag(keyword: str) -> str:
    return "--seed" if keyword == "rng" else f"--{keyword.replace('_', '-')}"


def _option(match: re.Match[str]) -> str:
    """One plain word loses its quotation marks, which the Windows shell would pass on."""
    keyword, value = match["keyword"], match["word"] or match["value"]
    if keyword in _METHOD_OPTIONS:
        return f"--option {keyword}={'VALUE' if value is None else value}"
    return _flag(keyword) if value is None else f"{_flag(keyword)} {value}"


def _plot_params(match: re.Match[str]) -> str:
    return "--plot-params " + match["names"].strip("[]").replace("', '", "' '")


_RULES: dict[str, Callable[[re.Match[str]], str]] = {
    rf"(?<![\w(\[-])(?<!--option )(?P<keyword>{_KEYWORDS}|{'|'.join(_METHOD_OPTIONS)})=(?!=)"
    r"""(?:'(?P<word>\w[\w-]*)'|(?P<value>(?=[-\w'"])))?""": _option,
    r"^(?:alpha|q|n_jobs|n_resamples|block|block_step|freq_weights)(?= must| differ)": lambda m: _flag(m[0]),
    r"\bplot_[a-z]+\((?P<names>\[.*\]|'.*')\)": _plot_params,
    r"\bplot_(?P<kind>contour|fit|profile|weights)\b": lambda match: f"--plot-kind {match['kind']}",
}
#: What only Python can do, or spells in its own way.
_PHRASES = {
    "exponentiate=True": "--exponentiate",
    " For another function of the parameters use contrast(), as in contrast(lambda p: np.exp(p['x'])).": "",
    "Pass a function of them to contrast()": "Test such a function in Python, with contrast()",
    "For such a curve, plot get": "For such a curve use Python, and plot get",
    ", beside calibration, n_resamples, rng, n_jobs and progress": "",
    "Give plot_weights a hypothesis": "Give a hypothesis with --test",
    ", or convert the column with pd.to_numeric": ", or leave the column out of --text",
    "Use the keyword ": "Use ",
}


def as_options(message: str) -> str:
    """The library's advice, ``decimal=','``, as it is typed here: ``--decimal ','``."""
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    for pattern, replace in _RULES.items():
        message = outside_quotes(pattern, replace, message)
    return message


def outside_quotes(pattern: str, replace: Callable[[re.Match[str]], str], message: str) -> str:
    """Substitute, but pass over quoted text: it is the user's own."""
    return re.sub(
        f"(?P<quoted>{_QUOTED})|{pattern}", lambda match: match["quoted"] or replace(match), message
    )


def tell(kind: str, message: str) -> None:
    """Print one line. Control characters from a file must not reach the terminal."""
    line = " ".join(part.strip() for part in as_options(message).splitlines())
    safe = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in line)
    print(f"elreg: {kind}: {safe}", file=sys.stderr)
