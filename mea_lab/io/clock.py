"""The sampling rate that a time for each sample implies."""

import numpy as np

from ..core.arrays import Array

_MIN_ROUNDED_STEPS = 10


def rate_from_times(times: Array) -> tuple[float, float]:
    """Return the samples per unit of time, and the share by which rounding may have changed it.

    Of the rates that fit the times, it is the one with the fewest digits.

    Raises
    ------
    ValueError
        If the times are not evenly spaced.
    """
    if not np.isfinite(times).all():
        raise ValueError(f"Its sample {np.isfinite(times).argmin() + 1:,} has no time. Fill it in.")
    if len(times) < 2 or np.ptp(times) == 0:
        raise ValueError(
            "Its times do not increase. Save them with more decimals, or leave them out."
        )
    span, steps = float(times[-1] - times[0]), np.diff(times)
    step = span / len(steps)
    error = float(np.abs(times - np.linspace(times[0], times[-1], len(times))).max())
    n_uneven = np.count_nonzero(np.abs(steps - step) > 0.45 * step)
    # Times with too few decimals step unevenly all along; a gap does so once.
    is_rounded = n_uneven >= max(_MIN_ROUNDED_STEPS, 0.02 * len(steps))
    allowed = np.percentile(steps, 98) if is_rounded else step
    if steps.min() < 0 or error > allowed or (n_uneven and not is_rounded):
        worst = np.abs(steps - np.median(steps)).argmax()
        raise ValueError(
            f"Its times are not evenly spaced: {times[worst]:.10g} is followed by "
            f"{times[worst + 1]:.10g}, and the usual step is {np.median(steps):.6g}. Save each "
            "continuous stretch by itself, or give missing samples their time and NaN."
        )
    tolerance = max(2.5 * error / span, 1e-9)
    candidates = (float(f"{1 / step:.{digits}g}") for digits in range(1, 18))
    return next(rate for rate in candidates if abs(rate * step - 1) <= tolerance), tolerance
