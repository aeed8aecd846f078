"""Series that a program spreads over several files, gathered so that each run is one file like any other."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from natsort import natsorted, ns

from ...errors import InputError
from ..files import File
from .block import Block
from .gift import read_gift
from .spm import read_regions, region_in

_VOI = re.compile(r"(?P<start>(.*[\W_])?)VOI_(?P<region>.+?)(_(?P<session>\d+))?\.mat")
_SUBJECT = re.compile(r"(?<![a-z])(subject|subj|sub)[-_]?\d+|(?<![a-z])sub-[a-z0-9]+", re.IGNORECASE)
_GIFT = re.compile(r"(.*_sub\d+)_(?:timecourses(_ica_s\d+_)\.(?:img|hdr)|component(_ica_s\d+_)\.zip)")


@dataclass(frozen=True)
class Bundle(File):
    """Stands for several files, under a name that says whose and which run they are."""

    block: Callable[[], Block] | None = None


def bundled(files: Sequence[File]) -> list[File]:
    regions = [file for file in files if _VOI.fullmatch(file.path.name)]
    # Anyone may call a matrix VOI_something.
    are_spms = any(map(_is_spms, regions[:3]))
    paths = {file.path for file in files}
    groups: dict[tuple[object, str, str], list[File]] = defaultdict(list)
    result = []
    for file in files:
        if are_spms and (found := _VOI.fullmatch(file.path.name)):
            subject = own[0] if (own := _SUBJECT.search(found["region"])) else ""
            run = f"_run-{found['session']}" if found["session"] else ""
            name = f"{found['start']}{subject and subject + '_'}VOI_*{run}.mat"
            groups[file.path.parent, name, subject].append(file)
        elif found := _GIFT.fullmatch(file.path.name):
            name = f"{found[1]}_timecourses{found[2] or found[3]}.nii"
            if file.path.with_name(name) not in paths:
                groups[file.path.parent, name, ""].append(file)
        else:
            result.append(file)
    return result + [_bundle(own, name, subject) for (_, name, subject), own in groups.items()]


def _is_spms(file: File) -> bool:
    with suppress(InputError):
        return region_in(file) is not None
    return False


def _bundle(files: list[File], name: str, subject: str) -> Bundle:
    # A zip lists its files in any order, and this one becomes the regions'.
    files = natsorted(files, key=lambda file: file.name, alg=ns.IGNORECASE)
    first = files[0]
    shown = first.name.removesuffix(first.path.name) + name
    read = (
        partial(read_regions, files, shown, subject) if name.endswith(".mat") else partial(read_gift, files)
    )
    return Bundle(first.path.with_name(name), shown, sum(file.size for file in files), first.read, block=read)
