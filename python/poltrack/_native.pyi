# SPDX-License-Identifier: GPL-3.0-or-later
# The compiled module, built from bindings/. A test holds these stubs against it.
from ._stubs.auto_tracker import auto_tracker as auto_tracker
from ._stubs.bps import bps as bps
from ._stubs.carriers import *  # noqa: F403
from ._stubs.channel import channel as channel
from ._stubs.clock_recovery import clock_recovery as clock_recovery
from ._stubs.cma import cma as cma
from ._stubs.deframer import deframer as deframer
from ._stubs.demapper import demapper as demapper
from ._stubs.deskew import deskew as deskew
from ._stubs.dispersion import dispersion as dispersion
from ._stubs.dual_block import _dual_block as _dual_block
from ._stubs.equalizer import equalizer as equalizer
from ._stubs.framer import framer as framer
from ._stubs.frequency_corrector import frequency_corrector as frequency_corrector
from ._stubs.front_end import front_end as front_end
from ._stubs.internals import *  # noqa: F403
from ._stubs.iq_corrector import iq_corrector as iq_corrector
from ._stubs.iq_impairment import iq_impairment as iq_impairment
from ._stubs.kabsch import kabsch as kabsch
from ._stubs.mapper import mapper as mapper
from ._stubs.matched_filter import matched_filter as matched_filter
from ._stubs.modulation import modulation as modulation
from ._stubs.pilot_inserter import pilot_inserter as pilot_inserter
from ._stubs.pilot_tracker import pilot_tracker as pilot_tracker
from ._stubs.pilots import _periodic_pilots as _periodic_pilots
from ._stubs.pilots import _pilots as _pilots
from ._stubs.pulse_shaper import pulse_shaper as pulse_shaper
from ._stubs.real4d_tracker import real4d_tracker as real4d_tracker
from ._stubs.receiver_block import _forward_messages as _forward_messages
from ._stubs.receiver_block import _held_lock as _held_lock
from ._stubs.receiver_block import _receiver_block as _receiver_block
from ._stubs.sample_tap import _sample_tap as _sample_tap
from ._stubs.ser_probe import ser_probe as ser_probe
from ._stubs.soft_demapper import soft_demapper as soft_demapper
from ._stubs.stage_block import _stage_block as _stage_block
from ._stubs.stepped_block import _stepped_block as _stepped_block
from ._stubs.stokes_tracker import stokes_tracker as stokes_tracker
from ._stubs.tracker import tracker as tracker
from ._stubs.tracking_block import _tracking_block as _tracking_block
from ._stubs.transmitter import transmitter as transmitter
