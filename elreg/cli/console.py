"""Messages on standard error, in the command line's own terms."""

import re
import sys

_KEYWORDS = (
    "alpha alternative block by calibration cluster decimal encoding estimator family freq_weights groups "
    "header_line instruments link method missing n_jobs n_resamples na_values names offset paired power "
    "q rng sep sheet skip_lines subset text thousands weights"
)
# Quoted text is matched first so that it is passed over: it is the user's own.
_KEYWORD = re.compile(
    rf"""(?<!\w)'[^']*'|"[^"]*"|(?<![\w(\[-])({_KEYWORDS.replace(" ", "|")})=(?!=)(?P<value>(?=[-\w'"]))?"""
)


def as_options(message: str) -> str:
    """The library's advice, ``decimal=','``, as it is typed here: ``--decimal ','``."""

    def option(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        if match[1] == "power":
            return "--option power="
        name = "seed" if match[1] == "rng" else match[1].replace("_", "-")
        return f"--{name}" if match["value"] is None else f"--{name} "

    return _KEYWORD.sub(option, message)


def tell(kind: str, message: str) -> None:
    """Print one line. Control characters from a file must not reach the terminal."""
    line = " ".join(part.strip() for part in as_options(message).splitlines())
    safe = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in line)
    print(f"elreg: {kind}: {safe}", file=sys.stderr)
