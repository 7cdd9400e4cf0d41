"""`python -m tests.simulation [MONTHS [FIRST_SEED]]`: simulates that many months of the network."""

import logging
import sys

import structlog

from tests.simulation.judge import simulate


def main(months=1000, first=0):
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))
    tally = simulate(range(first, first + months))
    print(f"{months:,} months of the network, {tally.months:,} statements")
    print(f"True refund found: {tally.found / tally.true:.1%}")
    print(f"True refund found, free of doubts: {tally.found_free / tally.true:.1%}")
    print(f"Priced beyond the truth: {tally.excess / tally.true:.1%} of the true refund")
    print(f"Sound outages with a doubt: {tally.doubted / tally.sound:.1%} of {tally.sound:,}")
    for code, count in tally.by_code.most_common():
        print(f"  {code}: {count / tally.sound:.1%}")
    print(f"Statements whose amount free of doubts exceeds the truth: {len(tally.false_claims)}")
    print(*tally.false_claims, sep="\n")
    return bool(tally.false_claims)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
