"""Many files of totals: whose each is, and which to use where they hold the same steps."""

import re
from collections import Counter
from pathlib import PurePath

from devices.recordings.files import StepFile
from devices.recordings.log import ReadLog

# Totals of an hour or more sum up another file's, if that has this many for each.
_SHORTEST_SUMMARY_S, _FINER = 3600.0, 4
_DATE = re.compile(r"[ _.-]*(?<![^\W_])20\d\d(?:[_.-][01]\d(?:[_.-][0-3]\d)?|[01]\d[0-3]\d)(?!\d)")
# What apps call their files and folders, unlike a person's name or number.
_CONTENT = (
    r"steps?|activit(y|ies)|pedometer|daily|days?|hourly|hours?|minutes?|intraday|sports?|"
    r"workouts?|exercises?|summar(y|ies)|aggregates?|export|health|fitness"
)
_OTHER_WORDS = r"raw|data|counts?|tracker|watch|phone|apple|trend|stage|metrics|totals?|\d{13,}"
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")


def choose_files(files: list[StepFile], log: ReadLog) -> list[StepFile]:
    """Leave out those of one person's files whose steps another holds in more detail."""
    has_steps = any(file.unit == "steps" for file in files)
    left_out = {f for f in files if has_steps and f.unit != "steps" and not f.source.is_named}
    for file in files:
        if file in left_out:
            log.warn(f"{file.source.name}: left out, as it has counts and other files have steps")
    dated = [file for file in files if file.clock.is_dated and file not in left_out]
    finest_s = min((file.spacing_s for file in dated if file.spacing_s > 0), default=0.0)
    is_mixed = len({file.layout for file in dated}) > 1
    for file in dated:
        if is_mixed or file.spacing_s >= max(_SHORTEST_SUMMARY_S, _FINER * finest_s):
            rivals = (other for other in dated if other not in left_out and other is not file)
            if better := next((other for other in rivals if _replaces(other, file)), None):
                left_out.add(file)
                log.warn(f"{file.source.name}: left out, as {better.source.name} has finer totals")
    return [file for file in files if file not in left_out]


def _replaces(better: StepFile, file: StepFile) -> bool:
    shared_s = min(better.last_time, file.last_time) - max(better.first_time, file.first_time)
    if _is_summary(file, better):
        return (
            better.first_time < file.last_time + file.spacing_s
            and file.first_time <= better.last_time
        )
    # Such as a list of walks beside the minutes. Files that only follow on each other are kept.
    is_covered = shared_s > (file.last_time - file.first_time) / 2
    is_fuller = better.stamps >= file.stamps and not _is_summary(better, file)
    return better.layout != file.layout and is_covered and is_fuller


def _is_summary(coarse: StepFile, fine: StepFile) -> bool:
    return (
        coarse.spacing_s >= max(_SHORTEST_SUMMARY_S, _FINER * fine.spacing_s) and fine.spacing_s > 0
    )


def find_owners(files: list[StepFile], log: ReadLog) -> list[str]:
    """Name each file's person. One person's export is named after its folder or archive."""
    owners = dict(zip(files, _by_file_name(files), strict=True))
    groups: dict[PurePath, list[StepFile]] = {}
    for file in files:
        if (root := file.source.container) is not None and "person" not in file.details:
            path = PurePath(file.source.name)
            for folder in path.parents[: len(path.parts) - len(PurePath(root).parts)]:
                groups.setdefault(folder, []).append(file)
    exports: dict[PurePath, str] = {}
    for folder in sorted(groups, key=lambda folder: len(folder.parts)):
        group = groups[folder]
        is_several = len({owners[file] for file in group}) > 1
        if is_several and exports.keys().isdisjoint(folder.parents) and _is_export(group, folder):
            name = folder.name.removesuffix(".zip") or "steps"
            exports[folder] = str(folder) if name in exports.values() else name
            owners |= dict.fromkeys(group, exports[folder])
            log.warn(
                f"{folder}: taken as one person's export; name its files to make each a person"
            )
    return [owners[file] for file in files]


def _is_export(files: list[StepFile], folder: PurePath) -> bool:
    """Its files are named after what they hold. In a study, like files differ in whose they are."""
    identities: dict[tuple[str, ...], set[tuple[str, ...]]] = {}
    for file in files:
        path = PurePath(file.source.name).relative_to(folder).with_name(file.source.stem or "_")
        words = [word.lower() for word in _WORD.findall(_DATE.sub("", str(path)))]
        if not any(re.fullmatch(_CONTENT, word) for word in words):
            return False
        others = (word for word in words if not re.fullmatch(f"{_CONTENT}|{_OTHER_WORDS}", word))
        identities.setdefault(file.layout, set()).add(tuple(others))
    return all(len(found) == 1 for found in identities.values())


def _by_file_name(files: list[StepFile]) -> list[str]:
    """Files of one folder whose names differ in a date alone share one."""
    folders = [PurePath(file.source.name).parent.name for file in files]
    stems = [file.source.stem for file in files]
    series = [(at, _DATE.sub("", stem)) for at, stem in zip(folders, stems, strict=True)]
    lengths = Counter(series)
    keys = [
        key if lengths[key] > 1 else (key[0], stem) for key, stem in zip(series, stems, strict=True)
    ]
    # Studies keep ann/steps.csv beside bob/steps.csv.
    uses = Counter(stem for _, stem in set(keys))
    return [(stem if uses[stem] == 1 else "") or folder or stem or "steps" for folder, stem in keys]
