"""The sender of `--emulate` on one core, in CPU time: test bits, modulation, the channel and its headroom."""

from threadpoolctl import threadpool_limits

from benchmarks.stages import cpu_s
from transceiver.frame.header import Header
from transceiver.frame.testbits import known_bits
from transceiver.link.fader import Fader
from transceiver.modem.modulator import Modulator
from transceiver.settings import Settings

CASES = {
    "paper, EVA": Settings(profile="paper", channel="eva", speed=500, seed=1),
    "pluto, TDL-C of 300 ns": Settings(channel="tdl-c", delay_spread=300e-9, speed=500, seed=1),
    "paper, TDL-C of 300 ns": Settings(
        profile="paper", channel="tdl-c", delay_spread=300e-9, speed=500, seed=1
    ),
}


def speed(settings: Settings, frames: int = 20) -> float:
    """Seconds of signal for each CPU second."""
    format = settings.frame_format
    modulator, fader = Modulator(format), Fader(settings)

    def send() -> None:
        for number in range(frames):
            fader.process(modulator.frame(Header(number), known_bits(number, format.content_bits(4))))

    return frames * format.samples / settings.sample_rate_hz / cpu_s(send)


def main() -> None:
    with threadpool_limits(1):
        for name, settings in CASES.items():
            print(f"fading sender on one core, {name} at 500 km/h: {speed(settings):.1f} times real time")


if __name__ == "__main__":
    main()
