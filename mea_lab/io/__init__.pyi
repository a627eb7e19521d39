from .reading import read as read
from .spike_lists.reading import read_sorting as read_sorting
from .spike_lists.sorters.phy import recording_of as recording_of
