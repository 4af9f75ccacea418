"""One plot a file. Each draws what `transceiver.views` has worked out."""
