"""Who holds each ancilla, and when it is read and reset."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache

from rm_hw.base.arguments import DEFAULT_DEVICE
from rm_hw.base.errors import InputError
from rm_hw.bits.formulas import ZERO, Bit
from rm_hw.circuits.operations import FixGate
from rm_hw.circuits.readout_lines import sharing_a_line
from rm_hw.devices.device import Device
from rm_hw.scheduler.timeline import Timeline

_result = lru_cache(maxsize=4096)(Bit.key)
"""The bit of a measurement key. A search asks for the same few at every step."""


class Ancillas:
    """The state of each ancilla while a circuit is written.

    A site is read only once it, or its result, is needed. It is reset when it is next used.

    Until the circuit ends, a site on a readout line with data is not measured if that can be
    helped. Its value is copied to a neighbour on another line, and read there.

    Args:
        flags_can_wait: a shared ancilla on such a line is left unread until the end instead.

    Attributes:
        shared: the ancillas that should be back in |0>, and are not read yet.
        patient: whether every measurement that can wait until the end does so.
        exposing: how many measurements fall on a line with data all the same.
    """

    def __init__(self, timeline: Timeline, device: Device, flags_can_wait: bool = False) -> None:
        self._timeline, self._device = timeline, device
        self._flags_can_wait = flags_can_wait
        self.used: set[int] = set()
        self.shared: set[int] = set()
        self.patient = not self._device.mid_circuit_measurement
        self.exposing = 0
        self._keys: dict[int, tuple[str | None, str]] = {}
        self._read: set[int] = set()
        self._reserved: set[int] = set()
        self._at_the_end: set[int] = set()
        self._measuring: set[int] = set()
        self.beside_data = sharing_a_line(self._device, timeline.qubits, timeline.data)

    def reserve(self, sites: Iterable[int]) -> None:
        """Sets these sites aside to hold results. They are not read or reset before they do.

        Until then they may be shared, but give no flag: one that is raised flips that result.
        """
        self._reserved.update(sites)

    def fresh(self, sites: Sequence[int]) -> None:
        """Puts these sites in |0>."""
        timeline, device = self._timeline, self._device
        self._release_all([site for site in sites if site in self._keys])
        for site in sites:
            if site in self.used:
                if not device.reset:
                    raise self._lacks("reset", "uses its ancillas again")
                if site not in self._read:
                    timeline.epochs[site] += 1
                timeline.reset(site)
            elif device.reset and not device.starts_in_zero:
                # On a real chip a qubit rests safely in |0>, and a moment of resets takes long.
                timeline.reset(site, at_once=device.calibration is not None)
        self.used.update(sites)
        self._read.difference_update(sites)

    def claim(
        self,
        private: Mapping[int, str | None],
        shared: Mapping[int, str | None],
        meeting: Iterable[int] = (),
    ) -> dict[int, Bit]:
        """Takes ancillas in |0> for one gadget, to be measured under these keys (None: never).

        A shared ancilla is handed back in |0>, so other gadgets may use it before it is read.
        Returns each measured ancilla's result.

        Args:
            meeting: the gadget's other sites.
        """
        timeline, keys, reserved = self._timeline, self._keys, self._reserved
        sites, epochs = [*private, *shared], timeline.epochs
        everyone = [*sites, *meeting]
        while True:
            epoch = max([epochs[site] for site in everyone], default=0)
            due = [
                site
                for site in sites
                if site in keys
                if site not in self.shared
                or (site not in reserved and (site in private or self._overdue(site, epoch)))
            ]
            if not due:
                break
            self._release_all(due)
        self.fresh([site for site in sites if site not in keys])
        for site in sites:
            if epochs[site] < epoch:
                timeline.settle(site)
                epochs[site] = epoch
        for site, key in shared.items():
            keys.setdefault(site, (None if site in reserved else key, timeline.stage))
        for site, key in private.items():
            keys[site] = key, timeline.stage
        self.shared.update(shared)
        self.shared.difference_update(private)
        reserved.difference_update(private)
        return {site: _result(key) for site in sites if (key := keys[site][0])}

    def measure(self, site: int, key: str, last: bool = False, flag: bool = False) -> Bit:
        """Reads a site, which must then be left alone until it is made `fresh`.

        Args:
            last: it is read only in the circuit's last moment.
            flag: it should be in |0>, and counts as a shared ancilla.
        """
        self._keys[site] = key, self._timeline.stage
        self.used.add(site)
        if flag:
            self.shared.add(site)
        else:
            self.shared.discard(site)
        if last:
            self._at_the_end.add(site)
        return _result(key)

    def key_of(self, site: int) -> str | None:
        return self._keys.get(site, (None,))[0]

    def is_spare(self, site: int, epoch: int) -> bool:
        """Whether a gadget in this epoch can have the site in |0> without waiting."""
        if site not in self.used or site in self.shared:
            return site not in self._reserved and self._timeline.epochs[site] <= epoch
        if site in self._keys:
            return site not in self.beside_data and self._timeline.epochs[site] < epoch
        return site in self._read and self._timeline.epochs[site] <= epoch

    def fix(self, gate: FixGate, conditions: Mapping[int, Bit]) -> None:
        """Reads all results so far, and then applies the gate wherever its condition holds."""
        while due := [s for s, (key, _) in self._keys.items() if key and s not in self.shared]:
            self._release_all(due)
        acting = {site: bit for site, bit in conditions.items() if bit != ZERO}
        self._timeline.fix(gate, acting, max(self._measuring, default=-1) + 1)

    def read_the_rest(self) -> Timeline:
        """Ends the circuit by measuring every site that still waits to be read."""
        timeline = self._timeline
        last = max((timeline.epochs[site] for site in self.used - self._read), default=0)
        for site, (key, stage) in self._keys.items():
            if key:
                waits = self.patient and timeline.epochs[site] not in self._measuring
                waits = waits or site in self.beside_data or site in self._at_the_end
                if waits and timeline.epochs[site] < last:
                    timeline.settle(site)
                    timeline.epochs[site] = last
                timeline.measure(site, key, stage)
        self._keys = {}
        return timeline

    def _overdue(self, site: int, epoch: int) -> bool:
        """A flag is read at the end of its epoch, if that does no harm."""
        waits = self.patient or (self._flags_can_wait and site in self.beside_data)
        return self._timeline.epochs[site] < epoch and not waits

    def _release_all(self, sites: Collection[int]) -> None:
        for site in sorted(sites, key=lambda site: site not in self.beside_data):
            if site in self._keys:
                self._release(site)

    def _release(self, site: int) -> None:
        timeline, (key, stage) = self._timeline, self._keys.pop(site)
        self.shared.discard(site)
        if key and (safe := self._safe_neighbour(site)) is not None:
            now, timeline.stage = timeline.stage, stage
            self.claim({safe: key}, {}, [site])
            if timeline.epochs[site] < timeline.epochs[safe]:
                timeline.settle(site)
            timeline.cnot(site, safe)
            timeline.stage = now
        elif key:
            if not self._device.mid_circuit_measurement:
                raise self._lacks("mid-circuit measurement", "measures more than once")
            if site in self.beside_data:
                self.exposing += 1
            timeline.measure(site, key, stage)
            self._measuring.add(timeline.epochs[site])
        timeline.epochs[site] += 1
        self._read.add(site)

    def _safe_neighbour(self, site: int) -> int | None:
        """For a site on a line with data, the neighbour on another line that is free soonest."""
        if site not in self.beside_data or not self._device.reset:
            return None
        qubits, epochs = self._timeline.qubits, self._timeline.epochs
        around = (qubits.index(qubit) for qubit in self._device.graph[qubits[site]])
        safe = [s for s in around if s not in self.beside_data and s not in self._reserved]
        return min(safe, key=lambda s: (epochs[s] + (s in self._keys), s), default=None)

    def _lacks(self, capability: str, need: str) -> InputError:
        return MissingCapability(
            f"The device {self._device.name} lacks {capability}, and this experiment {need}. "
            f"Choose a device that has it, such as {DEFAULT_DEVICE}."
        )


class MissingCapability(InputError):
    """The circuit needs an operation that the device does not have."""
