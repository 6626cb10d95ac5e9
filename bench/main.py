"""The benchmarks: ./run bench [SECTION ...]. Run nothing else meanwhile."""

import argparse
import platform

from gnuradio import gr
from gnuradio.coprime import _kernels
from threadpoolctl import threadpool_limits

import accuracy
import design
import live
import throughput

SECTIONS = {
    "covariance": throughput.covariance,
    "spectrum": throughput.spectrum,
    "receiver": throughput.receiver,
    "design": design.report,
    "latency": live.latency,
    "memory": live.memory,
    "accuracy": accuracy.report,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--rounds", type=int, default=5, help="of which the median is taken")
    options = parser.parse_args()
    for unknown in set(options.sections) - set(SECTIONS):
        parser.error(f"{unknown} is not one of {', '.join(SECTIONS)}")

    print(f"GNU Radio {gr.version()}, {platform.machine()}, {_kernels.instruction_sets()[0]}")
    throughput.peers()  # they may bring a BLAS of their own, which must be loaded to be limited
    with threadpool_limits(1):  # more threads only slow matrices this small
        for name in options.sections or SECTIONS:
            SECTIONS[name](options.rounds)


if __name__ == "__main__":
    main()
