from .kmeans import SilhouetteKMeans as SilhouetteKMeans
from .mixture import RemnantMixture as RemnantMixture
from .noise_class import NoiseClassKMeans as NoiseClassKMeans
from .restarts import RestartedKMeans as RestartedKMeans
from .split_node import SplitNode as SplitNode
from .splits import SplitTree as SplitTree
from .unimodal import UnimodalClusters as UnimodalClusters
from .ward import WardClusters as WardClusters
