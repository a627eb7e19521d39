from .blanking import blank as blank
from .blanking import fill_gaps as fill_gaps
from .faults import survey as survey
from .filters import bandpass as bandpass
from .filters import design_bandpass as design_bandpass
from .noise import noise_level as noise_level
from .reference import median_reference as median_reference
