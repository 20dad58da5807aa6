# SPDX-License-Identifier: GPL-3.0-or-later
from . import Array, Format
from .tracking_block import _tracking_block

class auto_tracker(_tracking_block):
    """Tracks polarization and carrier phase with nothing to tune, and measures the link.

    It is a Kalman filter on soft decisions, with gains that tune themselves, and a fixed-lag
    smoother that decides each symbol from its past and its future. It locks and holds down to
    the FEC threshold, on shaped formats too. It also follows a frequency offset and its ramp, a
    steady rotation of the state of polarization (SOP), polarization-dependent loss (PDL), fades
    and steps of the level, a carrier leak that moves, and two transmitters whose carriers differ.
    Its estimates of the link are NaN while there is no lock.

    Args:
        symbol_rate: The symbol rate in Bd. It only sets the units of the estimates, which are
            per symbol if it is 1.
        delay: The number of symbols by which the output lags, up to 65,536. The smoother looks
            ahead by at least half of it.
        polarizations: The number of polarizations, 1 or 2. With 1 the block has one input and one
            output, and its arrays are 1 x N. It then follows the carrier, the level and the leak,
            and its estimates of the SOP and the PDL are NaN.

    Ports:
        Message "report": A dictionary of "locked" and the estimates, named as their getters,
            about every 65,536 symbols.
        Input tag and message "format": It changes the format and keeps the channel estimate.

    Example:
        >>> sent = poltrack.transmitter("pm-16qam").generate(100_000)
        >>> fibre = poltrack.channel(28e9, 100e3, 1e3, esn0_db=23, frequency_offset=20e6)
        >>> tracker = poltrack.auto_tracker("pm-16qam", symbol_rate=28e9)
        >>> recovered = tracker.process(fibre.process(sent))
        >>> print(f"{tracker.snr_db():.0f} dB, {tracker.frequency_offset() / 1e6:.0f} MHz")
        20 dB, 20 MHz
    """

    def __init__(
        self,
        format: Format,
        initial: Array | None = None,
        agc: bool = True,
        symbol_rate: float = 1.0,
        delay: int = 512,
        reacquire: bool = True,
        polarizations: int = 2,
    ) -> None: ...
    def snr_db(self) -> float:
        """The estimated SNR of one polarization in dB, after PDL is undone."""
    def linewidth(self) -> float:
        """The estimated sum of both lasers' linewidths, in Hz."""
    def pol_linewidth(self) -> float:
        """The estimated polarization linewidth, in Hz."""
    def frequency_offset(self) -> float:
        """The estimated frequency offset of the carrier as it is now, in Hz."""
    def sop_rate(self) -> float:
        """The estimated steady rotation on the Poincare sphere, in rad/s."""
    def pdl_db(self) -> float:
        """The estimated polarization-dependent loss, in dB."""
    def set_format(self, format: Format) -> None:
        """Change the format from the next symbol on, and keep the channel estimate."""
    def set_symbol_rate(self, symbol_rate: float) -> None:
        """Change the symbol rate, in Bd."""
