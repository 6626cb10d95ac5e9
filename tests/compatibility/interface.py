"""The public interface as facts: ``{subject: [fact, ...]}``.

A later version keeps a release's promise if it has all of its facts, and requires nothing new.
"""

from .command_facts import command_facts
from .companion_facts import companion_facts
from .python_facts import python_facts
from .wire_facts import wire_facts


def describe(definitions, scratch):
    return (
        python_facts(scratch) | companion_facts(definitions) | command_facts() | wire_facts(scratch)
    )


def breaks(released, present):
    """A line for each way in which ``present`` would fail a user of ``released``."""
    lines = []
    for subject, facts in released.items():
        if subject not in present:
            lines.append(f"{subject}: is gone")
            continue
        for fact in sorted(set(facts) ^ set(present[subject])):
            if fact in facts and not fact.startswith("requires "):
                lines.append(f"{subject}: no longer true: {fact}")
            elif fact not in facts and fact.startswith("requires "):
                lines.append(f"{subject}: now {fact}")
    return lines
