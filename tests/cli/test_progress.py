"""Long work says how much time is left."""

import time

from fitkit.cli.output import progress_bar


def test_a_line_gives_the_time_left_at_the_pace_of_its_own_job(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr("rich.console.monotonic", lambda: now[0])
    with progress_bar() as tell:
        for doing, seconds in (("Searching", 1), ("Fitting", 6)):
            for done in range(12):
                now[0] += seconds
                tell(doing, done, 100)
    lines = capsys.readouterr().err.splitlines()
    assert lines[0] == "Searching: 10 of 100, about 90 s left"
    assert lines[-1] == "Fitting: 11 of 100, about 9 min left"
