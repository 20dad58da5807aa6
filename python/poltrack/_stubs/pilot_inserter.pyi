# SPDX-License-Identifier: GPL-3.0-or-later
from .pilots import _pilots
from .stage_block import _stage_block

class pilot_inserter(_stage_block):
    """Puts a frame's pilots between the symbols of a payload.

    The first symbol starts a frame. Each `pilots.payload_length` symbols make one whole frame at
    once, and a payload that ends earlier leaves its last frame short. Nothing is held back.

    Args:
        polarizations: The number of polarizations, which must be that of the pilots, as it is by
            default. With 1 the block has no ports for Y, and its arrays are 1 x N.

    Ports:
        Inputs 0, 1: The payload's X and Y, complex, on the scale of the pilots.
        Outputs 0, 1: The frames' X and Y, complex.
        Input tag "rx_time": It is passed on, and the frames go on as they were.

    Example:
        >>> frame = poltrack.pilots.periodic("pm-qpsk", 4096)
        >>> payload = poltrack.transmitter("pm-64qam").generate(3 * frame.payload_length)
        >>> poltrack.pilot_inserter(frame).process(payload).shape
        (2, 12288)
    """

    def __init__(self, pilots: _pilots, polarizations: int | None = None) -> None: ...
