"""Every number that decides something in "auto", in the order of the work.

A *height* is in noise levels. An *energy* is the sum of squares of a whitened shape, in noise
variances, and a *length* its root. A *share* lies between 0 and 1. Other names end in their unit.

The parts that other methods use too keep their own numbers, at the top of `cluster/valleys.py`,
`cluster/modes.py`, `features/whitening.py`, `numerics/motion.py` and the files of `match/pursuit/`.
"""

# Used by several steps
LOCKED_MS = 0.25  # the lags between two views of one spike fit in this; a synapse jitters more
APART = 5.0  # length; shapes so far apart are confused once in a hundred spikes
SAME_ENERGY = 4.0  # shapes whose difference has less cannot be told apart
BAND_SHARE = 0.5  # of a cut-out's samples that the band-pass filter leaves independent
BURST_SMALLEST = 0.4  # share of its size that a spike keeps even late in a burst
MOST = 0.5  # share of a cloud or a shape that can speak for the whole
LOUD = 1.5  # times an electrode's usual noise level, from which noise counts as loud
N_PROBES = 200  # events that are looked at to measure a share, which gives it to 4 %

# Linking electrodes
LINK_SAMPLE_S = 12  # holds enough peaks of a neuron at 1 Hz
LINK_REACH_UM = 600.0  # no cell body is heard further; an axon that is, gets a note instead
DENSE_NEIGHBOURS = 9  # an electrode with so many within 60 µm needs no more
LINK_LAG_MS = 0.6  # the most by which a spike's peak differs between electrodes
LINK_MIN_PEAKS = 8  # chance does not put so many at one lag
LINK_MIN_SHARE = 0.1  # of an electrode's peaks; a rarer neuron is not worth joining two for
LINK_SHARPNESS = 0.6  # share of the close peaks within LOCKED_MS; evoked neurons reach about 0.3

# What is on all electrodes at once
FAR_UM = 150.0  # a spike has lost most of its size by then
MIN_FAR = 3  # distant electrodes; fewer may all hear one neuron
N_WITNESSES = 16  # electrodes that stand for their well
EVEN_SHARE = 0.5  # of its largest height, which an artefact keeps on most electrodes

# Tiles
CLUSTERED_ELECTRODES = 21  # the nearest three rings of a grid; more add only noise
CUT_ELECTRODES = 113  # in a template: six rings, as an axon shows 100 µm away on a dense array
TILE_ELECTRODES = 512  # neighbourhoods in a tile; smaller tiles would spend more on their rims
TILE_VALUES = 200_000_000  # of cut-outs in a tile, 800 MB; later pieces are left to the last round

# Epochs
EPOCH_UM = 15.0  # the most that the tissue moves within one; further, a warp errs by over 1 %
STEP_UM = 2.0  # ... and within a step, in which a template stands still
BRIEFEST_S = 0.5  # of an epoch; a shorter one would not even show its noise
FIELD_UM = 35.0  # over which the voltage of a spike changes

# Pieces
SAMPLE_VALUES = 100_000_000  # learnt from in an epoch: 66 s of 60 electrodes at 25 kHz
SAMPLE_S = (30.0, 300.0)  # but enough to show a neuron at 1 Hz, and no more than helps
NEARLY_ALL = 0.75  # a sample of this share takes everything, which spares the last round
PIECE_VALUES = 3_500_000  # 14 MB, which a processor's cache holds
SHORTEST_PIECE_S = 0.5  # keeps the margins a small part of the work
LONGEST_PIECE_S = 10.0  # a drifting template stands still within a piece
FEWEST_PIECES = 30  # of a sample, so that it meets every phase of an experiment
MARGIN_MS = 20.0  # holds the chain of overlapping spikes that can reach into a piece
MAX_EVENTS = 6000  # in one neighbourhood; more would show no new valley

# Cut-outs
TEMPLATE_MS = (2.4, 3.2)  # before and after the peak: long enough for a filtered spike's ringing
LARGE, RINGING = 45.0, 1.3  # heights at its peak and ends, from which a spike outlasts that window
LONG_TEMPLATE_MS = (4.8, 6.4)  # for all templates of a recording that has such a one
SHAPE_MS = (0.6, 1.4)  # what clustering looks at; a longer window would hold more overlaps
LEARNING_REFRACTORY_MS = 0.3  # an early template may be two neurons, and so fire twice at once
N_SNIPPETS, SNIPPET_MS = 400, 2.0  # of noise: gives its variance to about 1 %
SNIPPET_LEAD_MS = 6.0  # before a spike: clear of it, but within the same network burst

