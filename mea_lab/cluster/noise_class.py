"""k-means with a class for noise. `WaveletPackets` needs it too, so it lies below both."""

from ..numerics.noise_class import NoiseClassKMeans

__all__ = ["NoiseClassKMeans"]
