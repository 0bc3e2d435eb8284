import time

import numpy as np

DEADLINE_S = 60


def read_until(link, done):
    """Blocks from the link until `done(blocks)`."""
    blocks, deadline = [], time.monotonic() + DEADLINE_S
    while not done(blocks):
        assert time.monotonic() < deadline, link.health()
        blocks += link.read(0.05)
    return blocks


def read_to(link, end_sample):
    return read_until(link, lambda blocks: blocks and blocks[-1].end_sample >= end_sample)


def numbers(blocks):
    return np.concatenate([np.arange(block.first_sample, block.end_sample) for block in blocks])


def counts(blocks):
    return np.hstack([block.counts for block in blocks])


def lead_off(blocks):
    return np.hstack([block.lead_off for block in blocks])