# Spikes that fit badly, from which the last round learns
MISFIT_POWER = 1.7  # mean square of the residual, which noise passes in one spike of twenty
MISFIT_SHARE = 0.03  # of its height, which a spike may leave besides as its shape varies
MISFIT_SPREADS = 3.0  # standard deviations from the template's amplitude

# The noise
QUIET_HEIGHT = 4.0  # a snippet that stays below holds no spike
QUIET_EXCESS, QUIET_SHARE = 1.7, 0.25  # or, in louder noise, so many times what this share reach
TRACE_MEMORY_MS, CUTOUT_MEMORY_MS = 0.5, 0.33  # of noise that predicts the next sample
TRACE_FLOOR = 0.02  # share of white noise assumed, so that what our filter removed stays out
CUTOUT_FLOOR = 5e-4  # far lower, as cut-outs come with a band of their own
NOISE_CUTOUTS = 3000  # cut-outs that the noise is estimated from, where there is no trace
ROUGH_CLUSTERS, ROUGH_CLUSTER_SIZE = 12, 30  # at most, and spikes in each: their rest is the noise
N_TONE_PIECES, TONE_PIECE_MS = 20, 50.0  # for the noise's spectrum, which then has steps of 20 Hz
TONE_CLIP = 2.0  # height at which the pieces are cut off, or spikes would hide a tone
TONE_RISE, TONE_BESIDE = 1.6, 3  # a tone has so many times the power that lies so many steps away
TONE_POWER = 0.02  # and this much more, as a share of one electrode's power, summed over all
MAX_TONES = 6  # each takes a band of about 180 Hz out of the spikes too
REPEAT_SHARE = 0.15  # of the energy by which noise parts two cut-outs; closer ones are copies

# Splitting
ALIGN_MS = 0.125  # how far one alignment may move a cut-out: the jitter of a peak in noise
N_AXES = 6  # principal axes; a part that is split again gets axes of its own
OUTLIER_ENERGY, OUTLIER_DEVIATIONS = 1.5, 4.0  # an outlier's: times the median, and its deviations
NARROW_EXCESS = 1.1  # times the variance of pure noise; a narrower cloud has no valley to look for
FAR_ENERGY = 30.0  # noise on six axes passes it once in 25,000 times
FEWEST_FAR = 8  # points so far out that may be a rare unit, of which two may lie nearer
SURELY_A_UNIT = 150  # spikes; overlaps seldom form a cluster this large
TIGHT_SCATTER = 1.4  # times a true unit's scatter; assorted overlaps have more
SHAPE_VARIATION = 0.02  # share of its energy by which a neuron's shape varies from spike to spike
SAME_SIZE = 1.2  # times another unit's energy, up to which a cluster should vary no more

# Two neurons between which no valley shows
PAIR_GAP = 3.0  # standard deviations between them; one neuron's spikes in bursts reach 2.5
PAIR_GAIN = 30.0  # log likelihood by which two clouds must beat one; a skewed one reaches 25
PAIR_VARIANCE = 1.7  # noise variances; wider halves are one neuron that varies
PAIR_FAR_ENERGY = 60.0  # points further out are overlaps, and belong to neither cloud
PAIR_MIN_SPIKES = 20  # in each; a few overlaps can form a cloud
MIN_VIOLATIONS = 3  # intervals below REFRACTORY_MS that show a second neuron
VIOLATION_SHARE = 0.2  # of the pairs that as long a stretch of later lags holds
MOST_PARTS = 4  # neurons that one cluster is cut into
KNOWN_PAIR_LENGTH = 1.5  # between two that such intervals show; a closer cut is mostly chance
KNOWN_PAIR_VARIANCE = 2.7  # noise variances; wider halves are more than two neurons

# A faint neuron among the spikes of distant ones
FAINT_LENGTH = 2.5  # thresholds; a longer shape has a valley between it and them
BACKGROUND_PIECE, BACKGROUND_PIECES = 30, 6  # events in a piece on average, and pieces at most
BACKGROUND_GAP = 9.0  # energy beyond chance; one faint neuron's larger spikes seldom lie so far

