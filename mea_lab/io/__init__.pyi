from .reading import read as read
from .spike_lists.wave_clus import read_sorting as read_sorting
