"""The periods of a series' seasons, where no calendar gives them."""

import numpy as np
from scipy import fft, ndimage

from skbreaks.core._compile import Floats

# A period found in the data must repeat this often, or steps could pass for it.
_CYCLES = 5
_MOST_PERIODS = 3
# The spectrum is read at so many points to a Fourier frequency.
_FINER = 8
# A peak is the highest within so many Fourier frequencies.
_PEAK = 5
# It is compared with the median of so many.
_AROUND = 31
# A peak may be a harmonic of another, up to this multiple.
_MULTIPLES = 6
# Of a period up to so many steps, it may be any harmonic.
_SHORT = 31


def guess_periods(y: Floats, time: Floats) -> list[float]:
    """Return the periods of peaks in the spectrum that tower over their surroundings."""
    n = int(time[-1] - time[0]) + 1
    if y.size < 24 or n > 5 * y.size:
        return []
    steps = np.diff(np.interp(time[0] + np.arange(n), time, y))
    steps -= np.median(steps)
    bound = 4.0 * np.quantile(np.abs(steps), 0.9)
    steps = steps.clip(-bound, bound)
    size = fft.next_fast_len(_FINER * n, real=True)
    frequency = np.arange(size // 2 + 1) / size
    power = np.abs(fft.rfft((steps - steps.mean()) * np.hanning(n + 1)[1:-1] ** 0.5, size)) ** 2
    # Levels and differences each have a flat spectrum for some series; take the stricter.
    ratio = np.inf
    for spectrum in power, power / (np.sin(np.pi * frequency) ** 2 + 1.0 / n**2):
        around = ndimage.median_filter(spectrum[::_FINER], _AROUND, mode="mirror") / np.log(2.0)
        ratio = np.minimum(ratio, spectrum / (np.repeat(around, _FINER)[: power.size] + 1e-18 * n))
    peaks = (power == ndimage.maximum_filter1d(power, _PEAK * _FINER + 1)) & (
        frequency * n >= _CYCLES - 0.1
    )
    # The largest of n exponential values is about log n; twice that allows for the median's error.
    peaks &= (ratio > 2.0 * np.log(n) + 6.0) & (power > 1e-4 * power.max())
    periods: list[float] = []
    for at in frequency[peaks].tolist():
        near = [p for p in periods if abs(at - round(at * p) / p) < 0.7 / n]
        if any(round(at * p) <= _MULTIPLES or p <= _SHORT for p in near):
            continue
        whole = round(1.0 / at)
        periods.append(whole if abs(at - 1.0 / whole) < 0.2 / n else round(1.0 / at, 3))
    return sorted(periods[:_MOST_PERIODS])
