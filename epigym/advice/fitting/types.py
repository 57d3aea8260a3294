"""These are the arrays that the compiled sampler reads and writes.

There are N people, T days and K kinds of group. "Outside" is one more group, the last of G, and one more kind:
everybody is in it, nobody sheds into it, and its `shedding` is the season.
"""

from typing import NamedTuple

from epigym.support.arrays import Array, Floats

NEVER = 1_000_000  # as a day
AWAY, QUARANTINED, PRESENT = 0, 1, 2
SILENT, UNREPORTED, REPORTED = 0, 1, 2  # an illness's symptoms
MEAN_SPREAD = 1024  # spread is counted in whole units, so that taking it off a sum leaves exactly nothing


class History(NamedTuple):
    """A person is infected during one day, and enters each state of their illness on a later morning."""

    infected: int
    detectable: int
    contagious: int
    fork: int  # symptoms begin, if there are any
    recovered: int
    symptoms: int
    spread: int
    defies: int  # ignores quarantine


class Contacts(NamedTuple):
    first: Array  # (N + 1,) where each person's memberships begin; their last is outside
    group: Array  # (memberships,)
    weight: Floats  # (memberships,) the person's risk times the group's, relative to the kind's
    kind: Array  # (G,)
    meets: Array  # (G, T) uint8


class Records(NamedTuple):
    """The records hold what the log says of each person."""

    onset: Array  # (N,) day, or NEVER
    positive: Array  # (N,) the day of the first positive sample, or NEVER
    other_illness: Floats  # (N,) the daily chance of symptoms from something else
    watched: Array  # (N, 2) the first and last day on which an onset would have been recorded
    whereabouts: Array  # (N, T) uint8
    exposure: Array  # (N, T) float32: what absence, quarantine and vaccination leave of a hazard
    first_test: Array  # (N + 1,) where each person's tests begin
    test_day: Array  # (tests,)
    test_positive: Array  # (tests,) uint8


class Disease(NamedTuple):
    duration_cdfs: Floats  # (7, days)
    positive: Floats  # (7, ages) P(a test is positive), by state and days since infection
    spreads: Array  # (quantiles,) equally likely values, in units of MEAN_SPREAD
    own_spread: Array  # (N,) or -1 where it is drawn
    p_symp: Floats  # (N,)
    unreported: float
    noncompliance: float
    t3_includes_t4: bool
    lateness: Floats  # P(an onset is recorded 0, 1, ... days after it happened); the sampler fits it
    home_after: int  # days from a reported onset until it stops transmission; NEVER without that rule


class Epidemic(NamedTuple):
    """The latent variables say who was infected when. Sums by group and day make a change to them cheap."""

    histories: Array  # (N, fields of History)
    shedding: Floats  # (G, T) the spread of the contagious people who are there
    total_shedding: Floats  # (G,)
    at_risk: Floats  # (G, T) the weight times the exposure of those not infected before that day
    hits: Array  # (G, T) infectious contacts that reached them
    own_hits: Array  # (memberships,) those of one person, on the day of their infection
    rate: Floats  # (G,) the daily hazard from one unit of shedding


class Chain(NamedTuple):
    contacts: Contacts
    records: Records
    disease: Disease
    epidemic: Epidemic
