from .checking import check as check
from .material import dataset as dataset
from .material import seed_for as seed_for
