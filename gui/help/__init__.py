"""The Help menu. Its pages are part of the package, so they need no manual beside it."""
