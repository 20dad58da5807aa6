# SPDX-License-Identifier: GPL-3.0-or-later
from . import Array, Format
from .gnuradio import block

class ser_probe(block):
    """Counts symbol and bit errors against the sent symbols, and measures SNR and GMI.

    The probe finds the swap of X and Y and each polarization's delay and rotation by itself,
    and finds them again after a cycle slip. A 4D symbol is wrong if either polarization is.

    Counting starts at the first lock, and goes in blocks of 256 symbols. Symbols that pass
    without lock after that count as errors. Rates are NaN while there is no lock.

    Args:
        skip: The number of symbols to let pass first, while a tracker converges.
        window: The number of symbols between reports, at least 256. The stream outputs cover
            the last one to two windows.
        max_delay: The largest delay that is searched in either direction, in symbols.
        unlocked_rate: The SER and BER that the stream outputs give without lock. With None they
            are NaN, which GNU Radio's Number Sink shows as 0. Companion therefore sets it to 1.
        polarizations: The number of polarizations, 1 or 2. With 1, input 0 is the recovered signal
            and input 1 the sent one, arrays are 1 x N, and all figures are of 2D symbols.

    Ports:
        Inputs 0, 1: The recovered X and Y, at unit signal power.
        Inputs 2, 3: The sent X and Y, at any scale. Up to a million of them wait in the probe,
            so that a receiver that holds symbols back does not stall the flowgraph.
        Outputs 0, 1, 2: Optional floats. The recent SER, BER and SNR in dB.
        Message "report": A dictionary of the totals, once a window, with the keys "locked",
            "ser", "ser_interval", "ber", "snr_db", "symbols", "errors" and "slips".
        Input tag "format": On input 0, it changes the format at that symbol.

    Example:
        >>> sent = poltrack.transmitter("pm-qpsk").generate(50_000)
        >>> noisy = poltrack.channel(1, 0, 0, esn0_db=23, random_start=False).process(sent)
        >>> probe = poltrack.ser_probe("pm-qpsk")
        >>> probe.process(1j * noisy[::-1], sent)  # swapped and rotated
        >>> probe.locked(), probe.errors(), round(probe.snr_db()[0])
        (True, 0, 20)
    """

    def __init__(
        self,
        format: Format,
        differential: bool = True,
        skip: int = 0,
        window: int = 100000,
        max_delay: int = 4096,
        unlocked_rate: float | None = None,
        polarizations: int = 2,
    ) -> None: ...
    def process(self, samples: Array, sent: Array) -> None:
        """Count the recovered `samples` against `sent`, of the same shape, without a scheduler."""
    def reset(self) -> None:
        """Set the counts to zero, and keep the alignment."""
    def locked(self) -> bool:
        """Whether the recovered symbols are aligned with the sent ones now."""
    def ser(self) -> float:
        """The symbol error rate (SER) of 4D symbols."""
    def ser_interval(self) -> tuple[float, float]:
        """The SER's 95 % confidence interval: Wilson's, widened if errors come in bursts."""
    def ber(self) -> float:
        """The bit error rate (BER), or NaN if the number of points is not a power of two."""
    def snr_db(self) -> tuple[float, ...]:
        """The SNR in dB of each polarization, in the order in which they were sent."""
    def gmi(self) -> float:
        """The generalized mutual information (GMI) in bits per 4D symbol.

        It is the rate that ideal bit-wise FEC could carry on the soft bits of `soft_demapper`,
        without differential coding. It is at most the entropy of the sent symbols, and NaN if
        the number of points is not a power of two.
        """
    def symbols(self) -> int:
        """The number of 4D symbols that were counted."""
    def errors(self) -> int:
        """The number of 4D symbols that were wrong."""
    def bit_errors(self) -> int:
        """The number of bits that were wrong."""
    def slips(self) -> int:
        """How often the alignment has changed since the first lock."""
    def delay(self) -> int:
        """The number of symbols by which the recovered X lags the symbols that it carries."""