# Drift
SPIKES_PER_DEGREE, MAX_DEGREE = 20, 6  # of the polynomial that a shape follows in time
DRIFT_SIGNIFICANCE = 3.0  # standard deviations beyond what a curve explains by chance
DRIFT_MIN_ENERGY = 0.25  # a spike; a smaller change moves no spike to another unit
DRIFT_OUTLIER = 2.0  # times the usual limit, as spikes at the ends of a drift lie far from the mean
DRIFT_KNOTS = 100  # times at which a curve is kept
SHORTEST_STEP_S, MAX_STEPS = 5.0, 24  # a template takes steps too small to matter in matching
BANKED_TEMPLATES = 2000  # whose tables are kept at once, about 100 MB

# Merging
UNLIKE_SHARE = 0.25  # of the energy; shapes that differ by more are not even tested
TRACE_TOLERANCE = 0.002  # share of the energy that interpolation between samples can change
CUTOUT_TOLERANCE = 0.01  # ... and that another program's alignment can
CLUMPING_SPIKES = 70  # so few clump by chance until their halves differ by twice the usual energy
SAME_LOBE_SHARE = 0.25  # of the largest shift; a smaller one is jitter, and not another lobe
OWN_VARIANCES = 2.0  # of a cluster, that are added to APART² before another counts as far
OTHER_LOBE_LENIENCY = 10.0  # times those, for spikes that were cut out around another lobe
MIN_INLIER_SHARE = 0.3  # of a cluster; if the other's axes describe fewer, it has another shape
CUTOUT_SIGNIFICANCE = 4.0  # standard errors of a valley, where a recorder's trigger shapes clouds

# Templates
THREADED_CUTOUTS = 4000  # times electrodes, in a neighbourhood; threads slow smaller ones down
SETTLED_SHARE = 0.8  # of the events; if narrow clusters hold so many, a second round adds nothing
MAX_AVERAGED = 500  # spikes; their mean keeps a twentieth of the noise
MIN_SPREAD, MAX_SPREAD = 0.02, 0.2  # of amplitudes: all vary a little, and none may pass for any
FAINTEST, FAINTEST_ERRORS = 0.7, 2.0  # an electrode shows a template above this height and error
OFF_PEAK_SHARE = 0.9  # of its height; a template that is lower at its time is centred anew
FADE_SHARE = 0.1  # of its length at each end, so that subtracting it leaves no step

# Spikes that keep coming with another, their escort
ESCORT_JITTER_MS = 1.5  # a neighbour that varies more in its lag hardly shows in a mean
SOME_ESCORTED = 0.4  # share of a cluster's spikes; chance puts at most a third at one lag
MOST_ESCORTED = 0.6  # ... and from which too few are alone to show its true shape
COVERED_MS = (1.2, 2.0)  # before and after an escort's peak; only faint ringing lies beyond
COVER_FADE_MS = 0.5  # leaves no step where a template is cut short
FEW_UNCOVERED = 0.2  # share of the cut-outs below which their mean is faded out
FEWEST_ESCORTED = 20  # spikes of a unit; a few of any unit can have neighbours at one lag
ESCORTED_UNITS = 0.05  # share of the units on linked electrodes, above which they are learnt again
TRUSTED_SPIKES = 8  # a template counts as much as so many when it is corrected, which damps noise

# Templates that are noise crossing the threshold
NOISE_PEAK_EXCESS = 0.7  # height beyond the threshold that such crossings stay below on average
NOISE_FORGIVEN_LENGTH = 1.6  # thresholds; a longer shape is of spikes although it is that low
BACKGROUND_FORGIVEN_LENGTH = 2.0  # ... and one that is longer still is of one neuron
NOISE_LENGTH_EXCESS = 1.0  # length beyond the threshold that they stay below, however high
NOISE_LOCAL_SHARE = 0.85  # of the threshold, in the noise level of the moments when they occur

