"""`python -m transceiver` is the `oddm` command."""

from transceiver.cli.main import main

main()
