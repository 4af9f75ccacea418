"""The panel of settings. `panel` lays it out, and each other file lists the rows of its sections."""
