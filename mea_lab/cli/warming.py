"""Fill the caches that a first notebook would wait for: numba's loops and Matplotlib's fonts.

``mea-lab lab`` runs this in the background, and Binder while it builds its image.
"""

from .. import plots, simulate
from ..core.layout import Layout
from ..core.recording import Recording
from ..match.eigenmatrix.calibration import calibrate
from ..methods.dispatch import sort
from ..plots.still.files import png_bytes


def warm_up() -> None:
    """Call every compiled loop once, those of the first notebook first."""
    recording, _ = simulate.array(Layout.tetrode(), duration=5)
    png_bytes(plots.raster(sort(recording, n_jobs=1)))
    sort(simulate.array(Layout.grid(2, 6, 20), 12, duration=5)[0], n_jobs=1)  # which seeks motion
    stepped = recording.traces().copy()
    stepped[len(stepped) // 2 :] += 10 * abs(stepped).max()  # an artefact has loops of its own
    sort(Recording(stepped, recording.sampling_rate), "pca", n_jobs=1)
    stimulated, times = simulate.SystemModel([(300, 320), (470, 450)]).stimulate(1.0)
    sort(stimulated[0], "eigenmatrix", templates=calibrate(stimulated, times), n_jobs=1)


if __name__ == "__main__":
    warm_up()
