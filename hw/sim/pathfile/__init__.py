"""Tables of paths as people type, save or copy them. docs/channels.md lists the forms.

`table`, `headless` and `code` find the cells, `heads` reads the header, and `meaning` makes paths of both.
"""

from hw.sim.pathfile.meaning import MAX_DELAY_S, MAX_PATHS, NOMINAL_SPREAD_S, parse_paths

__all__ = ["MAX_DELAY_S", "MAX_PATHS", "NOMINAL_SPREAD_S", "parse_paths"]
