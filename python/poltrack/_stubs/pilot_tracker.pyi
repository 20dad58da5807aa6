# SPDX-License-Identifier: GPL-3.0-or-later
from . import Format
from .pilots import _pilots
from .stage_block import _stage_block

class pilot_tracker(_stage_block):
    """Finds the frame by its pilots, tracks polarization and phase, and gives the payload as sent.

    The output starts with the first whole frame. No swap, rotation or conjugation is left in it,
    so it needs no differential coding, and it can go straight to `soft_demapper`. The frame is
    found at any level, rotation, carrier offset and conjugation, and with a delay between X and
    Y. The tracking is that of `auto_tracker`, on pilots and soft decisions together,
    and it holds far below the FEC threshold. A cycle slip ends at the next pilots.

    If the pilots go missing, the block searches again. Payload that is lost comes out as zeros,
    so that later frames keep their place. A frame that has only pilots comes out whole, which is
    data-aided tracking.

    Args:
        format: The payload's modulation format, as a name, an array of points, a constellation
            object or a `modulation`. The pilots need not be points of it.
        symbol_rate: The symbol rate in Bd. It only sets the units of the estimates, which at the
            default of 1 are per symbol.
        partial_frame: Whether the output starts with the frame in which the signal begins, even if
            that lacks its beginning. Zeros then stand for what is missing.
        polarizations: The number of polarizations, which must be that of the pilots, as it is by
            default. With 1 the block has no ports for Y, and its arrays are 1 x N.

    Ports:
        Inputs 0, 1: X and Y, complex, at one sample a symbol.
        Outputs 0, 1: The payload's X and Y, complex, at unit signal power.
        Output tag "frame": The frame's number, from 0, on its first payload symbol.
        Output tag "lost": The frame's number, on the first symbol that it lacks.
        Message "lock": A boolean, at each change of lock. The outputs get a tag "lock" too.
        Input tag "rx_time": If its value shows a gap, the frame is found anew.

    Example:
        >>> frame = poltrack.pilots.periodic("pm-qpsk", 4096)
        >>> payload = poltrack.transmitter("pm-16qam").generate(10 * frame.payload_length)
        >>> sent = poltrack.pilot_inserter(frame).process(payload)
        >>> received = poltrack.channel(28e9, 100e3, 100, esn0_db=12).process(sent)
        >>> tracked = poltrack.pilot_tracker("pm-16qam", frame).process(received, last=True)
        >>> print(f"noise power {(abs(tracked - payload) ** 2).mean():.2f}")
        noise power 0.13
    """

    def __init__(
        self,
        format: Format,
        pilots: _pilots,
        symbol_rate: float = 1.0,
        partial_frame: bool = False,
        polarizations: int | None = None,
    ) -> None: ...
    def locked(self) -> bool:
        """Whether the frame is being followed now."""
    def frames(self) -> int:
        """The number of frames that have begun to come out, the lost ones included."""
    def lost_frames(self) -> int:
        """The number of frames that lack all or a part of their payload."""
    def slips(self) -> int:
        """The number of cycle slips, and of other jumps of the channel, that pilots have undone."""
    def segments(self) -> list[list[int]]:
        """The first output symbol and the end of each stretch that is not lost."""
    def frame_start(self) -> int | None:
        """The input symbol at which the first frame starts in X, or None until it is found."""
    def y_delay(self) -> int | None:
        """The number of symbols by which Y was later than X, or None until a frame is found."""
    def mean_snr_db(self) -> list[float]:
        """The SNR in dB of each polarization, from all the pilots that the output has passed."""
    def snr_db(self) -> float:
        """The SNR per polarization in dB, measured on the last 256 pilots. NaN without lock."""
    def linewidth(self) -> float:
        """The sum of the lasers' linewidths in Hz. NaN without lock."""
    def frequency_offset(self) -> float:
        """The carrier's frequency offset in Hz. NaN without lock."""
    def pilot_scale(self) -> float:
        """The factor that brings the pilots' values onto a payload of unit power.

        It is 1 unless the received payload shows that they were given on another scale, and NaN
        until a frame has been found.
        """
