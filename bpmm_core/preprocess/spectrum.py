"""The band that series have been filtered to already, by their notes or else by their spectrum."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from ..cohort import Cohort
from ..matrices import Array
from ..notes import Note, of_kind
from .bands import EVERYTHING, NYQUIST, Band
from .gaps import flat_regions, incomplete_scans

# The fall in power from one octave to the next but one that only a filter makes. An autoregression or a
# random walk falls by a factor of 7 at most.
_CLIFF = 100.0
_EDGE = 8.0  # the fall at which the band is taken to end
_FEWEST_SCANS = 40
_MOST_RUNS, _MOST_REGIONS = 12, 50  # more would only take longer


def present_bands(cohort: Cohort) -> list[Band]:
    """For each run. A cutoff that the notes give comes before one that the spectrum shows."""
    bands = []
    for span, seen in zip(cohort.spans, _seen_bands(cohort), strict=True):
        told = EVERYTHING
        for note in _filters(cohort) if span.tr else ():
            told = told.within(
                Band.of(note.values.get("high_pass"), note.values.get("low_pass"), span.tr or 1)
            )
        band = Band(told.low or seen.low, seen.high if told.high == NYQUIST else told.high)
        bands.append(band if band.low < band.high else seen)  # the notes may tell of different runs
    return bands


def spectrum_notes(cohort: Cohort) -> list[Note]:
    """For each band that the spectrum shows, unless a note tells of a filter already."""
    if _filters(cohort):
        return []
    bands = _seen_bands(cohort)
    whose = "Some runs" if EVERYTHING in bands else "The series"
    return [
        Note(
            f"{whose} seem to have been filtered: they have little power {words}.",
            "arrived_filtered",
            **cutoffs,
        )
        for words, cutoffs in described(cohort, bands).items()
    ]


def described(cohort: Cohort, bands: Sequence[Band]) -> dict[str, dict[str, float | None]]:
    """Words for what each filtered run's band leaves out, and its cutoffs in Hz if the TR is known."""
    found = {}
    for span, band in zip(cohort.spans, bands, strict=True):
        low, high = (float(f"{edge / (span.tr or 1):.2g}") for edge in band)
        sides = [f"below {low:g}"] * (band.low > 0) + [f"above {high:g}"] * (band.high < NYQUIST)
        if sides:
            found[f"{' or '.join(sides)} {'Hz' if span.tr else 'cycles per scan'}"] = {
                "high_pass": low if span.tr and band.low else None,
                "low_pass": high if span.tr and band.high < NYQUIST else None,
            }
    return found


def spectrum_band(runs: Sequence[Array]) -> Band:
    """The band outside which the typical one of these runs, (T, V), has next to no power."""
    spectra = [found for run in _some(runs, _MOST_RUNS) if (found := _spectrum(run)) is not None]
    if not spectra:
        return EVERYTHING
    frequencies = min((own for own, _ in spectra), key=len)
    power = np.median([np.interp(frequencies, *one) for one in spectra], axis=0)
    low, high = 0.0, NYQUIST
    for at in range(8, len(power) - 4):  # the first few hold any drift
        level, beyond = np.median(power[at // 2 : at + 1]), min(2 * at, (at + len(power)) // 2)
        if _CLIFF * power[beyond:].max() < level:
            high = frequencies[np.flatnonzero(_EDGE * power > level)[-1]]
            break
    # A short run hardly resolves the lowest frequencies, so less will do once a filter is certain.
    fall = _CLIFF if high == NYQUIST else _EDGE
    for at in range(2, len(power) // 4):
        level = np.quantile(power[at : 2 * at + 5], 0.25)  # so that a task's own peak is no band
        if fall * power[1 : at // 2 + 1].max() < level:
            low = frequencies[1 + np.argmax(_EDGE * power[1:] > level)]
    return Band(float(low), float(high)) if low < high else EVERYTHING


def _filters(cohort: Cohort) -> list[Note]:
    return [*of_kind(cohort.notes, "arrived_filtered"), *of_kind(cohort.cleaning, "filter")]


def _seen_bands(cohort: Cohort) -> list[Band]:
    """Runs of one task, session and TR are taken to have had one pipeline."""
    keys = [(span.task, span.session, span.tr) for span in cohort.spans]
    groups: dict[object, list[Array]] = {}
    for key, span in zip(keys, cohort.spans, strict=True):
        groups.setdefault(key, []).append(cohort.timeseries[span.owner, span.scans])
    bands = {key: spectrum_band(runs) for key, runs in groups.items()}
    return [bands[key] for key in keys]


def _some(runs: Sequence[Array], most: int) -> list[Array]:
    """Those with the fewest gaps, since a gap blurs the spectrum."""
    return sorted(runs, key=lambda run: float(np.mean(incomplete_scans(run))))[:most]


def _spectrum(series: Array) -> tuple[Array, Array] | None:
    """Frequencies from 0, and the mean power of the standardised regions."""
    scans = np.flatnonzero(~incomplete_scans(series))
    if len(scans) < _FEWEST_SCANS:
        return None
    usable = series[scans]
    usable = usable[:, ~flat_regions(usable) & ~np.isnan(usable[0])]
    if not usable.size:
        return None
    usable = usable[:, :: -(-usable.shape[1] // _MOST_REGIONS)]
    usable = usable - usable.mean(axis=0)
    usable /= np.abs(usable).max(axis=0)
    every = np.arange(scans[0], scans[-1] + 1)
    bridged = [np.interp(every, scans, region / region.std()) for region in usable.T]
    frequencies, power = signal.periodogram(np.array(bridged), window="hann")
    return frequencies, power.mean(axis=0)
