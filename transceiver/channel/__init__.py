"""How the receiver describes a channel: definitions that estimators give and detectors take."""
