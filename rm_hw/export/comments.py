"""What an exported file says about itself."""

from rm_hw.experiment import Experiment


def comment(marker: str, text: object) -> str:
    """One line of ASCII, so that no name in a device file can end the comment and become code."""
    return f"{marker} {str(text).encode('unicode_escape').decode()}"


def heading(experiment: Experiment) -> list[str]:
    options = experiment.options
    distance = ", distance 3" if options.distance == 3 else ""
    return [
        f"rm-hw: '{options.program}' on |{options.state}> in RM(1,{options.m}), "
        f"read in {options.basis}",
        f"device '{experiment.device.name}', scheme {options.scheme}, gadget {options.gadget}, "
        f"mode {options.mode}, gauge {options.gauge_text}{distance}",
    ]
