"""The PSS that some processes would have together if nothing else ran on the machine.

The kernel's own PSS divides a library's pages among all who use it, so it falls when another Python
runs. Here each page counts in full, and once. For a single process that is its RSS.
"""

import mmap
import re
from pathlib import Path

import numpy as np
import psutil

# An entry of /proc/PID/pagemap has these two bits set if its page is present, and a file's.
_RESIDENT_FILE_PAGE = np.uint64(1 << 63 | 1 << 61)
_ENTRY_BYTES = 8
_FILE_MAPPING = re.compile(r"^(\w+)-(\w+) \S+ (\w+) (\S+ [1-9]\d*) ", re.MULTILINE)


def undivided_pss_mb(parent: psutil.Process) -> float:
    """Return it for a process and its children."""
    if not (children := parent.children()):
        return float(parent.memory_info().rss / 1e6)
    family = [parent, *children]
    private = sum(size.rss - size.shared for size in (each.memory_info() for each in family))
    pages = set().union(*(_resident_file_pages(each.pid) for each in family))
    return float((private + len(pages) * mmap.PAGESIZE) / 1e6)


def _resident_file_pages(pid: int) -> set[tuple[str, int]]:
    """Return each as its file's device and inode, and its number in that file."""
    pages: set[tuple[str, int]] = set()
    with Path(f"/proc/{pid}/pagemap").open("rb", buffering=0) as pagemap:
        for *places, file in _FILE_MAPPING.findall(Path(f"/proc/{pid}/maps").read_text()):
            start, end, offset = (int(place, 16) // mmap.PAGESIZE for place in places)
            pagemap.seek(start * _ENTRY_BYTES)
            entries = np.frombuffer(pagemap.read((end - start) * _ENTRY_BYTES), np.uint64)
            resident = np.flatnonzero(entries & _RESIDENT_FILE_PAGE == _RESIDENT_FILE_PAGE)
            pages.update((file, number) for number in (offset + resident).tolist())
    return pages
