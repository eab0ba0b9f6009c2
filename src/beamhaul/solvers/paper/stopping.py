"""When an iteration ends, and what it then tells the user."""

from beamhaul.solvers.paper.wmmse import Wmmse

# WMMSE can stall for 30 iterations and then rise again, so the rule looks further back than that.
WINDOW = 32


def has_settled(history: list[float], tolerance: float, window: int = WINDOW) -> bool:
    """Whether the objective has moved by less than `tolerance` a step, relatively, across the window.

    The same must hold for its later half, since reweighting makes the objective dip and then pass its old level.
    """
    if len(history) <= window:
        return False
    last, half = history[-1], (window + 1) // 2
    allowance = tolerance * last
    return abs(last - history[-1 - window]) <= allowance * window and abs(last - history[-1 - half]) <= allowance * half


def ending(wmmse: Wmmse, settled: bool, iterations: int, *, at_the_top: bool = False) -> tuple[bool, str]:
    """Whether the iteration converged, and the message that says so or gives a remedy."""
    if settled and at_the_top:
        return True, (
            f"converged in {iterations} iterations, as far as rounding shows. "
            'At a very high SNR WMMSE gains too little in a step; try method="fast".'
        )
    if settled:
        return True, f"converged in {iterations} iterations"
    if wmmse.stuck:
        return False, (
            f"stopped after {iterations} iterations, where rounding hides further progress; the answer is feasible. "
            'Check the units of power and noise, or try method="fast".'
        )
    return False, (
        f"still moving after {iterations} iterations; the answer is feasible. "
        'Raise max_iterations or tolerance in the settings, or try method="fast".'
    )
