from .dispatch import METHODS as METHODS
from .dispatch import default_detection as default_detection
from .dispatch import method_options as method_options
