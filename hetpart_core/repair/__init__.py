def repair_blocks(problem, blocks, *, connected=False):
    return blocks


def report_shortfalls(problem, blocks, *, repaired, connected):
    pass