# Templates that others explain
TEMPLATE_THRESHOLD = 2.0  # height of the peaks that are matched in a template, which has no noise
COPY_SHARE = 0.02  # of the energy, which a copy from another electrode or lobe may leave
WIDE_COPY_SHARE = 0.08  # ... on a dense array, where two means differ in their faint rims
ESCORT_SHARE = 0.02  # ... and more, for an escort's ringing in the mean
NO_SUM_COST = 0.25  # share of the energy that each match costs, so that a copy gets only one
WELL_KNOWN = 50  # spikes; fewer can show a valley by chance
OTHER_LOBE_MS = 0.15  # a shift this large can hide two shapes' likeness from the clustering
MISFIT_ENERGY = 16.0  # the worst fitting of a unit's own spikes differ from it by up to this
MISFIT_COPY_SHARE = 0.003  # of the energy, and by this
PART_SHARE = 0.1  # of a mean's energy; many smaller parts together can mimic any shape
N_EXAMPLES = 16  # of a template's spikes, which are matched with it and without it
OVERLAP_MS = (1.5, 2.0)  # where those fits are compared; further out, a spike may be cut off
OVERLAP_GAIN = 4.0  # energy; on a neuron that looks like a sum, a second match gains about 2

# From one epoch to the next
LIKENESS_SHIFT_MS, LIKENESS_STEP = 1.0, 0.25  # shifts that are tried, in steps of so many samples
SHAPE_SHARE = 0.06  # of the energy, by which a shape may change in a burst or between sessions
WARP_SHARE = 0.015  # ... and by this for each µm that it is warped; most change by a tenth of that
SESSION_SCALE = 2.2  # factor by which its size may
SESSION_SIZE_WEIGHT = 0.5  # beside its shape, as a size changes more readily

# Matches
SAME_SPIKE_MS = 0.8  # a template's second match within this is on the same spike
CORE_MS = 0.4  # around a peak, where a match must have explained it
LEFT_SHARE, LEFT_HEIGHT = 0.5, 5.0  # a match may leave this share of its height, or what noise does
AROUND_MS = 20.0  # on each side of a peak, where risen noise is measured on the residual
FORGIVEN_RISE = 0.7  # of that level, which a match need not pass, as its shape counts too
LEFTOVER_SHARE = 0.05  # of a spike's height, which a fit leaves by being a few µs off

# Cut-outs without a trace
MIN_SAMPLES = 8  # fewer can be neither aligned nor whitened
MAX_CUTOUTS = 10_000  # of a session that are clustered; the others are only assigned
CUTOUT_SHIFT_SHARE = 1 / 3  # of the window: how much earlier a spike's other lobe can lie
NEAR_STEP, FAR_STEP = 0.125, 0.5  # samples between the delays that are tried
FAR_COST = 25.0  # -2 log of the chance of a spike away from a cut-out's usual place
SUM_RARITY = 0.15  # of its parts' counts, which a cluster of chance overlaps stays below
SUM_SHARE = 0.08  # of its energy, which their sum may leave, as their lag varies
STRAY_SCATTER, STRAY_SHARE = 3.5, 0.75  # a stray leaves so much scatter, and of its own energy
MULTI_UNIT_LENGTH, MULTI_UNIT_HEIGHT = 5.5, 3.5  # shorter or lower shapes are many distant neurons
NO_SPIKE_LENGTH = 2.5  # aligning cut-outs of pure noise gives a mean of about 2

# Two templates of one neuron
BURST_MS = 12.0  # within which a spike is still shrunk by the one before
BURST_SIGNIFICANCE = 2.0  # standard deviations by which following must outnumber leading
BURST_SHARE = 0.25  # of the rarer train's spikes, and by this

# Two templates of one neuron that take turns
MOVE_SCALE = 1.45  # factor by which a move may change a neuron's size
JUMP_SCALE = 3.5  # up to this factor, the two parts stay apart but are named as perhaps one
MOVE_SHAPE_SHARE = 0.2  # of the energy, where it changes how several electrodes share the spike
MOTION_SLACK = 0.4  # ... and more, where the tissue is known to move

# What is no neuron
EVERYWHERE_SHARE = 0.9  # of its events that are on all electrodes; evoked neurons reach about half
ECHO_LAG_MS = 8.0  # a slow spike's ringing, or an axon across an array, lasts up to this
ECHO_SHARE = 0.6  # of a unit's spikes; a synapse seldom drives so many
LOBE_SHARE, LOBE_JITTER_MS = 0.35, 1.5  # a side lobe is at most this high, and this flat
JITTER_SHARE = 0.7  # of a low peak's width at half height, over which noise can move it
CLEAR_OF_LOUD = 1.5  # thresholds in loud noise, above which a unit is safe from it
