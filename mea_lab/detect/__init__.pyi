from .alignment import cut_out as cut_out
from .alignment import refine_peaks as refine_peaks
from .energy import neo as neo
from .energy import neo_envelope as neo_envelope
from .packets import packet_trace as packet_trace
from .settings import Detection as Detection
from .threshold import find_spikes as find_spikes
