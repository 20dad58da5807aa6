# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence

from .stage_block import _stage_block

class deskew(_stage_block):
    """Undoes known delays of the four real channels XI, XQ, YI and YQ.

    Each channel passes a fractional-delay filter. A delay may be up to 1,000 samples either way.

    Example:
        >>> import numpy as np
        >>> late = np.zeros((2, 100))
        >>> late[0, 52] = 1
        >>> stage = poltrack.deskew(100e9, skews=[20e-12, 0, 0, 0])  # XI is two samples late
        >>> print(abs(stage.process(late, last=True)[0]).argmax())
        50
    """

    def __init__(self, sample_rate: float, skews: Sequence[float]) -> None: ...
