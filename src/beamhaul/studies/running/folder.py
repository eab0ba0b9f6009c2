"""An output folder belongs to one study and to one run at a time."""

import errno
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Self

from beamhaul.errors import InputError
from beamhaul.files.locking import locked
from beamhaul.files.writing import StrPath, check_writable, check_writable_folder, write_text
from beamhaul.studies.description.fingerprints import digest
from beamhaul.studies.description.study import Study

FORMAT_VERSION = 1
DEFAULT_PARENT = Path("beamhaul-results")
CHECKPOINTS = "checkpoints"
OUTPUTS = ("results.nc", "results.mat", "summary.csv", "report.html")
RESULTS, MATLAB_RESULTS, SUMMARY, REPORT = OUTPUTS
BILL = "bill.csv"

_OWNER = ".beamhaul.json"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Owner:
    """The run that a folder belongs to. A longer run of the same lineage takes it over, and continues the work.

    slots: of each of its studies. open_ended: it runs until it is precise enough.
    """

    fingerprint: str
    lineage: str = ""
    slots: tuple[int, ...] = ()
    open_ended: bool = False

    @classmethod
    def of(cls, command: str, *studies: Study) -> Self:
        return cls(
            digest(command, [study.fingerprint for study in studies]),
            digest(command, [study.lineage for study in studies]),
            tuple(study.n_slots for study in studies),
            any(study.precision is not None for study in studies),
        )

    def continues(self, held: "Owner | None") -> bool:
        if held is None or held.lineage != self.lineage:
            return False
        return self.open_ended or all(own >= other for own, other in zip(self.slots, held.slots, strict=False))


@contextmanager
def claimed(path: StrPath, owner: Owner, overwrite: bool = False) -> Iterator[Path]:
    """The folder, made if need be, and locked until the block ends or the process dies.

    With `overwrite`, another study's results are removed. Its checkpoints stay, and serve where the work is the same.
    """
    folder = Path(path)
    check_writable_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with locked(folder):
            _take_over(folder, owner, overwrite)
            yield folder
    except KeyboardInterrupt:
        raise KeyboardInterrupt("Finished work is saved: repeat the command to resume.") from None
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        reason = f"{error.strerror}. Make room, then repeat the command to resume"
        raise OSError(error.errno, reason, error.filename) from error


def default_folder(name: str, owner: Owner) -> Path:
    """beamhaul-results/NAME, or NAME-2 and so on: the one of this run, or of the longest that it continues, or new."""
    held = {folder: _owner(folder) for folder in sorted(DEFAULT_PARENT.glob("*")) if folder.name.startswith(name)}
    fitting = {
        folder: (other.fingerprint == owner.fingerprint, other.slots)
        for folder, other in held.items()
        if other is not None and (other.fingerprint == owner.fingerprint or owner.continues(other))
    }
    folders = (DEFAULT_PARENT / (name if number == 1 else f"{name}-{number}") for number in count(1))
    return max(fitting, key=fitting.__getitem__) if fitting else next(each for each in folders if not each.exists())


def record_owner(folder: Path, owner: Owner, slots: int | None = None) -> None:
    """slots: the length at which an open-ended run stopped, so that a shorter run does not replace it."""
    record = {"fingerprint": owner.fingerprint, "lineage": owner.lineage, "slots": [slots] if slots else owner.slots}
    write_text(folder / _OWNER, json.dumps({"format_version": FORMAT_VERSION} | record))


def has_own_bill(folder: Path) -> bool:
    """People give that name to files of their own too."""
    if not (folder / BILL).is_file():
        return False
    with (folder / BILL).open("rb") as file:
        return b"strategy,order,link,tier," in file.readline(100)


def _take_over(folder: Path, owner: Owner, overwrite: bool) -> None:
    held = _owner(folder)
    same = held is not None and held.fingerprint == owner.fingerprint
    foreign = not (same or owner.continues(held))
    present = [name for name in OUTPUTS if (folder / name).exists()] + [BILL] * has_own_bill(folder)
    started = any((folder / CHECKPOINTS).glob("*.npz"))
    if foreign and (present or (held is not None and started)) and not overwrite:
        raise InputError(
            f"{folder} holds {_contents(held, owner, present)}. Choose another folder, or replace it with --overwrite."
        )
    for name in OUTPUTS:
        check_writable(folder / name)
    if foreign:
        for name in present:
            (folder / name).unlink()
    if not same:
        record_owner(folder, owner)
    for draft in (*folder.glob(".partial-*"), *(folder / CHECKPOINTS).glob(".partial-*")):  # Left by a kill.
        draft.unlink()


def _contents(held: Owner | None, owner: Owner, present: list[str]) -> str:
    if held is None:
        return f"a {present[0]} of unknown origin"
    return "a longer run of this study" if held.lineage == owner.lineage else "another study, or a run of other code"


def _owner(folder: Path) -> Owner | None:
    try:
        record = json.loads((folder / _OWNER).read_bytes())
        return Owner(str(record["fingerprint"]), record["lineage"], tuple(map(int, record["slots"])))
    except (OSError, ValueError, KeyError, TypeError):
        return None
