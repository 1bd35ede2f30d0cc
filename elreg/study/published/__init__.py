"""The simulations of the papers that elreg implements, rerun and set beside the printed figures."""

from elreg.study.published.exhibits import EXHIBITS, PAPERS, Reproduced, reproduce

__all__ = ["EXHIBITS", "PAPERS", "Reproduced", "reproduce"]
