"""Emulated radios, reached through the real client libraries and paced by the clock.

    with Bench() as bench:                    # or the fixture `bench`
        pluto = bench.pluto(ppm=12, rx_dc=0.01j)
        other = bench.soapy(tx_iq_db=0.5)     # the radios of one bench hear themselves and each other
        radio = hw.open_radio(pluto.address)  # the addresses also work in child processes

`bench.hackrf()`, `.rtlsdr()` and `.bladerf()` run Debian's real modules over the libraries in `vendors`.
`bench.lime()`, `.usrp()` and `.sdrplay()` only imitate theirs.

`air.State` lists the faults, which `set` changes at any time.
"""
