def test_a_tdl_channel_is_set_and_described_while_the_link_runs(opens):
    user = opens()
    user.press("start")
    user.counts()
    user.choose("channel", "tdl-d")
    user.type("delay_spread", "0.3us")
    user.choose("doppler_spectrum", "single")
    user.type("rolloff", "0.1")
    user.type("max_delay", "8us")
    user.until(lambda: user.runner.applied.settings.max_delay == 8e-6)
    user.counts()
    settings = user.runner.applied.settings
    assert (settings.channel, settings.doppler_spectrum, settings.rolloff) == ("tdl-d", "single", 0.1)
    assert (user.field("delay_spread").text(), user.field("max_delay").text()) == ("300 ns", "8 µs")
