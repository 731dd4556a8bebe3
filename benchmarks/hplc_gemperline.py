"""Peak-shape errors of Gemperline's Tables II-V (J. Chem. Inf. Comput. Sci. 1984, 24): published, reproduced, refined.

python benchmarks/hplc_gemperline.py
"""

from elute.papers.gemperline import AS_PUBLISHED, shape_error
from elute_schemas.hplc import HplcMethod

# Table, peaks, resolution, noise over the largest absorbance (about the printed RE), and mean error in per cent.
CASES = [
    ("II", 2, 0.64, 2e-5, 0.4),
    ("II", 2, 0.42, 2e-5, 3.0),
    ("II", 2, 0.34, 2e-5, 6.5),
    ("II", 2, 0.26, 2e-5, 10.0),
    ("II", 2, 0.18, 2e-5, 15.3),
    ("III", 2, 0.34, 4e-5, 7.1),
    ("III", 2, 0.34, 4e-4, 12.8),
    ("III", 2, 0.34, 2e-3, 26.4),
    ("IV", 3, 0.42, 2e-5, 6.1),
    ("V", 4, 0.42, 2e-5, 6.5),
]


if __name__ == "__main__":
    print("table  peaks  resolution   noise  published  reproduced  refined")
    for table, peaks, resolution, noise, published in CASES:
        reproduced, refined = (shape_error(peaks, resolution, noise, m, 9) for m in (AS_PUBLISHED, HplcMethod()))
        print(f"{table:5} {peaks:6} {resolution:11} {noise:7.0e} {published:10} {reproduced:11.1f} {refined:8.2f}")
