"""`python -m gui` is `oddm-gui`."""

from gui.main import main

main()
