"""Where oddm keeps what is the user's own."""

import os
from pathlib import Path

import platformdirs


def config_folder() -> Path:
    chosen = os.environ.get("ODDM_CONFIG_DIR")
    return Path(chosen).expanduser() if chosen else platformdirs.user_config_path("oddm", appauthor=False)
