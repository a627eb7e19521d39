from .reading import read as read
from .wave_clus import read_sorting as read_sorting
