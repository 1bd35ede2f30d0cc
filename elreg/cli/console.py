"""Messages on standard error, in the command line's own terms."""

import re
import sys

_KEYWORDS = (
    "alpha|alternative|block|block_step|by|calibration|cluster|decimal|encoding|estimator|family|"
    "freq_weights|groups|header_line|instruments|link|method|missing|n_jobs|n_resamples|na_values|names|"
    "offset|paired|q|rng|sep|sheet|shuffle|skip_lines|subset|text|thousands|weights"
)
_METHOD_OPTIONS = ["bartlett", "form", "power"]
# Quoted text is matched first so that it is passed over: it is the user's own.
_KEYWORD = re.compile(
    r"""(?<!\w)'[^']*'|"[^"]*"|--option \w+=|(?<![\w(\[-])"""
    rf"""({_KEYWORDS}|{"|".join(_METHOD_OPTIONS)})=(?!=)(?P<value>(?=[-\w'"]))?"""
)


def as_options(message: str) -> str:
    """The library's advice, ``decimal=','``, as it is typed here: ``--decimal ','``."""

    def option(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        if match[1] in _METHOD_OPTIONS:
            return f"--option {match[0]}"
        name = "seed" if match[1] == "rng" else match[1].replace("_", "-")
        return f"--{name}" if match["value"] is None else f"--{name} "

    return _KEYWORD.sub(option, message)


def tell(kind: str, message: str) -> None:
    """Print one line. Control characters from a file must not reach the terminal."""
    line = " ".join(part.strip() for part in as_options(message).splitlines())
    safe = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in line)
    print(f"elreg: {kind}: {safe}", file=sys.stderr)
