# SPDX-License-Identifier: GPL-3.0-or-later
from .stage_block import _stage_block

class pulse_shaper(_stage_block):
    """Turns symbols into root-raised-cosine pulses, at any sample rate and unchanged power.

    Args:
        sample_rate: The output's sample rate in samples per second, from 1 + rolloff to 256
            times the symbol rate.
        clock_ppm: By how much the symbols are sent faster than `symbol_rate`, in parts per
            million, up to 5,000 either way.
        jitter: The peak of a sinusoidal timing jitter in seconds, up to 1,000 symbols. At the time
            t the waveform is late by jitter sin(2 pi jitter_frequency t).
        jitter_frequency: The frequency of the jitter in Hz, up to half the sample rate. A jitter
            needs one.
        polarizations: The number of polarizations, 1 or 2. With 1 the block has no ports for Y,
            and its arrays are 1 x N.
        frequency_offset: Where the band lies, in Hz, as a digital subcarrier does. The clock's
            offset and jitter act on that too. The whole band must fit within the sample rate.

    Ports:
        Inputs 0, 1: X and Y, complex, at one sample a symbol.

    Example:
        >>> sent = poltrack.transmitter("pm-qpsk").generate(10_000)
        >>> samples = poltrack.pulse_shaper(32e9, 80e9, rolloff=0.1).process(sent, last=True)
        >>> round(samples.shape[1] / sent.shape[1], 1)
        2.5
    """

    def __init__(
        self,
        symbol_rate: float,
        sample_rate: float,
        rolloff: float,
        clock_ppm: float = 0.0,
        jitter: float = 0.0,
        jitter_frequency: float = 0.0,
        polarizations: int = 2,
        frequency_offset: float = 0.0,
    ) -> None: ...
