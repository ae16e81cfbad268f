"""Uniformly partitioned convolution with no latency, as a plan."""

from dataclasses import dataclass

from derive.fir.butterflies import complex_product
from derive.fir.plan import FftPlan, Shape, Work


@dataclass(frozen=True)
class PartitionedPlan(FftPlan):
    """The first `block` taps in the direct form, and each later `block` by FFTs of twice that."""

    @classmethod
    def of(cls, length: int, frame: int) -> "PartitionedPlan":
        """The plan with partitions of `frame` taps."""
        return cls(Shape(length), 2 * frame, frame)

    @property
    def count(self) -> int:
        """The partitions after the first."""
        return max((self.shape.length - 1) // self.block, 1)

    @property
    def name(self) -> str:
        return f"partitioned FFT {self.size}"

    @property
    def work(self) -> Work:
        return self.around(FftPlan(Shape(self.block + 1), self.size, self.block).work)

    def around(self, transforms: Work) -> Work:
        """The work of a frame, given that of its two transforms and one product of spectra."""
        frame, product = self.block, complex_product().counts
        points, head = (self.count - 1) * frame, frame * frame
        mults = transforms.mults + points * product.mults + head
        adds = transforms.adds + points * product.adds + 2 * self.count * frame + head
        return Work(frame, mults, adds, head)
