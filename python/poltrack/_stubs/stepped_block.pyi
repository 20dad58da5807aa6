# SPDX-License-Identifier: GPL-3.0-or-later
from .tracking_block import _tracking_block

class _stepped_block(_tracking_block):
    """The step sizes follow from the two linewidths, by a rule for the format. If a linewidth is
    unknown, overestimate it: a step that is too large costs a little SNR, while one that is too
    small loses lock.

    Args:
        linewidth: The sum of the linewidths of the transmitter's laser and the local
            oscillator, in Hz.
        pol_linewidth: The polarization linewidth in Hz, which is the speed of the random walk
            of the state of polarization (SOP). The help of `channel` defines it.
        sop_period: The number of symbols between updates of the SOP.
        phase_step: The step size of the phase, for a 4D symbol energy of 2, from 0 to 0.25.
            With None it follows from the linewidth.
        sop_step: The step size of the SOP, on the same scale. With None it follows from the
            polarization linewidth.
    """

    def phase_step(self) -> float:
        """The step size of the phase that applies after convergence."""
    def sop_step(self) -> float:
        """The step size of the SOP that applies after convergence."""
    def set_symbol_rate(self, symbol_rate: float) -> None:
        """Change the symbol rate, in Bd."""
    def set_linewidth(self, linewidth: float) -> None:
        """Change the linewidth, in Hz."""
    def set_pol_linewidth(self, pol_linewidth: float) -> None:
        """Change the polarization linewidth, in Hz."""
    def set_sop_period(self, sop_period: int) -> None:
        """Change the number of symbols between updates of the SOP."""
    def set_phase_step(self, phase_step: float | None) -> None:
        """Fix the step size of the phase. With None, the step rule applies again."""
    def set_sop_step(self, sop_step: float | None) -> None:
        """Fix the step size of the SOP. With None, the step rule applies again."""
