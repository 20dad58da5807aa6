# SPDX-License-Identifier: GPL-3.0-or-later
from . import Format
from .gnuradio import block

class framer(block):
    """Maps packed bytes to frames of symbols, which `deframer` reads after a blind tracker.

    A frame is a header and a payload. The header is a 32-symbol sync word and a 20-symbol length
    field, each twice as long with one polarization. The payload is scrambled, so that any data can
    be tracked. A frame goes out when it is full or the input ends. The format's number of points
    must be a power of two.

    Args:
        period: The number of payload symbols in a frame, a multiple of 8 from 64 to 262,144.
        preamble: The number of random symbols before the first frame, on which a blind receiver
            locks. As many follow the last frame, to carry it through the receiver's delay.

    Ports:
        Input 0: Bytes.
        Outputs 0, 1: X and Y, complex, at one sample a symbol.

    Example:
        >>> from gnuradio import blocks, gr
        >>> graph, framer = gr.top_block(), poltrack.framer("pm-qpsk", period=64, preamble=0)
        >>> x, y = blocks.vector_sink_c(), blocks.vector_sink_c()
        >>> graph.connect(blocks.vector_source_b([*b"light"]), framer, x)
        >>> graph.connect((framer, 1), y)
        >>> graph.run()
        >>> len(x.data())  # one header and one payload
        116
    """

    def __init__(
        self,
        format: Format,
        differential: bool = True,
        period: int = 4096,
        preamble: int = 20000,
        polarizations: int = 2,
    ) -> None: ...
