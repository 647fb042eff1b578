"""The figures of Thevenin et al. (2024), Tables 5 to 8. None is a dash or was not run."""

from typing import NamedTuple

Run = tuple[float, float] | None  # the gap in percent, and CPU seconds
METHODS = ("MILP", "BP-LP", "BP-sS", "CG-LP", "CG-sS", "CG-LS", "LP", "CG")


class Setting(NamedTuple):
    aggregation: int
    items: int
    movers: str
    lead_times: tuple[int, int]


class Printed(NamedTuple):
    pairs: float
    best: float
    best_randomized: float | None
    runs: dict[str, Run]


# Aggregation, items, movers, lead times; pairs, best cost, best randomised cost; then `METHODS`.
# Three gaps of BP-LP cannot be told apart in the text, and are nan.
_ROWS = """
1 10 slow 1 3 24980 231.8 231.8 0/65.4 0/3606.1 0.1/1389.6
    0.1/37.7 0.1/41.8 -2.3/3606.3 0/21.9 0/37.7
1 10 slow 5 20 82826 1806.8 1806.7 0/142.5 0/3610.1 0/276.1
    0/119 0.1/146.6 -1/3611.2 0/58.6 0/119
1 10 fast 1 3 1154719 5130.7 - - - -
    - - 0/3668.5 - -
1 100 slow 1 3 272104 3069.7 3042.1 - 0/3618.9 0.2/3630.1
    0/1218.5 0.3/2051.9 2.1/3843.8 0/130.2 0/1218.5
1 100 slow 5 20 852518 18081.1 - - - -
    - - 0/3818 - -
1 100 fast 1 3 25901228 76820.2 - - - -
    - - 0/5601.9 - -
1 1000 slow 1 3 2914510 36246 - - - -
    - - 0/3780.6 - -
1 1000 slow 5 20 7460006 158646.4 - - - -
    - - 0/3787.8 - -
1 1000 fast 1 3 114683150 469215.4 - - - -
    - - 0/3678.7 - -
10 10 slow 1 3 475 480.8 466.2 0/29.2 0/3600 0/85.3
    4.5/24 4.5/22 6.7/3600.2 0/18.5 0/24
10 10 slow 5 20 1254 2086.6 2086.4 0/19.4 0/34.7 0/23.4
    0.9/22.5 0.7/22.4 -1.2/3601.8 0/18.7 0/22.5
10 10 fast 1 3 13034 5466.5 5466.5 0/23.4 0/28.2 0/28.8
    0/18 0/28.3 -1.4/3608.1 0/21.1 0/18
10 100 slow 1 3 5094 5387.2 5324.1 0/3620.5 1.9/3600.3 1.4/3600.3
    3.9/32.9 3.8/32 6.2/3634.4 0/19.9 0/32.9
10 100 slow 5 20 12768 20623.4 20559.4 0/3623.3 1.2/3728 0.8/3756.8
    1.5/41.8 1.1/34.9 -0.1/3665.1 0/22.1 0/41.8
10 100 fast 1 3 280282 71439.1 71350.3 0.1/3702.4 0/3619.6 0/3601.7
    0/405.7 0/427.3 0/3687.7 0/143.4 0/405.7
10 1000 slow 1 3 55283 59180.3 58430.2 0.3/3669.6 nan/3741.2 2.2/3600.3
    2.4/1968.3 2.4/335.2 3.3/3801.4 0/64.4 0/1968.3
10 1000 slow 5 20 115260 184771.4 182597 42.1/6308.1 nan/3840.8 0.3/3644.8
    0.5/2802.4 0.3/2197.4 0.4/3814.8 0/127.4 0/2802.4
10 1000 fast 1 3 1289365 480235.7 467644.9 - nan/3637.7 0.6/4028.3
    0/4469.6 0.7/4033.2 -1.3/3704.9 0/2246.3 0.4/4469.6
20 10 slow 1 3 203 760.1 739.8 0/21.4 0/33.2 3.2/35.9
    10/23.7 10/23.2 10.5/3601.8 0/19.7 0/23.7
20 10 slow 5 20 456 2442.6 2435.4 0/20.9 0.3/3601.7 0.1/34.4
    2/23.9 2/8.3 -1.3/3600.3 0/20.7 0/23.9
20 10 fast 1 3 3747 5816.4 5814.9 0/28.4 0/1145.8 0/178.1
    0/25.4 0/9.6 -1.4/3600.3 0/19.9 0/25.4
20 100 slow 1 3 2333 8215.4 8044.6 0/3620.9 3/3600.6 4.7/3600
    7.3/31.5 7.2/28.7 8.8/3606.9 0/19.9 0/31.5
20 100 slow 5 20 4667 24275.7 24143.5 0/3621.1 1.2/3600.6 0.9/3600.3
    2.2/34.5 1.8/30.8 -0.3/3641.7 0/20.7 0/34.5
20 100 fast 1 3 76068 74570.5 74480.9 0/3640 0/3606.6 0/3602.5
    0.1/149.5 0.1/105.4 -0.3/3788.8 0/39.1 0/149.5
20 1000 slow 1 3 24079 88817.8 87135.6 0/3638.9 5.9/3650.5 5.9/3600.1
    6.3/1460.6 6.3/181.6 1.5/3649.5 0/37 0/1460.6
20 1000 slow 5 20 43010 220492.3 219141.4 0/3672.1 2.3/3780.7 2.2/3600.1
    2.3/1688.7 2.3/276.7 0.4/3647.1 0/55.2 0/1688.7
20 1000 fast 1 3 365883 499542.8 498574.3 - 0.2/3842.4 0/3652.2
    0.1/3840.7 0/2240.9 1/3754 0/386 0/3840.7
"""


def _run(text: str) -> Run:
    if text == "-":
        return None
    gap, seconds = text.split("/")
    return float(gap), float(seconds)


def _row(words: list[str]) -> tuple[Setting, Printed]:
    setting = Setting(int(words[0]), int(words[1]), words[2], (int(words[3]), int(words[4])))
    randomized = None if words[7] == "-" else float(words[7])
    runs = dict(zip(METHODS, map(_run, words[8:]), strict=True))
    return setting, Printed(float(words[5]), float(words[6]), randomized, runs)


TABLES = dict(_row(line.split()) for line in _ROWS.replace("\n    ", " ").strip().splitlines())

# Policy, aggregation and distribution: the mean cost for slow and for fast movers.
TABLE_8 = {
    ("replay_base_stock", 1, "empirical"): (138.52, 3222.43),
    ("cmdp_randomized", 1, "empirical"): (148.57, None),
    ("cmdp_randomized", 1, "zinb"): (134.77, None),
    ("cmdp_randomized", 5, "empirical"): (144.49, 3842.66),
    ("cmdp_randomized", 5, "zinb"): (144.21, 2187.67),
    ("cmdp", 1, "empirical"): (149.05, None),
    ("cmdp", 1, "zinb"): (134.87, None),
    ("cmdp", 5, "empirical"): (144.48, 3975.78),
    ("cmdp", 5, "zinb"): (144.84, 2197.43),
    ("cmdp_ss", 1, "empirical"): (136.63, 2335.49),
    ("cmdp_ss", 1, "zinb"): (134.77, 2220.73),
    ("cmdp_ss", 5, "empirical"): (142.91, 2213.82),
    ("cmdp_ss", 5, "zinb"): (144.0, 2208.28),
}
