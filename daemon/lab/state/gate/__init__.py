"""The release gate. Yes needs evidence: every check that was owed was made, judged and passed, and
nothing that came since speaks against it.

    names       what the config said at that time
    duties      which checks were owed, and which results may be theirs
    question    which of those count, each by the schedule of its own time
    checks      which check vouches for a duty
    findings    what speaks against it, before the time asked or after
    gross       what is plainly wrong in a series that has no limits yet
    closing     the next good check, which ends the doubt of later failures
    answer      the question, and its answer

The gate stores nothing, and works from sets, holds and incidents alone.
"""
