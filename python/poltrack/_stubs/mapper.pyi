# SPDX-License-Identifier: GPL-3.0-or-later
from . import Format
from .gnuradio import block

class mapper(block):
    """Maps packed bytes to symbols.

    Each symbol takes the next `bits_per_symbol` bits, most significant first, as the label of
    its point. One polarization takes half as many. Zeros complete the last symbol. The number of
    points must be a power of two.

    Ports:
        Input 0: Bytes.
        Outputs 0, 1: X and Y, complex, at one sample a symbol.

    Example:
        >>> from gnuradio import blocks, gr
        >>> graph, mapper = gr.top_block(), poltrack.mapper("pm-qpsk")
        >>> x, y = blocks.vector_sink_c(), blocks.vector_sink_c()
        >>> graph.connect(blocks.vector_source_b([*b"light"]), mapper, x)
        >>> graph.connect((mapper, 1), y)
        >>> graph.run()
        >>> len(x.data())  # 40 bits, at 4 bits a symbol
        10
    """

    def __init__(
        self, format: Format, differential: bool = True, polarizations: int = 2
    ) -> None: ...
