"""The checked readout: a CNOT copies a result onto a neighbour, and both are read.

A flag that is still unread can take the copy, since the two then differ if it was raised.
"""

import random
from collections.abc import Sequence
from itertools import islice

import numpy as np
from scipy.optimize import linear_sum_assignment

from rm_hw.bits.formulas import Bit
from rm_hw.devices.device import qubit_name
from rm_hw.layout.layout import Tree
from rm_hw.layout.mapper import NoRoom
from rm_hw.layout.routing import SiteCosts, TreeRequest, grown
from rm_hw.scheduler import relaying
from rm_hw.scheduler.timeline import Pair, X, Z
from rm_hw.scheduler.writer import Writer

_WAITING, _IMPOSSIBLE = 1.0, 1e3
"""The prices of an ancilla that must first be read and reset, and of one that cannot be had."""


def _is_spare(writer: Writer, site: int, epoch: int) -> bool:
    """Whether the site can take a copy. The data qubits of an unprepared block cannot."""
    waiting = site in writer.mapper.data and site not in writer.ancillas.used
    return writer.ancillas.is_spare(site, epoch) and (len(writer.blocks) == 1 or not waiting)


def _prices(writer: Writer, site: int, epoch: int, count: int) -> dict[int, float]:
    """The price of each qubit that could take this site's copy. The layout's choice is free."""
    chip, ancillas, mapper = writer.chip, writer.ancillas, writer.mapper
    if chip.complete:
        free = (other for other in range(len(chip.qubits)) if other not in mapper.data)
        limit = writer.options.ancillas
        pool = list(islice(free, len(ancillas.used) + count if limit is None else limit))
        prices = dict.fromkeys([*sorted(ancillas.shared), *pool], chip.gate_price)
    else:
        prices = dict(chip.links[site])
    for other in list(prices):
        if not _is_spare(writer, other, epoch):
            prices[other] = _WAITING if chip.complete else _IMPOSSIBLE
        elif other == mapper.given.copies.get(site):
            prices[other] = 0.0
        elif other not in ancillas.shared:
            prices[other] += chip.ancilla_prices[other]
    return prices


def _partners(writer: Writer, sites: Sequence[int], epoch: int) -> dict[int, int]:
    """The neighbour that takes each site's copy, for as many sites as can have their own."""
    given, chip = writer.mapper.given.copies, writer.chip
    if all(
        site in given and chip.coupled(site, given[site]) and _is_spare(writer, given[site], epoch)
        for site in sites
    ) and len({given[site] for site in sites}) == len(sites):
        return {site: given[site] for site in sites}
    prices = [_prices(writer, site, epoch, len(sites)) for site in sites]
    others = sorted(set().union(*prices))
    table = np.array([[row.get(other, _IMPOSSIBLE) for other in others] for row in prices])
    pairs = zip(*linear_sum_assignment(table.reshape(len(sites), -1)))
    return {sites[i]: others[j] for i, j in pairs if table[i, j] < _IMPOSSIBLE}


def _way_out(writer: Writer, site: int, epoch: int, taken: set[int]) -> Tree:
    """The path for the copy of a walled-in qubit. Its neighbours pass it on, whatever they hold.

    A check's result that still waits to be read is the exception, and is not disturbed.
    """
    chip, ancillas, everyone = writer.chip, writer.ancillas, range(len(writer.chip.qubits))
    waiting = {
        s for s in ancillas.used - ancillas.shared - writer.mapper.data if ancillas.key_of(s)
    }
    spare = [other for other in everyone if other not in taken and _is_spare(writer, other, epoch)]
    request = TreeRequest("relay", dict(enumerate(spare)), waiting, everyone)
    costs = SiteCosts([0.0] * len(everyone))
    if chip.complete or not (found := grown(chip, request, site, costs, random.Random(0), 1)):
        mend = "Allow more --ancillas" if writer.options.ancillas else "Choose a larger device"
        raise NoRoom(
            f"No qubit is left for a copy of {qubit_name(chip.qubits[site])}. {mend}, or leave out "
            "--checked-readout."
        )
    return Tree(site, tuple(found[1]), ((0, site), (1, found[1][-1][1])))


def read(writer: Writer, name: str, numbered: dict[int, int], last: bool) -> list[Bit]:
    """Measures these data qubits, given by their numbers, each with a copy if it is to have one.

    Args:
        last: they give a logical result, and are read in the circuit's last moment.
    """
    ancillas, timeline, asked = writer.ancillas, writer.timeline, writer.options.checked_readout
    sites, detecting = list(numbered.values()), writer.options.mode == "detect"
    listed = writer.mapper.given.copies if asked is None and detecting else ()
    checked = [site for site in sites if asked or site in listed]
    epoch = max(timeline.epochs[site] for site in sites)
    partners = _partners(writer, checked, epoch) if checked else {}
    writer.mapper.copies.update(partners)
    gates: dict[int, list[Pair]] = {}
    walled_in = [site for site in checked if asked and site not in partners]
    for site in walled_in:
        way = _way_out(writer, site, epoch, set(partners.values()))
        partners[site], gates[site] = way.nodes[-1], relaying.spread(way, way.nodes)
    for site, partner in partners.items():
        ancillas.claim({}, {partner: None}, [site])
        if flag := ancillas.key_of(partner):
            writer.tracker.forget(flag)
        gates.setdefault(site, [(site, Z, partner, X, True)])
    timeline.cut()
    for cnots in gates.values():
        timeline.begin(timeline.stage)
        timeline.add(cnots)
    bits = []
    for number, site in numbered.items():
        bits.append(ancillas.measure(site, f"{name}_q{number}", last))
        if site in partners:
            copy = ancillas.measure(partners[site], key := f"{name}_copy{number}")
            writer.tracker.expect_zero(bits[-1] ^ copy, key)
    writer.read += sites
    if last:
        writer.read_last.append([*sites, *partners.values()])
    return bits
