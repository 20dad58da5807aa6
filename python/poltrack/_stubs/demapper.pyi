# SPDX-License-Identifier: GPL-3.0-or-later
from . import Format
from .gnuradio import block

class demapper(block):
    """Decides symbols and packs their labels into bytes. It is the inverse of `mapper`.

    Differential coding undoes rotations by 90 degrees, but not a swap of X and Y. After a blind
    tracker, use `framer` and `deframer` instead.

    Ports:
        Inputs 0, 1: X and Y, complex, at one sample a symbol and unit signal power.
        Output 0: Bytes.

    Example:
        >>> from gnuradio import blocks, gr
        >>> mapper, demapper = poltrack.mapper("pm-16qam"), poltrack.demapper("pm-16qam")
        >>> graph, sink = gr.top_block(), blocks.vector_sink_b()
        >>> graph.connect(blocks.vector_source_b([*b"light"]), mapper, demapper, sink)
        >>> graph.connect((mapper, 1), (demapper, 1))
        >>> graph.run()
        >>> bytes(sink.data())
        b'light'
    """

    def __init__(
        self, format: Format, differential: bool = True, polarizations: int = 2
    ) -> None: ...
