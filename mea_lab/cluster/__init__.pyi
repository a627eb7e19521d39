from .kmeans import SilhouetteKMeans as SilhouetteKMeans
