"""From what an estimator says that it costs to a forecast on this machine, or a refusal."""

from dataclasses import dataclass

from .errors import InputError
from .memory import amount, most_memory
from .records import Forecast
from .work import thread_count

LONG_SECONDS = 10  # from which a forecast is worth reading
_PROGRAM_BYTES = 300e6


@dataclass(frozen=True)
class Cost:
    """An estimator's needs for one cohort. The bytes are those beyond the program and the cohort itself."""

    seconds: float  # on one core
    held_bytes: float
    bytes_per_thread: float = 0.0
    serial_share: float = 0.0  # of the time, which more threads do not shorten

    def on(self, n_threads: int) -> Forecast:
        share = self.serial_share + (1 - self.serial_share) / n_threads
        return Forecast(self.seconds * share, _PROGRAM_BYTES + self._bytes(n_threads))

    def forecast(self, n_threads: int | None = None) -> Forecast:
        """On as many of these threads as the memory allows, and at least one."""
        return self.on(max(self._affordable(n_threads), 1))

    def refusal(self, what: str) -> str:
        """Why `what`, such as "This fit", cannot run even on one thread. Empty if it can."""
        if self._bytes(1) <= (most := most_memory()):
            return ""
        return (
            f"{what} needs about {amount(self._bytes(1))} of memory, and {amount(most)} is available. Use "
            "fewer regions, which saves most, or fewer subjects or scans, or a machine with more memory."
        )

    def threads(self, what: str, n_threads: int | None = None) -> int:
        """As many of these threads as the memory allows. Raises the `refusal` if that is none."""
        if not (affordable := self._affordable(n_threads)) and (refusal := self.refusal(what)):
            raise InputError(refusal)
        return max(affordable, 1)

    def _bytes(self, n_threads: int) -> float:
        return self.held_bytes + n_threads * self.bytes_per_thread

    def _affordable(self, n_threads: int | None) -> int:
        most = most_memory()
        return sum(self._bytes(size) <= most for size in range(1, thread_count(n_threads) + 1))
