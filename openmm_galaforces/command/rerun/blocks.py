"""The mean of a series of arrays, with its error, in constant memory."""

import numpy as np

from ...units import Floats

_MOST = 20


class Blocks:
    """Neighbouring blocks are joined whenever there are too many, which leaves 10 to 20."""

    def __init__(self) -> None:
        self._sums: list[Floats] = []
        self._size, self.count = 1, 0

    def add(self, values: Floats) -> None:
        if self.count == _MOST * self._size:
            self._sums = list(np.add(self._sums[::2], self._sums[1::2]))
            self._size *= 2
        if self.count % self._size:
            self._sums[-1] = self._sums[-1] + values
        else:
            self._sums.append(values)
        self.count += 1

    def mean(self) -> Floats:
        return np.sum(self._sums, axis=0) / self.count

    def error(self) -> Floats:
        """The standard error, if the blocks are independent. One value has none."""
        sizes = np.minimum(self._size, self.count - self._size * np.arange(len(self._sums)))
        mean, freedom = self.mean(), len(sizes) - 1 or np.nan
        spread = sum((sums - n * mean) ** 2 / n for sums, n in zip(self._sums, sizes, strict=True))
        return np.sqrt(spread / freedom / self.count)
