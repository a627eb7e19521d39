"""From matched templates to units."""

import numpy as np

from ....core.arrays import Array, seal
from ....core.curation import MIN_SPIKES, UNASSIGNED
from ....core.display import counted, shortened
from ....core.sorting import Sorting
from ....core.spikes import Spikes
from ....detect.grouping import neighbourhoods
from ....detect.preparation import Prepared
from ....metrics.artefacts import is_clockwork
from ...groupwise import no_unit_hint
from .. import tuning
from ..step2_collect.pieces import session_spans
from ..step4_learn.likeness import Likeness, likeness
from ..template import Template
from .artefacts import is_artefact
from .echoes import Echo, find_echoes
from .joining import Train, join, on_moves
from .outages import join_across_outages


def judge(
    prepared: Prepared,
    spikes: Spikes,
    matches: Array,
    by_session: list[dict[int, Template]],
    *,
    may_join: bool,
) -> Sorting:
    """Return the Sorting in which the templates that are neurons have become units."""
    templates = {n: each for own in reversed(by_session) for n, each in own.items()}
    artefacts, found = _trains(prepared, matches, templates)
    if may_join:
        found = _joined(prepared, found, by_session, templates)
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
        times_ms = own["sample"] * 1000 / prepared.filtered.sampling_rate
        if len(own) >= MIN_SPIKES and is_artefact(times_ms, own["everywhere"]):
            artefacts.append(Train([number], own["sample"].copy()))
        elif len(own) and not template.is_noise(prepared.settings):
            others.append(Train([number], own["sample"].copy()))
    return artefacts, others


def _joined(
    prepared: Prepared,
    trains: list[Train],
    by_session: list[dict[int, Template]],
    templates: dict[int, Template],
) -> list[Train]:
    rate = prepared.filtered.sampling_rate
    starts = np.array([start for start, _ in session_spans(prepared.filtered)])

    def in_use(sample: float) -> dict[int, Template]:
        return by_session[starts[1:].searchsorted(sample, "right")]

    def compare(first: int, second: int, sample: float) -> Likeness | None:
        own = in_use(sample)
        if first not in own or second not in own:
            return None
        return likeness(own[first].at(sample), own[second].at(sample), rate)

    def template_at(number: int, sample: float) -> Template:
        return in_use(sample).get(number, templates[number]).at(sample)

    trains = join_across_outages(trains, template_at, prepared)
    homes = [templates[number].channels[0] for number in range(len(templates))]
    return join(trains, compare, prepared.linked[np.ix_(homes, homes)], rate)


def _is_copy(echo: Echo, n_artefacts: int) -> bool:
    if echo.source < n_artefacts:  # what comes later may be a neuron that a stimulus drives
        return echo.is_lobe or abs(echo.lag_ms) < tuning.LOCKED_MS
    return echo.is_near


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
