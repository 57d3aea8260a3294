"""Names and colours, the same in every table and figure."""

import zlib

from epigym.policies.registry import CLAIRVOYANT
from epigym.studies.policy_specs import HIDDEN_STATE

# Okabe and Ito's palette and some of Tol's, which colour-blind readers can tell apart. Markers differ too.
_LOOKS = {
    "none": ("#000000", "x", ":"),
    "symptom": ("#888888", "+", ":"),
    "rand": ("#E69F00", "s", "-"),
    "rota": ("#E69F00", "v", "--"),
    "trace": ("#332288", "X", "-"),
    "rfg": ("#56B4E9", "^", "-"),
    "optimization": ("#0072B2", "D", "-"),
    "rfg-published": ("#56B4E9", "v", "--"),
    "optimization-published": ("#0072B2", "d", "--"),
    "belief": ("#009E73", "o", "-"),
    "ppo": ("#D55E00", "*", "-"),
    "ppo-raw": ("#D55E00", ".", ":"),
    "ppo-control": ("#D55E00", "P", "--"),
    "gnn": ("#882255", "h", "-"),
    "weekly-screening": ("#999933", "<", "-"),
    "outbreak-testing": ("#44AA99", ">", "-"),
    "group-closure": ("#661100", "p", "-"),
    "contact-quarantine": ("#AA4499", "H", "-"),
    "test-to-stay": ("#117733", "d", "-"),
    "exclude-unvaccinated": ("#882255", "8", "--"),
    CLAIRVOYANT: ("#CC79A7", "P", "-."),
}
OTHER_COLOURS = ("#332288", "#882255", "#999933", "#44AA99", "#AA4499", "#117733", "#661100")
METRICS = {
    "total_morbidity": "Total morbidity",
    "infected_internal": "Infected inside",
    "peak_morbidity": "Peak morbidity",
    "gqe": "GQE",
    "mpqe": "mPQE",
}
CONTROL_METRICS = {
    "burden": "Burden",
    "infected_internal": "Infected inside",
    "days_absent": "Days absent",
    "tests": "Tests used",
    "total_morbidity": "Total morbidity",
}
COUNTERS = {
    "healthy_free": "Healthy, free",
    "contagious_quarantined": "Contagious, quarantined",
    "healthy_quarantined": "Healthy, quarantined",
    "contagious_free": "Contagious, free",
}
WITHOUT_TESTS = ("none", "symptom")


def look(policy: str) -> dict[str, str]:
    number = zlib.crc32(policy.encode())
    unused = OTHER_COLOURS[2:]
    other = (unused[number % len(unused)], "<>p"[number % 3], "-")
    return dict(zip(("color", "marker", "linestyle"), _LOOKS.get(policy, other), strict=True))


def policy_label(policy: str) -> str:
    return policy + HIDDEN_STATE if policy == CLAIRVOYANT else policy


def digits(metric: str) -> int:
    return 3 if metric.endswith("qe") else 0 if metric in (*COUNTERS, "days_absent", "tests") else 1
