"""Writes the device files in device_specs/, or in the folder that is named."""

import random
import sys
from pathlib import Path
from typing import Any

from rm_hw.base import storage
from rm_hw.devices.catalog import grid, load_device

SYNTHETIC = "SYNTHETIC: made-up numbers that describe no real machine."


def feedforward_grid() -> dict[str, Any]:
    return grid(12, 12).to_json() | {
        "name": "synthetic-grid",
        "description": f"{SYNTHETIC} A uniform 12x12 superconducting grid with feed-forward.",
        "durations_ns": {
            "one_qubit": 25,
            "two_qubit": 40,
            "measure": 300,
            "reset": 100,
            "feedforward": 300,
        },
        "calibration": {
            "default": {
                "t1_us": 300,
                "tphi_us": 300,
                "gate_error": 0.0002,
                "readout_0_to_1": 0.001,
                "readout_1_to_0": 0.003,
                "reset_error": 0.001,
                "cz_error": 0.001,
            }
        },
    }


def grid_with_defects() -> dict[str, Any]:
    rng, document = random.Random(0), grid(12, 12).to_json()

    def near(typical: float) -> float:
        return float(f"{typical * 2 ** (2 * rng.random() - 1):.2g}")

    typical = {"t1_us": 100, "tphi_us": 100, "gate_error": 0.0007, "readout_error": 0.006}
    return document | {
        "name": "synthetic-defects",
        "description": f"{SYNTHETIC} A 12x12 grid without feed-forward, with dead qubits and "
        "couplers, and values scattered from half to twice the typical one.",
        "capabilities": document["capabilities"] | {"feedforward": False},
        "dead_qubits": ["1_8", "3_3", "6_7", "9_2", "10_10"],
        "dead_couplers": [["2_5", "2_6"], ["5_4", "6_4"], ["7_9", "7_10"], ["8_5", "9_5"]],
        "durations_ns": {"one_qubit": 25, "two_qubit": 40, "measure": 500, "reset": 160},
        "calibration": {
            "qubits": {q: {k: near(v) for k, v in typical.items()} for q in document["qubits"]},
            "couplers": [[*pair, near(0.003)] for pair in document["couplers"]],
        },
    }


def heavy_hexagons() -> dict[str, Any]:
    """Rows of qubits, with a bridge to the next row at every fourth column."""
    couplers, rows, columns = [], 8, 17
    for row in range(rows):
        couplers += [[f"{2 * row}_{c}", f"{2 * row}_{c + 1}"] for c in range(columns - 1)]
        for c in range(2 * (row % 2), columns, 4) if row + 1 < rows else ():
            couplers += [[f"{2 * row + step}_{c}", f"{2 * row + step + 1}_{c}"] for step in (0, 1)]
    return {
        "format_version": 1,
        "name": "synthetic-heavy-hex",
        "description": f"{SYNTHETIC} A uniform heavy-hexagon lattice with feed-forward.",
        "capabilities": {"reset": True, "mid_circuit_measurement": True, "feedforward": True},
        "qubits": list(dict.fromkeys(name for pair in couplers for name in pair)),
        "couplers": couplers,
        "durations_ns": {
            "one_qubit": 30,
            "two_qubit": 70,
            "measure": 2000,
            "reset": 2000,
            "feedforward": 1000,
        },
        "calibration": {
            "default": {
                "t1_us": 250,
                "t2_us": 250,
                "gate_error": 0.0003,
                "readout_error": 0.006,
                "cz_error": 0.002,
            }
        },
    }


def ion_trap() -> dict[str, Any]:
    return {
        "format_version": 1,
        "name": "synthetic-ion-trap",
        "description": f"{SYNTHETIC} 32 trapped ions, any two of which interact: slow, long-lived.",
        "capabilities": {"reset": True, "mid_circuit_measurement": True, "feedforward": True},
        "qubits": [str(ion) for ion in range(32)],
        "couplers": "all",
        "durations_ns": {
            "one_qubit": 10_000,
            "two_qubit": 200_000,
            "measure": 300_000,
            "reset": 50_000,
            "feedforward": 10_000,
        },
        "calibration": {
            "default": {
                "t1_us": 100_000_000,
                "t2_us": 2_000_000,
                "gate_error": 0.00005,
                "readout_error": 0.002,
                "reset_error": 0.0005,
                "cz_error": 0.0015,
            }
        },
    }


def main(folder: Path) -> None:
    willow = load_device("willow_pink").to_json()
    for document in willow, feedforward_grid(), grid_with_defects(), heavy_hexagons(), ion_trap():
        path = folder / f"{document['name']}.json"
        storage.write_text(path, storage.dump_json(document, 3), replace=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else storage.bundled())
