# SPDX-License-Identifier: GPL-3.0-or-later
# ruff: noqa: F401
from collections.abc import Callable
from typing import Any, TypeAlias

# Where this package lies apart from GNU Radio, mypy takes it for all of `gnuradio`, and would
# reject a user's `from gnuradio import blocks`. These imports tell it of the untyped rest.
import gnuradio.analog
import gnuradio.audio
import gnuradio.blocks
import gnuradio.channels
import gnuradio.digital
import gnuradio.dtv
import gnuradio.fec
import gnuradio.fft
import gnuradio.filter
import gnuradio.gr
import gnuradio.iio
import gnuradio.network
import gnuradio.pdu
import gnuradio.qtgui
import gnuradio.soapy
import gnuradio.trellis
import gnuradio.uhd
import gnuradio.video_sdl
import gnuradio.vocoder
import gnuradio.wavelet
import gnuradio.zeromq

Method: TypeAlias = Callable[..., Any]

class block:
    """The methods of GNU Radio's blocks that a flowgraph's author calls.

    GNU Radio has no type information, and a class with an untyped base would let any misspelt
    method pass.
    """

    active_thread_priority: Method
    alias: Method
    alias_set: Method
    declare_sample_delay: Method
    empty_p: Method
    has_msg_port: Method
    history: Method
    identifier: Method
    input_signature: Method
    is_set_max_noutput_items: Method
    log_level: Method
    max_noutput_items: Method
    max_output_buffer: Method
    message_ports_in: Method
    message_ports_out: Method
    message_subscribers: Method
    min_noutput_items: Method
    min_output_buffer: Method
    name: Method
    nitems_read: Method
    nitems_written: Method
    nmsgs: Method
    output_multiple: Method
    output_signature: Method
    pc_input_buffers_full: Method
    pc_input_buffers_full_avg: Method
    pc_input_buffers_full_var: Method
    pc_noutput_items: Method
    pc_noutput_items_avg: Method
    pc_noutput_items_var: Method
    pc_nproduced: Method
    pc_nproduced_avg: Method
    pc_nproduced_var: Method
    pc_output_buffers_full: Method
    pc_output_buffers_full_avg: Method
    pc_output_buffers_full_var: Method
    pc_throughput_avg: Method
    pc_work_time: Method
    pc_work_time_avg: Method
    pc_work_time_total: Method
    pc_work_time_var: Method
    post: Method
    processor_affinity: Method
    relative_rate: Method
    reset_perf_counters: Method
    sample_delay: Method
    set_block_alias: Method
    set_log_level: Method
    set_max_noutput_items: Method
    set_max_output_buffer: Method
    set_min_noutput_items: Method
    set_min_output_buffer: Method
    set_output_multiple: Method
    set_processor_affinity: Method
    set_tag_propagation_policy: Method
    set_thread_priority: Method
    symbol_name: Method
    tag_propagation_policy: Method
    thread_priority: Method
    to_basic_block: Method
    unique_id: Method
    unset_max_noutput_items: Method
    unset_processor_affinity: Method
