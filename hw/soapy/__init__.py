"""Any device that has a SoapySDR module."""
