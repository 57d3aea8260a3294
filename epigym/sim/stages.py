"""The stages of an illness (Fig. 1) that count as ill and as contagious."""

from epigym.sim.compiled import inlined
from epigym.sim.types import PRESYMPTOMATIC, RECOVERED, SUSCEPTIBLE


@inlined
def is_ill(state: int) -> bool:
    return (state > SUSCEPTIBLE) & (state < RECOVERED)


@inlined
def is_contagious(state: int) -> bool:
    return (state >= PRESYMPTOMATIC) & (state < RECOVERED)
