# SPDX-License-Identifier: GPL-3.0-or-later
from . import Format
from .gnuradio import block

class deframer(block):
    """Reads the frames of `framer` from tracked symbols, and puts out their bytes.

    Each sync word shows whether X and Y are swapped, how each is rotated, and by how many symbols
    they are apart, up to 20. So a cycle slip or a few dropped symbols spoil at most one frame. A
    frame is lost if its sync word is missing, or if tags show a gap or a loss of lock in it. Up
    to 16 lost frames in a row come out as zeros, so that later bytes keep their place. There is
    no error correction.

    Args:
        period: The number of payload symbols in a frame, as given to the framer.

    Ports:
        Inputs 0, 1: X and Y, complex, at one sample a symbol and unit signal power.
        Output 0: Bytes.
        Tag "lost": The number of frames that were lost, on the first byte in their place.

    Example:
        >>> from gnuradio import blocks, gr
        >>> framer, deframer = poltrack.framer("pm-16qam"), poltrack.deframer("pm-16qam")
        >>> graph, sink = gr.top_block(), blocks.vector_sink_b()
        >>> graph.connect(blocks.vector_source_b([*b"light"]), framer, (deframer, 1))
        >>> graph.connect((framer, 1), deframer, sink)  # X and Y are swapped
        >>> graph.run()
        >>> bytes(sink.data())
        b'light'
    """

    def __init__(
        self, format: Format, differential: bool = True, period: int = 4096, polarizations: int = 2
    ) -> None: ...
    def locked(self) -> bool:
        """Whether the last sync word came when it was due."""
    def slips(self) -> int:
        """How often the alignment has changed from one sync word to the next."""
    def lost_frames(self) -> int:
        """The number of frames that were lost so far."""
