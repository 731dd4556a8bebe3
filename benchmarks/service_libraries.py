"""How long a run's upload takes while two large libraries are being prepared, against the same with the API idle.

python -m benchmarks.service_libraries [ENTRIES]
"""

import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count, islice, product

from tests.harness import Installation, new_database
from tests.samples import peak_list

BRANCHES = ("C", "C(C)", "C(O)", "C(=O)", "C(Cl)", "C(CC)")
IDLE_UPLOADS = 30


def library(entries: int, end: str) -> bytes:
    """Invented structures with no index, so that each must be predicted."""
    chains = islice(product(BRANCHES, repeat=7), entries)
    rows = (f"Compound {number},C{''.join(chain)}{end}\n" for number, chain in enumerate(chains))
    return f"name,smiles\n{''.join(rows)}".encode()


def measure(site: Installation, entries: int) -> None:
    areas = count()

    def upload_s() -> float:
        time.sleep(0.2)
        started = time.perf_counter()
        site.upload(peak_list(next(areas)))
        return time.perf_counter() - started

    def put(end: str) -> None:
        site.http.put(f"/libraries/{end}", files={"file": library(entries, end)}, timeout=None).raise_for_status()

    upload_s()
    idle, busy, started = [upload_s() for _ in range(IDLE_UPLOADS)], [], time.perf_counter()
    with ThreadPoolExecutor(2) as pool:
        libraries = [pool.submit(put, end) for end in ("C", "O")]
        while not all(each.done() for each in libraries):
            busy.append(upload_s())
        for each in libraries:
            each.result()
    print(f"Two libraries of {entries} took {time.perf_counter() - started:.0f} s")
    for name, times in (("Idle", idle), ("Meanwhile", busy)):
        print(f"{name}: {len(times)} uploads, median {statistics.median(times):.3f} s, slowest {max(times):.3f} s")
    print(f"Ratio of the medians: {statistics.median(busy) / statistics.median(idle):.2f}")


def main(entries: int) -> None:
    with tempfile.TemporaryDirectory() as folder, new_database() as url, closing(Installation(folder, url)) as site:
        site.broker()
        site.api()
        measure(site, entries)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3000)
