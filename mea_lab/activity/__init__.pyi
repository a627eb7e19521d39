from .stimuli import psth as psth
from .stimuli import responses as responses
from .study.groups import compare_groups as compare_groups
from .study.hill import dose_response as dose_response
from .summaries import summary as summary
from .synchrony import sttc as sttc
from .unit_bursts import bursts as bursts
from .well_bursts import network_bursts as network_bursts
