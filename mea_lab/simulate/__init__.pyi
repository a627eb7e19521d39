from .cutout_scenes import cutouts as cutouts
from .model import SystemModel as SystemModel
from .model import smiley as smiley
from .scenes import array as array
from .scenes import electrode as electrode
from .shapes import spike_shapes as spike_shapes
from .trains import spike_train as spike_train
