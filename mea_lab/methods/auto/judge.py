"""From matched templates to units: which are neurons, and what the user should know of them."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, seal
from ...core.curation import MIN_SPIKES, UNASSIGNED
from ...core.display import counted, shortened
from ...core.layout import same_well
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...detect.grouping import neighbourhoods
from ...detect.preparation import Prepared
from ...metrics.artefacts import is_clockwork, mains_frequency
from ...metrics.trains import REFRACTORY_MS
from ...numerics.motion import Motion
from ..groupwise import no_unit_hint
from . import tuning
from .epochs import Epoch, Route
from .neighbourhoods import lags_around, most_within
from .template import Template
from .tracks import Train, join_templates, on_moves


class Echo(NamedTuple):
    """`unit` repeats `source`, perhaps on the same electrodes, and perhaps as a low side lobe."""

    unit: int
    source: int
    lag_ms: float
    is_near: bool
    is_lobe: bool


def judge(
    prepared: Prepared,
    spikes: Spikes,
    matches: Array,
    epochs: list[Epoch],
    by_epoch: list[dict[int, Template]],
    motion: Motion | None,
    *,
    may_join: bool,
) -> Sorting:
    """Return the Sorting in which the templates that are neurons have become units."""
    every = [pair for own in by_epoch for pair in own.items()]
    templates = dict(sorted(every, key=lambda pair: pair[1].n_averaged))  # the best known of each
    artefacts, found = _trains(prepared, matches, templates)
    if may_join:
        found = join_templates(prepared, found, epochs, by_epoch, templates)
    trains = artefacts + [train for train in found if len(train.samples) >= MIN_SPIKES]
    shapes = [templates[train.numbers[0]] for train in trains]

    times_ms = [train.samples * 1000 / spikes.sampling_rate for train in trains]
    echoes = find_echoes(times_ms, shapes, prepared)
    copies = {echo.unit for echo in echoes if _is_copy(echo, len(artefacts))}
    kept = [index for index in range(len(artefacts), len(trains)) if index not in copies]
    kept.sort(key=lambda index: (shapes[index].channels[0], -shapes[index].height))

    label_of = np.full(len(templates) + 1, UNASSIGNED)  # the last is for template -1
    models: dict[int, dict[int, Template]] = {}
    group_of = neighbourhoods(prepared.linked)[1]
    for label, index in enumerate(kept):
        label_of[trains[index].numbers] = label
        models.setdefault(int(group_of[shapes[index].channels[0]]), {})[label] = shapes[index]
    notes = prepared.notes + _on_artefacts(artefacts, shapes, spikes) + _on_axons(echoes, kept)
    notes += _on_motion(motion, epochs, [trains[index] for index in kept])
    notes += on_moves(
        [label for label, index in enumerate(kept) if trains[index].has_moved],
        [label for label, index in enumerate(kept) if trains[index].may_be_part],
    )
    notes += _on_loud_noise([shapes[index] for index in kept], prepared.settings.threshold)
    notes += _on_clockwork([times_ms[index] / 1000 for index in kept])
    notes += _on_escorts([shapes[index] for index in kept])
    notes += [] if kept else [no_unit_hint(len(spikes), prepared.settings)]
    labels = seal(label_of[matches["template"]])
    return Sorting(spikes.times, labels, spikes=spikes, notes=notes, models=models)


def _trains(
    prepared: Prepared, matches: Array, templates: dict[int, Template]
) -> tuple[list[Train], list[Train]]:
    """Return the trains of artefacts, and of templates that are not noise, the largest first."""
    order = np.argsort(matches["template"], kind="stable")
    edges = matches["template"][order].searchsorted(np.arange(len(templates) + 1))
    artefacts, others = [], []
    for number, template in sorted(templates.items(), key=lambda pair: -pair[1].energy):
        own = matches[order[edges[number] : edges[number + 1]]]
        times = own["sample"] / prepared.filtered.sampling_rate
        if len(own) >= MIN_SPIKES and is_artefact(times, own["everywhere"]):
            artefacts.append(Train([number], own["sample"].copy()))
        elif len(own) and not template.is_noise(prepared.settings):
            others.append(Train([number], own["sample"].copy()))
    return artefacts, others


def _is_copy(echo: Echo, n_artefacts: int) -> bool:
    if echo.source < n_artefacts:  # what comes later may be a neuron that a stimulus drives
        return echo.is_lobe or abs(echo.lag_ms) < tuning.LOCKED_MS
    return echo.is_near


def _on_motion(motion: Motion | None, epochs: list[Epoch], trains: list[Train]) -> list[str]:
    if motion is None:
        return []
    route, lengths = Route(epochs), np.array([epoch.n_samples for epoch in epochs])
    lost = []
    for label, train in enumerate(trains):
        counts = np.bincount(route.epoch(train.samples), minlength=len(epochs))
        expected = lengths * np.max(counts / lengths, where=counts >= MIN_SPIKES, initial=0)
        if np.any((counts < tuning.MOST * expected) & (expected - counts > 2 * MIN_SPIKES)):
            lost.append(label)
    size = (
        f"The tissue moves by about {motion.extent_um:.0f} µm, and the units were followed through "
        "that. ml.plots.drift_map(sorting) shows it."
    )
    parts = (
        "These units fire far less in some positions of the tissue than in others, so each may "
        f"hold only part of its neuron's spikes: {shortened(lost)}."
    )
    return [size, parts] if lost else [size]


def _on_loud_noise(units: list[Template], threshold: float) -> list[str]:
    doubtful = [
        label
        for label, each in enumerate(units)
        if each.loudness > max(tuning.LOUD, each.height / (tuning.CLEAR_OF_LOUD * threshold))
    ]
    if not doubtful:
        return []
    return [
        "These units fire while the noise is raised, as in network bursts, and hardly stand out "
        f"from it, so they may hold spikes of distant neurons: {shortened(doubtful)}."
    ]


def _on_clockwork(trains: list[Array]) -> list[str]:
    exact = [label for label, times in enumerate(trains) if is_clockwork(times)]
    if not exact:
        return []
    return [
        "These units keep time more exactly than a neuron can, so they are probably the artefact "
        f"of a stimulus: {shortened(exact)}. Give the stimuli's times as blank= to leave it out."
    ]


def _on_escorts(units: list[Template]) -> list[str]:
    escorted = [label for label, each in enumerate(units) if each.is_escorted]
    if not escorted:
        return []
    return [
        "Most spikes of these units come within a few milliseconds of another on their electrodes, "
        f"at much the same lag, so their shapes are less sure: {shortened(escorted)}. Compare each "
        "with similar units, as it may be part of one."
    ]


def _on_artefacts(artefacts: list[Train], shapes: list[Template], spikes: Spikes) -> list[str]:
    if not artefacts:
        return []
    count = counted(sum(len(train.samples) for train in artefacts), "pulse")
    channels = sorted({shape.channels[0] for shape in shapes[: len(artefacts)]})
    return [
        f"Left unassigned: {count} that keep time with the mains, or that distant electrodes show "
        f"at the same moment, on {shortened(spikes.channel_names[each] for each in channels)}."
    ]


def _on_axons(echoes: list[Echo], kept: list[int]) -> list[str]:
    echoes = [echo for echo in echoes if echo.unit in kept and echo.source in kept]
    if not echoes:
        return []
    pairs = (
        f"{kept.index(echo.source)} and {kept.index(echo.unit)} ({abs(echo.lag_ms):.1f} ms apart)"
        for echo in echoes
    )
    return [
        f"These units keep time so exactly that each pair may be one neuron, seen twice along its "
        f"axon: {shortened(pairs)}. If so, tag the second of a pair as noise."
    ]


def is_artefact(times: Array, are_everywhere: Array) -> bool:
    """Return whether events, at times in s, are on all electrodes or keep time with the mains."""
    return bool(are_everywhere.mean() > tuning.EVERYWHERE_SHARE or mains_frequency(times))


def find_echoes(trains: list[Array], templates: list[Template], prepared: Prepared) -> list[Echo]:
    """Return the units that mostly fire at a fixed lag from an earlier one in the lists.

    `trains` are in ms. Two neurons that answer one stimulus keep no such exact time.
    """
    n, linked, rate = len(trains), prepared.linked, prepared.filtered.sampling_rate
    if n < 2:
        return []
    times = np.concatenate(trains)
    order = np.argsort(times, kind="stable")
    units = np.repeat(np.arange(n, dtype=np.int32), [len(train) for train in trains])[order]
    times = times[order]
    homes = np.array([template.channels[0] for template in templates])
    heights = np.array([template.height for template in templates])
    shows_on = np.zeros((len(linked), n), bool)
    for unit, template in enumerate(templates):
        shows_on[template.channels, unit] = True
    in_one_well = same_well(prepared.filtered.wells, len(linked))[np.ix_(homes, homes)]
    echoes = []
    for unit, n_probes, others, lags in lags_around(times, units, tuning.ECHO_LAG_MS):
        may_be_source = (others < unit) & in_one_well[unit, others]
        others, lags = others[may_be_source], lags[may_be_source]
        is_near = shows_on[linked[homes[unit]]].any(axis=0)
        counts, lag = most_within(others, lags, tuning.LOCKED_MS, n)
        # A slow lobe's peak is too flat to keep exact time, but it is much lower than its spike.
        may_be_lobe = is_near & (heights[unit] < tuning.LOBE_SHARE * heights)
        if may_be_lobe.any():
            # One template may get the lobes on both sides of the spike.
            jitter_ms, sides = _jitter_ms(templates[unit], rate), (lags < 0, lags >= 0)
            loosely = sum(most_within(others[side], lags[side], jitter_ms, n)[0] for side in sides)
            counts = np.where(may_be_lobe, loosely, counts)
        # A spike as large as the first, after the refractory period, is the next spike.
        is_near &= may_be_lobe | (np.abs(lag) < REFRACTORY_MS)
        for source in np.flatnonzero(counts > tuning.ECHO_SHARE * n_probes).tolist():
            echoes.append(Echo(unit, source, lag[source], is_near[source], may_be_lobe[source]))
    return echoes


def _jitter_ms(template: Template, rate: float) -> float:
    """Return over how long a time noise moves a template's peak: the flatter, the longer."""
    strongest = template.waveform[:, 0]
    is_above_half = 2 * strongest / strongest[np.abs(strongest).argmax()] > 1
    width_ms = is_above_half.sum() * 1000 / rate
    return float(np.clip(tuning.JITTER_SHARE * width_ms, tuning.LOCKED_MS, tuning.LOBE_JITTER_MS))
