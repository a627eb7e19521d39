from .checking import check as check
from .curation import faulty_sorting as faulty_sorting
from .curation import score_curation as score_curation
from .material import dataset as dataset
from .material import seed_for as seed_for
